# The paper's second alternative: also cluster on the signal after each spindle.
# Every spindle then gets the aperiodic fit, which takes longer.
post_spindle_features: true
