# Bursts as in the first author's public script, which is also the default. Give this file after
# as-published.yml to change that alone.
burst_rule: merged
