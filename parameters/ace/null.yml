# A simulated cohort with no coupling and no effect of age. RR-HF still rises around a burst,
# by construction.
effect_scale: 0
