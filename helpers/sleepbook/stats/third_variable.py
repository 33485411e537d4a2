"""Mediation and moderation. Effects are the second group minus the first, or per unit of age."""

import operator
import zlib
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from sleepbook.stats.compare import corrected
from sleepbook.stats.linear import Model, independent, ols

_STEPS = ["total", "p_total", "a", "p_a", "b", "p_b", "ade", "acme", "screened"]
_PROPORTION = ["proportion", "proportion_low", "proportion_high"]
_COLUMNS = [
    *("outcome", "mediator", "n", *_STEPS),
    *("acme_low", "acme_high", "p_acme", "ade_low", "ade_high", "p_ade", *_PROPORTION),
]


def causal_steps(x: np.ndarray, m: np.ndarray, y: np.ndarray, alpha: float) -> dict[str, float]:
    """Fit the three models of mediation by `m`; `x` is the intercept, the group and covariates.

    ``screened`` is whether the group predicts `y` (``total``) and `m` (``a``), `m` predicts `y`
    (``b``), and the direct effect (``ade``) is smaller than the total. ``acme`` is a × b.
    """
    base, mediator, outcome = ols(x, y), ols(x, m), ols(np.column_stack([x, m]), y)
    total, a, b, ade = base.b[1], mediator.b[1], outcome.b[-1], outcome.b[1]
    screened = max(base.p[1], mediator.p[1], outcome.p[-1]) < alpha and abs(ade) < abs(total)
    values = total, base.p[1], a, mediator.p[1], b, outcome.p[-1], ade, a * b, screened
    return dict(zip(_STEPS, values, strict=True))


def bootstrap_effects(
    x: np.ndarray, m: np.ndarray, y: np.ndarray, n_draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Give ACME and ADE (rows) in `n_draws` resamples of the people, within any groups."""
    counts = np.zeros((n_draws, len(y)))
    in_groups = np.isin(x[:, 1], (0, 1)).all()
    for own in (x[:, 1] == 0, x[:, 1] == 1) if in_groups else [np.full(len(y), True)]:
        counts[:, own] = rng.multinomial(own.sum(), np.full(own.sum(), 1 / own.sum()), n_draws)
    # A fit needs only the sums of products, and a resample only weights each person's.
    rows, k = np.column_stack([x, (m - m.mean()) / m.std(), y - y.mean()]), x.shape[1]
    products = (rows[:, :, None] * rows[:, None]).reshape(len(y), -1)
    sums = (counts @ products).reshape(n_draws, k + 2, k + 2)
    sums[:, range(2, k), range(2, k)] += 1e-7  # a resample may lack a rare category
    sums = sums[np.linalg.det(sums[:, :-1, :-1]) > 1e-8]  # too few distinct people fit nothing
    mediator = np.linalg.solve(sums[:, :k, :k], sums[:, :k, k : k + 1])[..., 0]
    outcome = np.linalg.solve(sums[:, :-1, :-1], sums[:, :-1, -1:])[..., 0]
    return np.array([mediator[:, 1] * outcome[:, -1], outcome[:, 1]])


def _pairs(model: Model, outcomes: pd.DataFrame, others: pd.DataFrame) -> Iterator[tuple]:
    for outcome, other in product(outcomes, others):
        if (data := model.complete(others[other], outcomes[outcome])) is not None:
            yield outcome, other, data[0], *data[1]


def mediation(
    model: Model,
    outcomes: pd.DataFrame,
    mediators: pd.DataFrame,
    n_draws: int = 1000,
    alpha: float = 0.05,
    seed: int = 0,
    screened_only: bool = False,
    call: Callable = operator.call,
) -> pd.DataFrame:
    """Test each column of `mediators` for each of `outcomes`; both are indexed by participant.

    Each pair gets `causal_steps`, then two-sided bootstrap p and 95% percentile intervals.
    ``proportion`` is ACME / total, given only where the total is significant. ``significant`` is
    the paper's rule: screened, and ``p_acme`` below half of `alpha`. ``p_corrected`` is the FDR
    over the table for the larger of ``p_a`` and ``p_b``. With `screened_only`, only the screened
    pairs are bootstrapped. Give ``run.remembered`` as `call` to cache the fits for any `alpha`.
    """
    fits = call(_paths, model, outcomes, mediators, n_draws, seed, alpha if screened_only else None)
    table = {name: fits[name].to_numpy() for name in fits}  # pandas is slow beside one bootstrap
    joint, has_total = np.maximum(table["p_a"], table["p_b"]), table["p_total"] < alpha
    table["screened"] = table["screened"].astype(bool) & has_total & (joint < alpha)
    table |= {name: np.where(has_total, table[name], np.nan) for name in _PROPORTION}
    table["significant"] = table["screened"] & (table["p_acme"] < alpha / 2)
    fdr = corrected(pd.Series(joint), "fdr_bh")
    return pd.DataFrame(table | {"p_corrected": fdr, "predictor": model.predictor})


def _paths(
    model: Model, ys: pd.DataFrame, ms: pd.DataFrame, n_draws: int, seed: int, screen: float | None
) -> pd.DataFrame:
    """Fit every pair, and bootstrap those that pass at the level `screen`, or else all."""
    rows = []
    for outcome, mediator, x, m, y in _pairs(model, ys, ms):
        row = {"outcome": outcome, "mediator": mediator, "n": len(y)}
        row |= causal_steps(x, m, y, screen or np.inf)
        if row["screened"] or not screen:
            rng = np.random.default_rng([seed, zlib.crc32(f"{outcome} {mediator}".encode())])
            acme, ade = bootstrap_effects(x, m, y, n_draws, rng)
            limits = np.percentile([acme, ade, acme / (acme + ade)], [2.5, 97.5], axis=1).T
            for name, draws, own in (("acme", acme, limits[0]), ("ade", ade, limits[1])):
                row[f"{name}_low"], row[f"{name}_high"] = own
                fewer = min((draws >= 0).sum(), (draws <= 0).sum())
                row[f"p_{name}"] = min(2 * (fewer + 1) / (len(draws) + 1), 1)
            row |= zip(_PROPORTION, [row["acme"] / row["total"], *limits[2]], strict=True)
        rows.append(row)
    return pd.DataFrame(rows, columns=_COLUMNS)


def moderation(
    model: Model,
    outcomes: pd.DataFrame,
    moderators: pd.DataFrame,
    alpha: float = 0.05,
    call: Callable = operator.call,
) -> pd.DataFrame:
    """Test group or age × each column of `moderators` for each of `outcomes`.

    Each pair gets the ``interaction`` (the second group's slope minus the first's), its ``p`` and
    ``p_corrected`` for the FDR within the outcome, ``p_model`` of the overall F, and each group's
    own regression. ``significant`` needs both ``p_corrected`` and ``p_model``. With age, the
    interaction is per unit of age, and the model's slopes at the age quartiles, such as
    ``slope_q1`` at ``age_q1``, take the place of the groups'. `call` is as in `mediation`.
    """
    table = call(_interactions, model, outcomes, moderators)
    return table.assign(significant=(table.p_corrected < alpha) & (table.p_model < alpha))


def _interactions(model: Model, outcomes: pd.DataFrame, moderators: pd.DataFrame) -> pd.DataFrame:
    rows, columns = [], ["outcome", "moderator", "n", "interaction", "se", "p", "p_model"]
    for outcome, moderator, x, m, y in _pairs(model, outcomes, moderators):
        m = m - m.mean()
        if slopes := (_at_quartiles if model.predictor == "age" else _in_each_group)(x, m, y):
            fit = ols(np.column_stack([x, m, m * x[:, 1]]), y)
            values = outcome, moderator, len(y), fit.b[-1], fit.se[-1], fit.p[-1], fit.p_model
            rows.append(dict(zip(columns, values, strict=True)) | slopes)
    columns += ["slope_first", "p_first", "slope_second", "p_second"]
    if model.predictor == "age":
        columns += [f"{name}_q{i}" for i in (1, 2, 3) for name in ("age", "slope", "p")]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(p_corrected=table.groupby("outcome").p.transform(corrected, "fdr_bh"))


def _in_each_group(x: np.ndarray, m: np.ndarray, y: np.ndarray) -> dict[str, float]:
    slopes: dict[str, float] = {}
    for name, own in {"first": x[:, 1] == 0, "second": x[:, 1] == 1}.items():
        design = np.column_stack([np.delete(x, 1, axis=1), m])[own]
        kept = independent(design)
        if not (kept[-1] and np.ptp(y[own]) and kept.sum() < own.sum()):
            return {}
        fit = ols(design[:, kept], y[own])
        slopes |= {f"slope_{name}": fit.b[-1], f"p_{name}": fit.p[-1]}
    return slopes


def _at_quartiles(x: np.ndarray, m: np.ndarray, y: np.ndarray) -> dict[str, float]:
    slopes: dict[str, float] = {}
    for i, age in enumerate(np.quantile(x[:, 1], [0.25, 0.5, 0.75]), 1):
        fit = ols(np.column_stack([x, m * (x[:, 1] - age), m]), y)
        slopes |= {f"age_q{i}": age, f"slope_q{i}": fit.b[-1], f"p_q{i}": fit.p[-1]}
    return slopes
