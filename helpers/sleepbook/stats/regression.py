"""Regression of an outcome on one measure and group, and what a sample can detect."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.power import TTestPower

REGRESSION_COLUMNS = ["term", "b", "beta", "t", "df", "p", "r_squared", "n"]
_MIN_DF = 3


def slope_by_group(
    people: pd.DataFrame,
    outcome: str,
    measure: str,
    groups: Sequence[str],
    factors: Sequence[str] = (),
) -> pd.DataFrame:
    """Fit outcome ~ measure × group + factors by least squares, on the complete rows.

    Returns
    -------
    pandas.DataFrame
        The term ``slope`` is the mean of the groups' slopes. With two groups, ``slope:group`` is
        the second's minus the first's, and ``slope in NAME`` is each one's own. ``beta`` is ``b``
        in SDs of outcome per SD of measure. Empty if the rows cannot support the model.
    """
    data = people.dropna(subset=[outcome, measure, "group", *factors])
    y, x = data[outcome].astype(float), data[measure].astype(float)
    design = pd.get_dummies(data[list(factors)], drop_first=True, dtype=float) if factors else {}
    design = pd.DataFrame(design, index=data.index).assign(intercept=1.0, slope=x - x.mean())
    # Each term is a weighted sum of coefficients.
    terms = {"slope": {"slope": 1.0}}
    if len(groups) == 2 and data.group.nunique() == 2:
        design["group"] = (data.group == groups[1]) - 0.5
        design["difference"] = design.slope * design.group
        terms["slope:group"] = {"difference": 1.0}
        for group, half in zip(groups, (-0.5, 0.5), strict=True):
            terms[f"slope in {group}"] = {"slope": 1.0, "difference": half}
    n, n_columns = design.shape
    if n - n_columns < _MIN_DF or y.nunique() < 2 or np.linalg.matrix_rank(design) < n_columns:
        return pd.DataFrame(columns=REGRESSION_COLUMNS)
    fit = OLS(y, design).fit()
    tests = fit.t_test(np.array([[w.get(name, 0) for name in design] for w in terms.values()]))
    b, t, p = (np.ravel(values) for values in (tests.effect, tests.tvalue, tests.pvalue))
    columns = [list(terms), b, b * x.std() / y.std(), t, fit.df_resid, p, fit.rsquared, n]
    return pd.DataFrame(dict(zip(REGRESSION_COLUMNS, columns, strict=True)))


def detectable_d(n: int, alpha: float = 0.05, power: float = 0.8) -> float:
    """Give the smallest Cohen's d that a two-sided one-sample t-test of `n` people detects."""
    return float(TTestPower().solve_power(nobs=n, alpha=alpha, power=power))
