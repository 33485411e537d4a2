"""Comparisons of means, distributions, counts and angles, with effect sizes and corrections."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.discrete.discrete_model import Logit
from statsmodels.stats.multitest import multipletests

from sleepbook.tables import stack

Test = Literal["student", "welch", "paired"]
Correction = Literal["holm", "fdr_bh"]
_T_COLUMNS = [
    *("first", "second", "n_first", "n_second", "mean_first", "sd_first"),
    *("mean_second", "sd_second", "t", "df", "p", "d"),
]


def cohens_d(first: ArrayLike, second: ArrayLike) -> float:
    """Give the mean of `second` minus that of `first`, in pooled SDs."""
    a, b = _known(first), _known(second)
    if not (len(a) and len(b) and (squares := len(a) * a.var() + len(b) * b.var()) > 0):
        return np.nan
    return float((b.mean() - a.mean()) / np.sqrt(squares / (len(a) + len(b) - 2)))


def _known(values: ArrayLike) -> np.ndarray:
    numbers = np.asarray(values, float)
    return numbers[~np.isnan(numbers)]


def corrected(p: pd.Series, method: Correction) -> pd.Series:
    """Correct one family of p-values by Holm's method or for the false discovery rate."""
    values = p.to_numpy(float, na_value=np.nan, copy=True)
    if (known := ~np.isnan(values)).any():
        values[known] = multipletests(values[known], method=method)[1]
    return pd.Series(values, index=p.index)


def _t_test(first: pd.Series, second: pd.Series, test: Test) -> list[float] | None:
    if test == "paired":
        first, second = first.dropna().align(second.dropna(), join="inner")
    a, b = _known(first), _known(second)  # numpy is far quicker, and a study runs thousands
    if min(len(a), len(b)) < 2:
        return None
    sizes, means, sds = zip(*((len(x), x.mean(), x.std(ddof=1)) for x in (a, b)), strict=True)
    spread = (b - a).std(ddof=1) if test == "paired" else sum(sds)
    if spread <= 1e-12 * np.abs([*a, *b]).max():
        return None
    if test == "paired":
        t, p = stats.ttest_rel(b, a)
        result = {"t": t, "df": len(a) - 1.0, "p": p}
    else:
        # From summaries, because scipy warns of lost precision if one group is constant.
        result = t_from_summaries(means, sds, sizes, test)
    return [*sizes, means[0], sds[0], means[1], sds[1], *result.values(), cohens_d(a, b)]


def t_from_summaries(
    means: Sequence[float], sds: Sequence[float], sizes: Sequence[int], test: Test = "welch"
) -> dict[str, float]:
    """Give ``t``, ``df`` and ``p`` for the second group minus the first, from summaries."""
    first, second = zip(means, sds, sizes, strict=True)
    t, p = stats.ttest_ind_from_stats(*second, *first, equal_var=test == "student")
    variances = np.square(sds) / sizes
    welch_df = variances.sum() ** 2 / (variances**2 / np.subtract(sizes, 1)).sum()
    return {"t": t, "df": sum(sizes) - 2.0 if test == "student" else welch_df, "p": p}


def pairwise_t_tests(
    table: pd.DataFrame,
    value: str,
    factor: str,
    levels: Sequence[str],
    *,
    by: Sequence[str] = (),
    test: Test = "student",
    correction: Correction = "holm",
) -> pd.DataFrame:
    """Compare `value` between each pair of `levels` of `factor`, within each cell of `by`.

    A paired test matches rows by ``participant_id``. All rows of the result are one family for
    ``p_corrected``. ``t`` and Cohen's ``d`` (in pooled SDs, also when paired) are positive when
    the second level is higher. A comparison without two people a side, or without any
    variance, has no row.
    """
    rows, table = [], table.set_index("participant_id").astype({value: float})
    for key, cell in table.groupby(list(by), sort=False) if by else [((), table)]:
        values, own = cell[value], cell[factor].to_numpy()
        for pair in combinations(levels, 2):
            if result := _t_test(values[own == pair[0]], values[own == pair[1]], test):
                rows.append([*key, *pair, *result])
    tests = pd.DataFrame(rows, columns=[*by, *_T_COLUMNS])
    return tests.assign(p_corrected=corrected(tests.p, correction))


def compare_groups(
    people: pd.DataFrame, measures: Sequence[str], groups: Sequence[str], test: Test = "welch"
) -> pd.DataFrame:
    """Compare each of `measures` between `groups`, with the FDR held over all of them."""
    who = people[["participant_id", "group"]]
    long = stack(who.assign(measure=name, value=people[name]) for name in measures)
    long = long.reindex(columns=[*who, "measure", "value"])
    return pairwise_t_tests(
        long, "value", "group", groups, by=["measure"], test=test, correction="fdr_bh"
    )


def pairwise_ks_tests(table: pd.DataFrame, measures: Sequence[str], factor: str) -> pd.DataFrame:
    """Compare distributions between each pair of levels by Kolmogorov-Smirnov, with FDR."""
    rows = []
    for measure in measures:
        samples = dict(list(table.dropna(subset=measure).groupby(factor)[measure]))
        for first, second in combinations(samples, 2):
            n = max(len(samples[first]), len(samples[second]))
            method = "exact" if n < 100 else "asymp"  # the exact sum overflows in large samples
            result = stats.ks_2samp(samples[first], samples[second], method=method)
            rows.append((measure, first, second, result.statistic, result.pvalue))
    tests = pd.DataFrame(rows, columns=["measure", "first", "second", "D", "p"])
    return tests.assign(p_corrected=corrected(tests.p, "fdr_bh"))


def demographics(
    people: pd.DataFrame, covariates: pd.DataFrame, groups: Sequence[str]
) -> pd.DataFrame:
    """Give each covariate's mean, n and SD by group, and p: χ² if it is 0 or 1, else Welch's t."""
    joined = people[["participant_id", "group"]].join(covariates, on="participant_id")
    t_tests = compare_groups(joined, list(covariates), groups).set_index("measure")
    rows = []
    for name in covariates:
        binary = joined[name].dropna().isin([0, 1]).all()
        counts = pd.crosstab(joined.group, joined[name])
        p = chi_squared(counts)["p"] if binary else t_tests.p.get(name, float("nan"))
        own = joined.groupby("group")[name].agg(["mean", "count", "std"]).reindex(groups)
        spread = [*own["count"].fillna(0), *own["std"]]
        rows.append([name, *own["mean"], "χ²" if binary else "t", p, *spread])
    added = [f"{what}_{group}" for what in ("n", "sd") for group in groups]
    return pd.DataFrame(rows, columns=["covariate", *groups, "test", "p", *added])


def chi_squared(counts: pd.DataFrame, yates: bool = False) -> dict[str, float]:
    """Test a table of counts for independence by Pearson's χ²; `yates` corrects a 2 × 2 table.

    Gives ``chi_squared``, ``df``, ``p`` and the ``least_expected`` count, below 5 of which p is
    rough. Empty rows and columns are dropped; all is NaN unless two of each remain.
    """
    filled = counts.loc[counts.sum(axis=1) > 0, counts.sum() > 0]
    names = ("chi_squared", "df", "p", "least_expected")
    if min(filled.shape) < 2:
        return dict.fromkeys(names, np.nan)
    statistic, p, df, expected = stats.chi2_contingency(filled, correction=yates)
    return dict(zip(names, (statistic, df, p, expected.min()), strict=True))


def logistic_slope(outcome: pd.Series, predictor: pd.Series) -> dict[str, float]:
    """Regress a 0-or-1 outcome on one predictor, giving ``n``, ``beta``, ``se`` and Wald's ``p``.

    All but ``n`` are NaN if the two outcomes do not overlap on the predictor, since the slope is
    then infinite.
    """
    both = pd.DataFrame({"y": outcome, "x": predictor}, dtype=float).dropna()
    no, yes = both.x[both.y == 0], both.x[both.y == 1]
    if not (no.min() < yes.max() and yes.min() < no.max()):
        return {"n": len(both), "beta": np.nan, "se": np.nan, "p": np.nan}
    design = np.column_stack([np.ones(len(both)), (both.x - both.x.mean()) / both.x.std()])
    fit = Logit(both.y.to_numpy(), design).fit(disp=False, maxiter=200)
    beta, se = fit.params[1] / both.x.std(), fit.bse[1] / both.x.std()
    return {"n": len(both), "beta": beta, "se": se, "p": fit.pvalues[1]}


def rayleigh(radians: np.ndarray) -> tuple[float, float, float]:
    """Test whether angles gather around their mean, by Rayleigh's z and Zar's formula for p."""
    n, total = len(radians), np.exp(1j * radians).sum()
    p = np.exp(np.sqrt(1 + 4 * n + 4 * (n**2 - abs(total) ** 2)) - 1 - 2 * n)
    return np.angle(total, deg=True), abs(total) ** 2 / n, p


def watson_williams(first: np.ndarray, second: np.ndarray) -> tuple[float, float, float]:
    """Test the mean of `second` minus that of `first` by F. Each must gather around its own."""
    a, b = (np.exp(1j * radians).sum() for radians in (first, second))
    n, within = len(first) + len(second), abs(a) + abs(b)
    centred = np.r_[first - np.angle(a), second - np.angle(b)]
    kappa = stats.vonmises.fit(centred, floc=0, fscale=1)[0]
    f = (1 + 3 / (8 * kappa)) * (n - 2) * (within - abs(a + b)) / (n - within)
    return np.angle(b / a, deg=True), f, stats.f.sf(f, 1, n - 2)
