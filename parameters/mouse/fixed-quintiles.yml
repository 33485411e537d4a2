# Quintile limits fixed at those of the baseline light period.
quintiles: baseline
