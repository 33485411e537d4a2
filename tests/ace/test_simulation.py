import numpy as np
import pytest
from numpy.testing import assert_allclose

from sleepbook import ace
from sleepbook.run.parallel import map_participants


def analyse(n=10, **values):
    p = ace.Parameters(n_per_group=(n, n), **values)
    cohort = ace.simulate_cohort(p)
    features = map_participants(ace.extract, cohort, p.extraction)
    heart, scores = features.table("heart_rate"), features.table("change_scores")
    anova, _ = ace.model_tables(ace.fit_models(heart, scores, p.groups, p.stages))
    surrogates = ace.surrogate_tests(features.each("envelopes"), features.table("bursts"), 199)
    means = ace.beside_published(cohort, heart, scores).query("stage == 'N2'")
    return cohort, features, anova.set_index(["measure", "term"]).p.sort_index(), surrogates, means


@pytest.mark.parametrize("seed", [1, 2])
def test_what_was_planted_is_recovered(seed):
    cohort, features, p, surrogates, means = analyse(seed=seed)
    found, planted = features.table("bursts").query("stage == 'N2'"), cohort.truth["bursts"]
    pairs = found.reset_index().merge(planted, on="participant_id")
    near = (pairs.time_s_x - pairs.time_s_y).abs().groupby(pairs["index"]).min()
    assert (near < 1.5).mean() > 0.9  # the rest are troughs of breathing that pass the rule
    for measure, tolerance in {"rr_ms": 15, "bursts_per_min": 0.1}.items():
        rows = means[means.measure == measure]
        assert_allclose(rows.this_run, rows.planted, atol=tolerance)
    keys = ["participant_id", "stage", "measure", "window"]
    both = features.table("change_scores").merge(cohort.truth["change_scores"], on=keys)
    both = both.query("stage == 'N2' and measure != 'rr_hf'")
    error = (both.score_x - both.score_y).groupby([both.measure, both.window])
    # Filters move up to a fifth of a planted step of 0.15 into the next window.
    assert (error.mean().abs() < 0.03 + 3 * error.sem()).all()
    assert p["swa", "window"] < 1e-3 and p["sigma", "window"] < 1e-3
    assert p["bursts_per_min", "stage"] < 1e-3
    assert (surrogates.query("measure == 'either'").p <= 0.05).mean() > 0.7


def test_a_null_cohort_is_silent():
    _, features, p, surrogates, _ = analyse(14, seed=3, effect_scale=0)
    # Scores are judged by the robust p, as on the page, and only N2 has the people for that.
    tables = map(features.table, ("heart_rate", "change_scores"))
    anova, _ = ace.model_tables(ace.fit_models(*tables, ["young", "older"], ["N2"]))
    robust = anova.p_robust[anova.measure.isin(["swa", "sigma"])]  # RR-HF rises by construction
    tested = np.r_[robust, p[["rr_ms", "bursts_per_min"]]]
    assert len(tested) == 12 and tested.min() > 0.05 / len(tested)
    assert (surrogates.query("measure == 'either'").p <= 0.05).sum() <= 4  # of 28
    scores = features.table("change_scores").query("stage == 'N2' and measure != 'rr_hf'")
    by_window = scores.groupby(["measure", "window"]).score
    # In 400 null naps the mean is down to −0.015, and one person's SWA score has an SD of 0.09.
    assert (by_window.mean().abs() < 0.015 + 3 * by_window.sem()).all()


def test_dips_alone_raise_rr_hf_and_more_so_when_deeper():
    scores = ace.hf_by_construction(ace.Parameters().extraction).query("window == 5").score
    assert (np.diff(scores) > 0).all() and scores.iloc[-1] > 0.1
