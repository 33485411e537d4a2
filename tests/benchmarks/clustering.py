"""Cluster 100,000 spindle-like rows for k = 2..10, with silhouettes: time and peak memory."""

import resource
import sys
import time

import numpy as np
import pandas as pd

from sleepbook.stats import MixedKMeans, scan_k

N = 100_000
rng = np.random.default_rng(0)
kind = rng.choice(4, N, p=[0.15, 0.27, 0.41, 0.17])
# Types that overlap widely, as real spindles do, take the most iterations.
numeric = rng.normal(0.5, 0.08, (4, 8))[kind] + rng.normal(0, 0.15, (N, 8))
table = pd.DataFrame(numeric.clip(0, 1)).add_prefix("x")
table["stage"] = np.where(kind == 0, "N3", "N2")
table["slow_oscillation"] = np.where(
    rng.random(N) < np.array([0.73, 1, 0, 0])[kind], rng.choice(["up", "down"], N), "none"
)
table["hemisphere"] = np.where(
    rng.random(N) < np.array([0.25, 0.25, 0, 1])[kind], "both", rng.choice(["left", "right"], N)
)

start = time.perf_counter()
by_k = scan_k(MixedKMeans(), table, range(2, 11))
seconds = time.perf_counter() - start
peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
    1e6 if sys.platform == "darwin" else 1e3
)
print(by_k.round(4).to_string(index=False))
print(f"{N:,} spindles, k = 2..10, 10 starts each: {seconds:.1f} s, peak {peak_mb:.0f} MB")
