# A simulated cohort in which age, sex and sleep have no effect. Findings here are chance.
effect_scale: 0
