# The paper's first alternative: scale features over the cohort, not within each person.
scaling: global
