# A start for your own recordings. Copy it, edit it, and run:
#   sleepbook run nap --data my-study -f own-data.yml --out results

# As in the column `group` of participants.tsv, the reference group first.
groups: [young, older]

# The electrode that you recorded against, such as FCz or Cz. null restores none.
online_reference: null

# For a cap without 10-5 names: one of MNE's montages or a file of positions, and its mastoids.
# montage: GSN-HydroCel-129
# reference_channels: [E57, E100]

# Needed only if your hypnograms give stages as numbers.
# hypnogram_codes: {0: W, 1: N1, 2: N2, 3: N3, 5: REM}

# For the maps in the column `gm_map`. Without FSLDIR, the regions need atlas_dir.
maps_smoothed: false
# atlas_dir: fsl/data/atlases
