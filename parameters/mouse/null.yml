# A simulated cohort with no effect of age. Sleep pressure still rises and falls.
effect_scale: 0
