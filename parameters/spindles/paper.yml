# The simulated cohort at the paper's size: about six hours of sleep, recorded at 256 Hz.
simulated_night_h: 6.5
simulated_rate_hz: 256
