# The simulated cohort at the paper's sampling rate. Naps have their full length by default.
simulated_rate_hz: 1000
