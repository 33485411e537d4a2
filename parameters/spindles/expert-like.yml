# Limits that come nearer to what experts mark than the paper's do. See the chapter on real data.
spindle_band_hz: [11, 16]
spindle_duration_s: [0.3, 2.5]
