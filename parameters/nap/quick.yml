# A small simulated cohort, to try things out.
n_per_group: [6, 6]
simulated_nap_min: 8
n_voxel_permutations: 100
