# The paper's method, without our safeguards. On uncleaned recordings it gives wrong numbers.
find_artefacts: false
mask_events: []
transition_limit: 0.33
