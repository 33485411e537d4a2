# Bursts as in the first author's public script: neighbouring dips are merged, not dropped.
burst_rule: merged
