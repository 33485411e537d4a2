"""From files to features: time and memory as duration, channels and people grow tenfold."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

# In a process of its own, so that making the data does not count towards the memory.
MEASURE = """
import resource, sys, time, yaml, yasa, sleepecg, specparam
from sleepbook.io import read_cohort
from sleepbook.run.parallel import map_participants
from sleepbook.studies import load_study
study = load_study(sys.argv[1])
cohort = read_cohort(sys.argv[2])
settings = study.Parameters(**yaml.safe_load(sys.argv[3])).extraction
start = time.perf_counter()
map_participants(study.extract, cohort, settings)
print(f"{time.perf_counter() - start:.1f} s, {resource.getrusage(0).ru_maxrss / 1024:.0f} MB")
"""
TWELVE = "{eeg_channels: [Fp1, Fp2, F3, Fz, F4, C3, Cz, C4, P3, P4, O1, O2]}"
CASES = [
    ("nap", "1, 0", {"simulated_rate_hz": 500, "simulated_nap_min": 120}, ["{}", TWELVE]),
    ("nap", "1, 0", {"simulated_rate_hz": 500, "simulated_nap_min": 12}, ["{}"]),
    ("mouse", "1, 0", {"simulated_rate_hz": 128, "simulated_h": 48}, ["{}"]),
    ("mouse", "1, 0", {"simulated_rate_hz": 128, "simulated_h": 4.8}, ["{}"]),
    ("spindles", "1, 0", {"simulated_night_h": 12}, ["{}"]),
    ("spindles", "1, 0", {"simulated_night_h": 1.2}, ["{}"]),
    ("ace", "2, 2", {}, ["{}"]),
    ("ace", "20, 20", {}, ["{}"]),
]
for study, sizes, values, variants in CASES:
    with tempfile.TemporaryDirectory() as folder:
        options = [str(x) for pair in values.items() for x in ("-p", *pair)]
        simulate = [Path(sys.executable).with_name("sleepbook"), "simulate", study, *options]
        simulate += ["-p", "n_per_group", f"[{sizes}]", "--out", f"{folder}/data"]
        subprocess.run(simulate, check=True, capture_output=True)
        environment = os.environ | {"SLEEPBOOK_CACHE": f"{folder}/cache", "SLEEPBOOK_JOBS": "1"}
        for variant in variants:
            command = [sys.executable, "-c", MEASURE, study, f"{folder}/data", variant]
            done = subprocess.run(
                command, env=environment, check=True, capture_output=True, text=True
            )
            print(study, f"[{sizes}]", values, variant[:14], done.stdout.strip(), flush=True)
