"""Time and memory of one 48-h mouse recording at 128 Hz, from its files to waves and spectra."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sleepbook import mouse
from sleepbook.io import read_cohort

with tempfile.TemporaryDirectory() as folder:
    # In another process, so that making the data does not count towards the memory.
    command = [Path(sys.executable).with_name("sleepbook"), "simulate", "mouse", "--out", folder]
    options = ["-p", "n_per_group", "[1, 0]", "-p", "simulated_rate_hz", "128"]
    subprocess.run([*command, *options], check=True, capture_output=True)
    (source,) = read_cohort(folder).sources.values()
    start = time.perf_counter()
    waves = mouse.extract(source, mouse.Parameters().extraction)["waves"]
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{len(waves):,} waves in {time.perf_counter() - start:.1f} s and {peak_mb:.0f} MB")
