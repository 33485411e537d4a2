"""The cluster test, mediation and moderation."""

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import sparse, stats
from statsmodels.stats.mediation import Mediation

from sleepbook.nap import ageing, neighbours
from sleepbook.run import remembered
from sleepbook.stats import Model, cluster_test, mediation, moderation

OLDER = np.arange(47) >= 26
EDGES = neighbours(ageing.SITES, 85)


def scalp(rng):
    return rng.normal(size=(47, 31)) @ ageing.mixing(40).T + 0.4 * rng.normal(size=(47, 123))


def test_clusters_equal_mne_one_tail_at_a_time():
    data = scalp(np.random.default_rng(0)) - 2 * np.outer(OLDER, ageing.near("Fz", 40))
    t, found = cluster_test(data, OLDER, EDGES, 2000, least=1)
    assert_allclose(t, stats.ttest_ind(data[OLDER], data[~OLDER]).statistic)
    _, clusters, p, _ = mne.stats.permutation_cluster_test(
        [data[~OLDER], data[OLDER]],
        threshold=stats.t.isf(0.025, 45),
        n_permutations=2000,
        tail=1,
        stat_fun=mne.stats.ttest_ind_no_p,
        adjacency=sparse.coo_array((np.ones(len(EDGES)), tuple(EDGES.T)), shape=(123, 123)),
        rng=0,
        verbose="error",
    )
    theirs = {tuple(sorted(sites)): value for (sites,), value in zip(clusters, p, strict=True)}
    ours = found[found.sign == "negative"]
    assert dict(zip(map(tuple, ours.sites), ours.p, strict=True)) == pytest.approx(theirs, abs=0.04)
    assert len(theirs) and cluster_test(data, OLDER, EDGES)[1].sites.map(len).min() >= 2


def test_a_thousand_null_scalps_give_five_per_cent():
    rng = np.random.default_rng(0)
    found = [
        (cluster_test(scalp(rng), OLDER, EDGES, 200, seed=i)[1].p < 0.025).any()
        for i in range(1000)
    ]
    assert np.mean(found) == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 1000))


@pytest.fixture
def people():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"participant_id": range(47), "group": OLDER * 1, "etiv": rng.normal(size=47)}
    )
    table["m"] = rng.normal(size=47) - 1.5 * OLDER + table.etiv
    return table.assign(y=rng.normal(size=47) + table.m - 0.7 * OLDER + table.etiv)


def test_acme_and_ade_equal_statsmodels(people):
    ours = mediation(Model.of(people, [0, 1], people[["etiv"]]), people[["y"]], people[["m"]]).iloc[
        0
    ]
    models = smf.ols("y ~ group + m + etiv", people), smf.ols("m ~ group + etiv", people)
    theirs = Mediation(*models, "group", "m").fit("bootstrap", n_rep=200, rng=0).summary()
    for name in ("acme", "ade"):
        estimate, low, high = theirs.loc[f"{name.upper()} (average)"].iloc[:3]
        assert ours[name] == pytest.approx(estimate, abs=0.1 * (high - low))
        assert_allclose(
            ours[[f"{name}_low", f"{name}_high"]].tolist(), [low, high], atol=0.25 * (high - low)
        )
    total = smf.ols("y ~ group + etiv", people).fit().params.group
    assert ours.proportion == pytest.approx(1 - models[0].fit().params.group / total)
    assert ours.p_b == pytest.approx(models[0].fit().pvalues.m) and ours.significant


def test_moderation_equals_statsmodels(people):
    ours = moderation(
        Model.of(people, [0, 1], people[["etiv"]]), people[["y"]], people[["m"]]
    ).iloc[0]
    fit = smf.ols("y ~ group * m + etiv", people).fit()
    expected = [fit.params["group:m"], fit.pvalues["group:m"], fit.f_pvalue]
    expected += [smf.ols("y ~ m + etiv", own).fit().params.m for _, own in people.groupby("group")]
    assert_allclose(
        ours[["interaction", "p", "p_model", "slope_first", "slope_second"]].tolist(), expected
    )


def test_units_change_no_proportion_and_no_p(people):
    model = Model.of(people, [0, 1], people[["etiv"]])
    first, second = (mediation(model, k * people[["y"]] + 9, people[["m"]] / k) for k in (1, 1e4))
    columns = ["p_acme", "p_ade", "proportion", "proportion_low"]
    assert_allclose(first[columns], second[columns])


def test_a_site_without_neighbours_can_still_show_an_effect():
    data = np.random.default_rng(0).normal(size=(47, 2)) + np.outer(OLDER, [0, 3])
    found = cluster_test(data, OLDER, neighbours(["C3", "C4"], 85))[1]
    assert [sites.tolist() for sites in found.sites[found.p < 0.025]] == [[1]]


def test_with_few_people_every_split_is_taken_once():
    data, second = (
        np.array([[0.0, 0.1], [1, 0.9], [0.4, 0.5], [9, 9.2], [10, 9.9], [9.5, 9.4]]),
        np.arange(6) > 2,
    )
    for seed in range(5):
        _, found = cluster_test(data, second, np.array([[0, 1]]), seed=seed)
        assert found.p.tolist() == [1 / 20]


@pytest.mark.parametrize("test", [mediation, moderation])
def test_cached_fits_serve_every_alpha(test, people, tmp_path, monkeypatch):
    monkeypatch.setenv("SLEEPBOOK_CACHE", str(tmp_path))
    data = Model.of(people, [0, 1], people[["etiv"]]), people[["y"]], people[["m"]]
    verdicts = []
    for alpha in (1e-30, 0.999):
        cached = test(*data, alpha=alpha, call=remembered)
        pd.testing.assert_frame_equal(cached, test(*data, alpha=alpha))
        verdicts.append(cached.significant.item())
    assert verdicts == [False, True] and len(list(tmp_path.iterdir())) == 1
