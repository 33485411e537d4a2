"""The study's tests: mixed models, correlations, misalignment and each person's surrogates."""

import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import pearsonr

from sleepbook.ace.coupling import EEG_MEASURES, HALF_S, WINDOW_S
from sleepbook.ace.parameters import SERIES_HZ
from sleepbook.errors import InputError
from sleepbook.stats.compare import chi_squared, corrected, logistic_slope, pairwise_t_tests
from sleepbook.stats.mixed_model import F_COLUMNS, MixedModel
from sleepbook.tables import stack

COUNTS = ["0", "1", "more than 1"]
_CONTRAST_COLUMNS = [
    *("measure", "contrast", "group", "stage", "window", "first", "second"),
    *("estimate", "se", "df", "t", "p", "p_robust", "p_corrected", "p_corrected_all"),
]


def fit_models(
    heart_rate: pd.DataFrame, scores: pd.DataFrame, groups: Sequence[str], stages: Sequence[str]
) -> dict[str, MixedModel]:
    """Fit group × stage for RR and burst density, and × window for each change score.

    A group needs two people, and a stage two people of each group, as the paper drops REM for
    want of older sleepers. A measure that still cannot be fitted is left out.
    """
    tables = {name: heart_rate.dropna(subset=name) for name in ("rr_ms", "bursts_per_min")}
    for name, rows in scores.groupby("measure", sort=False):
        tables[name] = rows.rename(columns={"score": name})
    models = {}
    for name, table in tables.items():
        sizes = table.groupby("group").participant_id.nunique()
        used = [group for group in groups if sizes.get(group, 0) >= 2]
        n = table.groupby(["group", "stage"]).participant_id.nunique()
        filled = [stage for stage in stages if all(n.get((g, stage), 0) >= 2 for g in used)]
        # In the order given, which sets the direction of the contrasts.
        cells = pd.DataFrame(list(product(used, filled)), columns=["group", "stage"], dtype=str)
        factors = [factor for factor in ("group", "stage", "window") if factor in table]
        with suppress(InputError):
            models[name] = MixedModel(cells.merge(table), name, factors)
    return models


def model_tables(models: dict[str, MixedModel]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give all the models' F-tests, and their contrasts of each factor within the others."""
    anova = stack(model.anova() for model in models.values())
    contrasts = stack(
        model.contrasts(factor).assign(measure=name, contrast=factor)
        for name, model in models.items()
        for factor in model.factors
    )
    return anova.reindex(columns=F_COLUMNS), contrasts.reindex(columns=_CONTRAST_COLUMNS)


def power_tests(power: pd.DataFrame, groups: Sequence[str]) -> pd.DataFrame:
    """Compare overall power between groups by Welch's t, per measure and stage, with FDR."""
    how: dict = {"by": ["measure", "stage"], "test": "welch", "correction": "fdr_bh"}
    return pairwise_t_tests(power, "power_uv2_per_hz", "group", groups, **how)


def power_correlations(power: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Correlate overall power with its band's change score, per group, stage and window.

    Each needs four people. ``p_corrected`` holds the false discovery rate over all of them.
    """
    keys, rows = ["measure", "group", "stage", "window"], []
    joined = scores.merge(power, on=["participant_id", "group", "stage", "measure"])
    for key, cell in joined.groupby(keys, sort=False):
        if min(cell.score.nunique(), cell.power_uv2_per_hz.nunique()) >= 4:
            rows.append((*key, len(cell), *pearsonr(cell.power_uv2_per_hz, cell.score)))
    tests = pd.DataFrame(rows, columns=[*keys, "n", "r", "p"])
    return tests.assign(p_corrected=corrected(tests.p, "fdr_bh"))


def misalignments(scores: pd.DataFrame) -> pd.DataFrame:
    """Count, per person and stage, EEG peaks in the +5 window and an RR-HF peak in the −5.

    Someone with fewer measures than others has less chance of a count, and is left out.
    """
    keys = ["participant_id", "group", "stage"]
    peaks = scores.loc[scores.groupby([*keys, "measure"], sort=False).score.idxmax()]
    peaks = peaks.assign(off=peaks.window == peaks.measure.map(lambda m: -5 if m == "rr_hf" else 5))
    table = peaks.groupby(keys, sort=False).off.agg(n_measures="size", n_misaligned="sum")
    return table[table.n_measures == table.n_measures.max()].reset_index()


def matched_scores(single: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Score `single_bursts` again after dropping some at random, so that groups have equally many.

    A score from fewer bursts peaks in the wrong window more often. So each person keeps as many
    as the person of the same rank has in the group with fewer.
    """
    rng, kept = np.random.default_rng(seed), []
    for _, own in single.groupby(["stage", "measure"], sort=False):
        bursts = own[["participant_id", "group", "time_s"]].drop_duplicates()
        counts = bursts.groupby(["group", "participant_id"]).size()
        by_group = counts.groupby("group")
        ranks = (by_group.rank(method="first") - 0.5) / by_group.transform("size")
        most = np.min([np.quantile(n, ranks, method="inverted_cdf") for _, n in by_group], axis=0)
        allowed = pd.Series(most, counts.index.droplevel("group"))
        bursts = bursts.sample(frac=1, random_state=rng)
        chosen = bursts.groupby("participant_id").cumcount() < bursts.participant_id.map(allowed)
        kept.append(own.merge(bursts[chosen]))
    keys = ["participant_id", "group", "stage", "measure", "window"]
    table = stack(kept or [single]).groupby(keys, sort=False).ratio.agg(["mean", "size"])
    score = (table["mean"] - 1) / (table["mean"] + 1)
    return pd.DataFrame({"score": score, "n_bursts": table["size"]}).reset_index()


def misalignment_tests(misaligned: pd.DataFrame, groups: Sequence[str]) -> pd.DataFrame:
    """Tabulate people by misalignments (0, 1, more) per stage and group, with the stage's χ²."""
    tables = []
    for stage, rows in misaligned.groupby("stage", sort=False):
        counts = pd.crosstab(rows.group, rows.n_misaligned.clip(upper=2))
        counts = counts.reindex(index=groups, columns=range(3), fill_value=0)
        counts.columns = COUNTS
        tables.append(counts.assign(stage=stage, **chi_squared(counts)).reset_index(names="group"))
    columns = ["stage", "group", *COUNTS, "chi_squared", "df", "p", "least_expected"]
    return stack(tables).reindex(columns=columns)


def misalignment_predictors(
    misaligned: pd.DataFrame, covariates: pd.DataFrame, group: str
) -> pd.DataFrame:
    """Regress having more than one misalignment on each covariate, in one group's sleep stages.

    Without EEG there can be only one, and the outcome is having that. ``p_corrected`` is Holm's
    over the table.
    """
    rows = []
    asleep = misaligned[(misaligned.group == group) & (misaligned.stage != "W")]
    for stage, people in asleep.set_index("participant_id").groupby("stage"):
        outcome = people.n_misaligned >= people.n_measures.clip(upper=2)
        for name, values in covariates.items():
            rows.append({"stage": stage, "covariate": name} | logistic_slope(outcome, values))
    tests = pd.DataFrame(rows, columns=["stage", "covariate", "n", "beta", "se", "p"])
    return tests.assign(p_corrected=corrected(tests.p, "holm"))


def surrogate_p(
    envelopes: pd.DataFrame, bursts: pd.DataFrame, n_surrogates: int, rng: np.random.Generator
) -> dict[str, float]:
    """Test for coupling by turning each bin's bursts, together, round that bin as a ring.

    That keeps the bursts' spacing and the EEG's slow changes, and breaks only their timing. The
    statistic is the largest |z| of the four window means, so one p covers all windows.
    There is a p for ``swa``, for ``sigma`` and for ``either``, each over all stages at once.
    """
    length, offsets = WINDOW_S * SERIES_HZ, np.arange(-HALF_S, HALF_S, WINDOW_S) * SERIES_HZ
    sums: dict[str, np.ndarray] = {}
    for number, times_s in bursts.groupby("bin").time_s:
        ring = envelopes[envelopes.bin == number]
        at = np.searchsorted(ring.time_s, times_s)  # the ring closes over the bin's gaps too
        values = ring[EEG_MEASURES].to_numpy()
        # For every possible shift, the summed amplitude of the 5 s that begin at the bursts.
        ahead = sum(np.roll(values, -i, axis=0) for i in range(length)) / values.mean(axis=0)
        locked = np.sum([np.roll(ahead, -i, axis=0) for i in at], axis=0)
        shifts = np.r_[0, rng.integers(len(ring), size=n_surrogates)]  # the first is the real one
        stage = ring.stage.iloc[0]
        sums[stage] = sums.get(stage, 0) + locked[(shifts[:, None] + offsets) % len(ring)]
    stacked = np.array(list(sums.values()))  # stage, shift, window, measure
    z = (stacked - stacked.mean(axis=1, keepdims=True)) / stacked.std(axis=1, keepdims=True)
    largest = np.abs(z).max(axis=(0, 2))
    largest = np.column_stack([largest, largest.max(axis=1)])
    return dict(zip([*EEG_MEASURES, "either"], (largest >= largest[0]).mean(axis=0), strict=True))


def surrogate_tests(
    envelopes: Iterable[tuple[str, pd.DataFrame]],
    bursts: pd.DataFrame,
    n_surrogates: int = 999,
    seed: int = 0,
) -> pd.DataFrame:
    """Run `surrogate_p` for each participant who has EEG and bursts, giving a row per measure."""
    rows = []
    for who, table in envelopes:
        own = bursts[bursts.participant_id == who]
        if len(own) and set(EEG_MEASURES) <= set(table):
            rng = np.random.default_rng([seed, zlib.crc32(who.encode())])
            for measure, p in surrogate_p(table, own, n_surrogates, rng).items():
                rows.append((who, own.group.iloc[0], measure, len(own), p))
    return pd.DataFrame(rows, columns=["participant_id", "group", "measure", "n_bursts", "p"])
