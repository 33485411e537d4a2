"""The cohort's smaller tests, against R and closed forms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from sleepbook import ace


def test_power_tests_equal_rs_welch_with_fdr(from_r):
    long = from_r("long").rename(columns={"value": "power_uv2_per_hz"})
    measure, stage = long.cluster > "c2", long.cluster.isin(["c2", "c4"])
    power = long.assign(
        measure=np.where(measure, "swa", "sigma"), stage=np.where(stage, "N3", "N2")
    )
    tests = ace.power_tests(power, ["young", "older"]).sort_values(["measure", "stage"])
    columns = ["t", "df", "p", "p_corrected"]
    assert_allclose(tests[columns], from_r("t_tests").query("test == 'welch'")[columns], rtol=1e-6)


def test_power_correlations_by_hand():
    people = pd.DataFrame({"participant_id": list("abcd"), "group": "young", "stage": "N2"})
    power = pd.concat(
        [
            people.assign(measure=m, power_uv2_per_hz=v)
            for m, v in {"swa": [1, 2, 3, 4], "sigma": [4, 3, 2, 1]}.items()
        ]
    )
    cells = {("swa", -5): [1, 3, 2, 4], ("swa", 5): [2, 1, 4, 3], ("sigma", -5): [1, 3, 2, 4]}
    scores = pd.concat(people.assign(measure=m, window=w, score=v) for (m, w), v in cells.items())
    tests = ace.power_correlations(power[::-1], scores)
    assert_allclose(tests.r, [0.8, 0.6, -0.8])
    assert_allclose(tests.p, [0.2, 0.4, 0.2])  # with four people, p = 1 − |r|
    assert_allclose(tests.p_corrected, [0.3, 0.4, 0.3])
    assert ace.power_correlations(power, scores[scores.participant_id != "a"]).empty


@pytest.mark.parametrize(("n_measures", "few", "many"), [(3, 1, 2), (1, 0, 1)])
def test_a_yes_or_no_predictor_of_misalignment_gives_the_log_odds_ratio(n_measures, few, many):
    counts = [12, 4, 5, 9]  # non-nappers with few and with many, then nappers
    older = pd.DataFrame({"n_misaligned": np.repeat([few, many] * 2, counts), "group": "older"})
    older = older.assign(participant_id=range(30), stage="N2", n_measures=n_measures)
    young = older.assign(participant_id=range(30, 60), group="young", n_misaligned=many)
    misaligned = pd.concat([older, older.assign(stage="W"), young])
    naps = np.tile(np.repeat([0, 0, 1, 1], counts), 2)
    covariates = pd.DataFrame({"naps": naps, "doubled": 2 * naps})
    tests = ace.misalignment_predictors(misaligned, covariates, "older")
    beta, se = np.log(9 / 5 / (4 / 12)), np.sqrt(sum(1 / n for n in counts))
    p = 2 * norm.sf(beta / se)
    expected = [[30, beta, se, p, 2 * p], [30, beta / 2, se / 2, p, 2 * p]]
    assert_allclose(tests[["n", "beta", "se", "p", "p_corrected"]], expected, rtol=1e-6)


def test_matching_the_counts_stops_the_misalignment_test_from_detecting_them():
    rng, groups, found = np.random.default_rng(0), ["young", "older"], []
    who = np.repeat(np.arange(90), np.repeat([25, 12], 45))
    bursts = pd.DataFrame(
        {"participant_id": who, "group": np.take(groups, who // 45), "stage": "N2"}
    )
    cells = pd.DataFrame(
        {"measure": np.repeat(["swa", "sigma"], 4), "window": [-10, -5, 5, 10] * 2}
    )
    single = bursts.assign(time_s=bursts.index).merge(cells, how="cross")
    for _ in range(60):  # everyone has the same true coupling
        single["ratio"] = rng.lognormal(
            0.3 * (single.window == -5) + 0.05 * (single.window == 5), 0.55
        )
        whole = single.groupby([*bursts, *cells]).ratio.mean().reset_index(name="score")
        matched = ace.matched_scores(single)
        found.append(
            [ace.misalignment_tests(ace.misalignments(s), groups).p[0] for s in (whole, matched)]
        )
    as_published, with_matching = (np.array(found) < 0.05).mean(axis=0)
    assert set(matched.n_bursts) == {12} and as_published > 0.15 > with_matching
