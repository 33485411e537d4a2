# A simulated cohort in which age has no effect. Findings here are chance.
effect_scale: 0
