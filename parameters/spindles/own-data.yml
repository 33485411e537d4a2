# A start for your own recordings. Copy it, edit it, and run:
#   sleepbook run spindles --data my-study -f own-data.yml --out results

# As in the column `group` of participants.tsv, the reference group first.
groups: [young, older]

# One or two derivations, left first. Write [C3, C4] to take channels as they were recorded.
eeg_channels: [C3-M2, C4-M1]

# For hypnograms with one stage per line.
epoch_s: 30

# Needed only if your hypnograms give stages as numbers.
# hypnogram_codes: {0: W, 1: N1, 2: N2, 3: N3, 5: REM}

# For nights without a hypnogram, these help the automatic staging.
# eog_channel: E1-M2
# emg_channel: Chin

# Take the number of clusters from your data, not from the paper.
n_clusters: null
