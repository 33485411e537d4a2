"""What ``sleepbook check`` looks at in this study."""

import numpy as np

from sleepbook.brain import check_atlases, given_gmv, read_maps
from sleepbook.brain.regions import find_atlases
from sleepbook.io.check import Check
from sleepbook.io.cohort import Cohort
from sleepbook.nap.cap import prepare_cap
from sleepbook.nap.parameters import TOP_HZ, Extraction, Parameters
from sleepbook.nap.prepare import sleep_epochs
from sleepbook.nap.reaction import trials_of
from sleepbook.nap.statistics import electrode_regions

# What each analysis needs of a participant, and of how many in each of how many groups.
ANALYSES = {
    "band amplitudes": ({"eeg"}, 1, 1),
    "scalp clusters": ({"eeg"}, 2, 2),
    "regional grey matter": ({"regions"}, 1, 1),
    "voxelwise test": ({"map"}, 4, 2),
    "mediation and moderation": ({"eeg", "regions"}, 4, 2),
    "reaction times": ({"trials"}, 1, 1),
}


def check_participant(check: Check, settings: Extraction) -> None:
    """Look at the cap, its reference and bad channels, and the stages."""
    if not check.source.has_recording:
        return
    with check.attempt():
        recording = check.need_recording()
        seconds = np.arange(int(recording.duration_s))
        if check.scoring:
            with check.attempt():
                seconds = np.flatnonzero(sleep_epochs(check.scoring.clean, settings)[::TOP_HZ] >= 0)
        cap = prepare_cap(recording, seconds, settings)
        units = sorted({recording.units[i] or "no unit" for i in cap.channels.values()})
        check.facts.append(
            f"cap: {len(cap.sites)} sites ({', '.join(units)}, {cap.rate_hz:g} Hz), "
            f"reference {cap.reference}"
        )
        check.warnings += [*cap.notes, *(f"{site} is bad: {why}" for site, why in cap.bad.items())]
        check.has.add("eeg")
    if check.unscored and check.recording:
        check.need_stages(["N2", "N3"])


def check_cohort(cohort: Cohort, p: Parameters, checks: dict[str, Check]) -> None:
    """Read the maps, the atlases and the side tables."""
    electrode_regions(p)
    cohort.covariates(p.covariates)
    cohort.numbers(["etiv"])
    check_atlases(p)
    maps = read_maps(cohort.maps, p.replace(maps_smoothed=True))
    for who, problem in maps.problems.items():
        checks[who].warnings.append(problem)
    having = {
        "map": list(maps.volumes),
        "regions": list(maps.volumes) if cohort.simulated or find_atlases(p) else [],
        "trials": trials_of(cohort).get("participant_id", []),
    }
    if len(gmv := given_gmv(cohort)):
        having["regions"] = gmv.participant_id
    for name, people in having.items():
        for who in set(people):
            checks[who].has.add(name)
