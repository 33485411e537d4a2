# A start for your own recordings. Copy it, edit it, and run:
#   sleepbook run mouse --data my-study -f own-data.yml --out results

# As in the column `group` of participants.tsv, the reference group first.
groups: [young, older]

# Needed only if your scorings give states as numbers. A * marks an artefact within a state.
# hypnogram_codes: {1: W, 2: NREM, 3: REM, 4: ART, 12: NREM*}
epoch_s: 4

# Lights-on by the clock, or in hours from the start of the recording; and the light's length.
# lights_on: "07:00"
lights_on_h: 0
light_h: 12

# Hours from that lights-on to the deprivation, and its length; 0 if there was none.
deprivation_start_h: 24
deprivation_h: 0

# Needed only if there are several channels.
# eeg_channels: [EEG1]

# If each recording holds a 10-Hz sine of 300 µV peak to peak: where, in s.
# calibration_span_s: [0, 30]
