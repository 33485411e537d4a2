# The paper's method, without our safeguards. On uncleaned recordings it gives wrong numbers.
find_artefacts: false
mask_events: []
outliers_of_logs: false
least_stage_min: 0
keep_incomplete: false
