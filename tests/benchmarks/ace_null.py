"""False positives of the heart-brain tests in simulated nappers with no coupling."""

import numpy as np
import pandas as pd

from sleepbook import ace
from sleepbook.run.parallel import map_participants

p = ace.Parameters(n_per_group=(200, 200), effect_scale=0, seed=1)
features = map_participants(ace.extract, ace.simulate_cohort(p), p.extraction)
surrogates = ace.surrogate_tests(features.each("envelopes"), features.table("bursts"))
print("Surrogate test:", (surrogates.p <= 0.05).groupby(surrogates.measure).mean().to_dict())

heart = features.table("heart_rate")
scores = features.table("change_scores").query("measure != 'rr_hf'").copy()
print(scores.groupby(["measure", "stage", "group"]).score.agg(["mean", "sem", "size"]).round(4))
print(heart.groupby("stage")[["rr_ms", "bursts_per_min"]].agg(["mean", "sem"]).round(3))
# Cohorts are drawn from this pool, so its own chance departures from the null are removed first.
scores["score"] -= scores.groupby(["measure", "stage", "window"]).score.transform("mean")
for name in ("rr_ms", "bursts_per_min"):
    within = heart[name] - heart.groupby("participant_id")[name].transform("mean")
    heart[name] -= within.groupby(heart.stage).transform("mean")

rng, tables = np.random.default_rng(0), []
for _ in range(500):
    drawn = pd.DataFrame({"who": rng.choice(heart.participant_id.unique(), 101)})
    drawn = drawn.assign(participant_id=range(101), group=np.repeat(p.groups, (50, 51)))
    own = [
        t.drop(columns="group").rename(columns={"participant_id": "who"}) for t in (heart, scores)
    ]
    # Few people have five bursts in wake, and a robust p needs ten.
    models = ace.fit_models(*(drawn.merge(table) for table in own), p.groups, ["N2", "N3"])
    tables += [model.anova() for model in models.values()]
anova = pd.concat(tables)
for column in ("p", "p_robust"):
    rates = (anova[column].dropna() < 0.05).groupby([anova.term, anova.measure]).mean()
    print(f"Share with {column} < 0.05:", rates.unstack().round(3), sep="\n")
