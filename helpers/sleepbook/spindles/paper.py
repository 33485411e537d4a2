"""The values printed in Raud et al. (2025), a run beside them, and the teaching experiments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from sleepbook.io.cohort import Cohort
from sleepbook.sleep.events import match_events
from sleepbook.spindles.model import TYPES, paper_type
from sleepbook.stats.compare import cohens_d
from sleepbook.stats.kmeans import MixedKMeans

K = 4
DENSITY_PER_MIN = 5.44
SHARES = dict(zip(TYPES, (0.15, 0.27, 0.41, 0.17), strict=True))
# Cohen's d of each cluster's proportion, older minus young.
AGE_D = dict(zip(TYPES, (-0.37, 0.87, 0.25, -0.87), strict=True))
PC1_EXPLAINED = 0.37
PC1_AGE_D = -1.04
# Standardised betas, with the outcome, cluster, measure and term that each belongs to.
_BETAS = {
    "Beta: PC1 on N2 SO- bi × group": (0.71, ("pc1", "N2 SO- bi", "proportion", "slope:group")),
    "Beta: sleep gain on power": (-0.34, ("sleep_gain", "all", "abs_power_log_uv2", "slope")),
}


def _type_results(typed: pd.DataFrame, label: str, groups: Sequence[str]) -> dict[str, float]:
    """Give the share of each of the paper's types that occurs under `label`, and its age d."""
    results = {}
    for name in set(TYPES) & set(typed[label].dropna()):
        is_type = typed[label] == name
        results[f"Share of {name}"] = is_type.mean()
        if len(groups) == 2:
            shares = is_type.groupby([typed.group, typed.participant_id]).mean()
            shares = [shares.get(group, shares[:0]) for group in groups]
            results[f"Group d, proportion of {name}"] = cohens_d(*shares)
    return results


def beside_published(
    cohort: Cohort,
    spindles: pd.DataFrame,
    people: pd.DataFrame,
    regressions: pd.DataFrame,
    best_k: float,
    explained: float,
) -> pd.DataFrame:
    """Set the published values beside this run's and, for a simulated cohort, the planted ones.

    ``this_run`` has a value for a type only if a cluster came out with that name. ``by_rule``
    sorts the same spindles into the paper's types without clustering. Only the participants in
    `people` count; `explained` is the share of variance in the first memory component.
    """
    density, k = "Spindles per minute", "k with the best silhouette"
    pc1, pc1_d = "Memory: variance in PC1", "Memory: group d of PC1"
    printed = {
        density: DENSITY_PER_MIN,
        k: K,
        **{f"Share of {name}": share for name, share in SHARES.items()},
        **{f"Group d, proportion of {name}": d for name, d in AGE_D.items()},
        pc1: PC1_EXPLAINED,
        pc1_d: PC1_AGE_D,
        **{name: beta for name, (beta, _) in _BETAS.items()},
    }
    groups = cohort.groups
    kept = spindles[spindles.kept & spindles.participant_id.isin(people.participant_id)]
    memory = [people.pc1[people.group == group] for group in groups]
    overall = {density: people.density_per_min.mean(), k: best_k, pc1: explained}
    overall[pc1_d] = cohens_d(*memory) if len(memory) == 2 else np.nan
    betas = regressions.set_index(["outcome", "cluster", "measure", "term"]).beta.to_dict()
    overall |= {name: betas.get(key, np.nan) for name, (_, key) in _BETAS.items()}
    by_rule = _type_results(kept.assign(type=paper_type(kept)), "type", groups)
    if not people.n_channels.min() > 1:  # one channel cannot tell unilateral from bilateral
        by_rule = {name: value for name, value in by_rule.items() if "SO-" not in name}
    this_run = overall | _type_results(kept, "cluster", groups)
    columns = {"published": printed, "this_run": this_run, "by_rule": by_rule}
    if cohort.truth:
        planted, minutes = cohort.truth["spindles"], cohort.truth["participants"]
        counts = minutes.participant_id.map(planted.participant_id.value_counts()).fillna(0)
        columns["planted"] = _type_results(planted, "type", groups)
        columns["planted"][density] = (counts / minutes.minutes).mean()
    table = pd.DataFrame(columns, index=list(printed), dtype=float)
    return table.rename_axis("quantity").reset_index()


def recovery(cohort: Cohort, spindles: pd.DataFrame) -> pd.DataFrame:
    """Follow each planted type: the share ``found`` and kept, and of those the ``same_type``.

    Spindles within 2 s of planted dirt do not count.
    """
    planted = cohort.truth["spindles"]
    for who, dirt in cohort.truth["dirt"].groupby("participant_id"):  # all at once take gigabytes
        pairs = planted[planted.participant_id == who].reset_index().merge(dirt, how="cross")
        under = (pairs.start_s_x < pairs.end_s_y + 2) & (pairs.end_s_x > pairs.start_s_y - 2)
        planted = planted.drop(pairs["index"][under])
    found_as = pd.Series(np.nan, index=planted.index, dtype=str)
    for participant_id, found in spindles[spindles.kept].groupby("participant_id"):
        own = planted[planted.participant_id == participant_id]
        partner = match_events(found, own)
        found_as[own.index[partner >= 0]] = paper_type(found).to_numpy()[partner[partner >= 0]]
    outcome = pd.DataFrame({"found": found_as.notna(), "same_type": found_as == planted.type})
    totals = outcome.assign(planted=1).groupby(planted.type).sum().reindex(TYPES).dropna()
    shares = {"found": totals.found / totals.planted, "same_type": totals.same_type / totals.found}
    return totals[["planted"]].astype(int).assign(**shares).reset_index()


def explained_by_categories(table: pd.DataFrame, labels: np.ndarray) -> float:
    """Give the share of rows whose cluster is the commonest one among rows of their categories."""
    categories = [table[name] for name in table.select_dtypes(exclude="number")]
    counts = pd.crosstab(categories or np.zeros(len(table)), labels)
    return float(counts.max(axis=1).sum() / len(table))


def shuffle_sweep(model: MixedKMeans, table: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Shuffle ever more rows' numeric or categorical features, and cluster again.

    Each kind ``shuffled`` and ``share`` of rows gets its ``agreement`` (adjusted Rand index) with
    the fitted `model`, and its new ``silhouette``.
    """
    rng = np.random.default_rng(seed)
    numeric = list(table.select_dtypes("number"))
    kinds = {"numeric": numeric, "categorical": [name for name in table if name not in numeric]}
    rows = []
    for kind, names in kinds.items():
        for share in (0, 0.25, 0.5, 0.75, 1):
            chosen = rng.permutation(len(table))[: round(share * len(table))]
            shuffled = table.copy()
            for name in names:
                column = table.columns.get_loc(name)
                shuffled.iloc[chosen, column] = table[name].to_numpy()[rng.permutation(chosen)]
            refit = clone(model).fit(shuffled)
            agreement = adjusted_rand_score(model.labels_, refit.labels_)
            rows.append((kind, share, agreement, refit.silhouettes(shuffled).mean()))
    return pd.DataFrame(rows, columns=["shuffled", "share", "agreement", "silhouette"])


def refit_agreement(
    model: MixedKMeans, table: pd.DataFrame, people: pd.Series, n_repeats: int = 10, seed: int = 0
) -> pd.DataFrame:
    """Refit with other seeds and on resamples, giving each refit's agreement with `model`.

    Whole people are resampled with replacement; in a cohort of one, spindles are.
    """
    rng = np.random.default_rng(seed)
    units = list(people.groupby(people.to_numpy()).indices.values())
    if len(units) == 1:
        units = list(units[0][:, None])
    rows = []
    for _ in range(n_repeats):
        reseeded = clone(model).set_params(random_state=int(rng.integers(2**32)))
        drawn = np.concatenate([units[i] for i in rng.integers(len(units), size=len(units))])
        resample = table.iloc[drawn]
        refits = {
            "one start": clone(reseeded).set_params(n_init=1).fit(table),
            "new seed": clone(reseeded).fit(table),
            "resample": clone(reseeded).fit(resample),
        }
        categories = table.select_dtypes(exclude="number")
        # A resample may lack a rare category, whose spindles it then cannot assign.
        seen = categories.isin({c: resample[c].unique() for c in categories}).all(axis=1).to_numpy()
        for change, refit in refits.items():
            agreement = adjusted_rand_score(model.labels_[seen], refit.predict(table[seen]))
            rows.append((change, agreement))
    return pd.DataFrame(rows, columns=["change", "agreement"])
