# The simulated cohort as the paper recorded it: 48 h at 128 Hz.
simulated_h: 48
simulated_rate_hz: 128
