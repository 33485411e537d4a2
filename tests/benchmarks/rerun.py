"""The processor time of each default cohort's rerun after a change of alpha.

To set it beside another commit, check that out, and run this with its ``helpers`` as PYTHONPATH
and its own SLEEPBOOK_CACHE.
"""

import resource
import subprocess
import sys
import tempfile

from sleepbook.run.cache import cache_folder

COMMAND = [sys.executable, "-c", "import sys, sleepbook.cli as c; sys.exit(c.main())", "run"]


def processor_s(study, alpha):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as out:
        options = ["-p", "alpha", str(alpha), "--out", out]
        subprocess.run([*COMMAND, study, *options], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


for study in sys.argv[1:] or ["nap", "spindles", "ace", "mouse"]:
    processor_s(study, 0.05)  # which fills the cache
    before, times_s = set(cache_folder().iterdir()), []
    for _ in range(3):
        times_s.append(processor_s(study, 0.04))
        for entry in set(cache_folder().glob("*.zip")) - before:  # or the new figures stay cached
            entry.unlink()
    print(f"{study}: {', '.join(f'{s:.1f}' for s in sorted(times_s))} s", flush=True)
