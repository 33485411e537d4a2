# The paper's method, without our safeguards. On uncleaned recordings it gives wrong numbers.
find_artefacts: false
mask_events: [artefact]
artefact_cost: bin
correct_beats: false
score_outlier_sd: null
score_least_bursts: 1
burst_rule: isolated
