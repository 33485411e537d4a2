seed: 0
groups:
- young
- older
data_dir: null
output_dir: null
select_recording: []
effect_scale: 1.0
n_per_group:
- 3
- 3
simulated_night_h: 0.3
simulated_rate_hz: 100
hypnogram_codes:
  '1': W
hypnogram_column: null
epoch_s: 30.0
hypnogram_start_s: null
eeg_unit: null
eeg_scale: 1.0
invert_eeg: false
eeg_channels:
- C3-M2
- C4-M1
eog_channel: null
emg_channel: null
compare_staging: false
rate_hz: 200
filter_hz:
- 0.1
- 35.0
spindle_band_hz:
- 9.0
- 16.0
spindle_duration_s:
- 0.5
- 2.0
spindle_merge_s: 0.5
spindle_correlation: 0.65
spindle_rms_sd: 1.5
spindle_rel_power: null
so_band_hz:
- 0.3
- 1.5
so_threshold_factor: 1.25
post_window_s: 2.0
aperiodic_sample: 20
max_cycles: 5
max_interval_s: 180.0
outlier_sd: 5.0
max_correlation: 0.7
cluster_features:
- frequency_hz
- duration_s
- abs_power_log_uv2
- rel_power
- symmetry
- since_onset_s
- in_cycle_s
- interval_s
- stage
- slow_oscillation
- hemisphere
post_spindle_features: false
scaling: global
n_clusters: 4
k_range:
- 2
- 4
n_bins: 4
n_restarts: 10
max_iterations: 300
memory_items: 128
impute_neighbours: 10
alpha: 0.05
