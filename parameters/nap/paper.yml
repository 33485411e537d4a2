# The simulated cohort as the paper recorded it: 2 h at 500 Hz, and maps at 2 mm.
simulated_nap_min: 120
simulated_rate_hz: 500
simulated_voxel_mm: 2
