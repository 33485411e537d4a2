"""Tests of counts and of yes-or-no outcomes."""

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.discrete.discrete_model import Logit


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
