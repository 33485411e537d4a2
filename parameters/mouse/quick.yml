# A small simulated cohort, to try things out.
n_per_group: [3, 3]
simulated_h: 36
