# A small simulated cohort, to try things out.
n_per_group: [6, 6]
