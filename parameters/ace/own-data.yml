# A start for your own recordings. Copy it, edit it, and run:
#   sleepbook run ace --data my-study -f own-data.yml --out results

# As in the column `group` of participants.tsv, the reference group first.
groups: [young, older]

# Needed only if the label has neither ECG nor EKG in it, or there are several.
# ecg_channel: ECG1-ECG2

# Whichever of these are present are used. [] gives the cardiac results alone.
eeg_channels: [F3-M2, F4-M1, C3-M2, C4-M1]

# Whole nights have enough REM to analyse. If stable bins are scarce, try a shorter bin_s.
stages: [W, N2, N3, REM]
bin_s: 180

# Needed only if your hypnograms give stages as numbers.
# hypnogram_codes: {0: W, 1: N1, 2: N2, 3: N3, 5: REM}
