"""The 24 features of a spindle: column names, and labels with units."""

OF_SPINDLE = {
    "frequency_hz": "Frequency (Hz)",
    "duration_s": "Duration (s)",
    "abs_power_log_uv2": "Absolute power (log₁₀ µV²)",
    "rel_power": "Relative power (share)",
    "symmetry": "Symmetry (0 to 1)",
    "amplitude_uv": "Amplitude (µV)",
    "rms_uv": "Root mean square (µV)",
    "n_oscillations": "Oscillations (count)",
}
OF_TIMING = {
    "since_onset_s": "Time since sleep onset (s)",
    "in_cycle_s": "Time in cycle (s)",
    "interval_s": "Interval (s)",
}
POST_SPINDLE = {
    "post_delta": "Delta after (share)",
    "post_theta": "Theta after (share)",
    "post_alpha": "Alpha after (share)",
    "post_sigma": "Sigma after (share)",
    "post_exponent": "Aperiodic exponent",
    "post_offset": "Aperiodic offset (log₁₀ µV²/Hz)",
    "post_entropy": "Permutation entropy (0 to 1)",
    "post_katz": "Katz dimension",
    "post_petrosian": "Petrosian dimension",
}
CATEGORICAL = {
    "stage": "Stage",
    "slow_oscillation": "Slow oscillation",
    "hemisphere": "Hemisphere",
    "cycle": "Cycle",
}
NUMERIC = OF_SPINDLE | OF_TIMING | POST_SPINDLE
FEATURES = NUMERIC | CATEGORICAL
APERIODIC = ("post_offset", "post_exponent")

# The paper's list of skewed features.
SKEWED = (
    *("duration_s", "amplitude_uv", "rms_uv", "rel_power", "n_oscillations"),
    *("post_theta", "post_alpha", "post_sigma", "in_cycle_s", "interval_s"),
)
# Inferred from the paper's text: it lists them only in a figure.
RETAINED = (
    *("frequency_hz", "duration_s", "abs_power_log_uv2", "rel_power", "symmetry"),
    *("since_onset_s", "in_cycle_s", "interval_s", "stage", "slow_oscillation", "hemisphere"),
)
