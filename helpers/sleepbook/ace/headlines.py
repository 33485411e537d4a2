"""The study's main results in brief, for sweeps and for comparing the studies."""

import pandas as pd

from sleepbook.ace.parameters import Parameters
from sleepbook.ace.surrogates import surrogate_tests
from sleepbook.io.cohort import Cohort
from sleepbook.io.sources import Tables


def headlines(cohort: Cohort, features: Tables, p: Parameters) -> tuple[pd.DataFrame, dict]:
    """Give each person's heart and peak scores in N2, or the first stage; and the share coupled."""
    stage = "N2" if "N2" in p.stages else p.stages[0]
    heart, scores = features.table("heart_rate"), features.table("change_scores")
    people = heart[heart.stage == stage].set_index("participant_id")[["bursts_per_min", "rr_ms"]]
    for measure, window in (("swa", -5), ("sigma", -5), ("rr_hf", 5)):
        own = scores[
            (scores.stage == stage) & (scores.measure == measure) & (scores.window == window)
        ]
        people[f"{measure} at {window:+} s"] = own.set_index("participant_id").score
    tests = surrogate_tests(
        features.each("envelopes"), features.table("bursts"), p.n_surrogates, p.seed
    )
    coupled = tests.p[tests.measure == "either"] <= p.alpha
    return people.add_suffix(f" in {stage}"), {"share coupled": coupled.mean()}
