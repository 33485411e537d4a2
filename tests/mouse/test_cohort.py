import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sleepbook as sb
from sleepbook import mouse
from sleepbook.mouse.shapes import bin_by_amplitude
from sleepbook.mouse.statistics import Design
from sleepbook.run.parallel import map_participants
from sleepbook.stats import compare_groups


def test_the_papers_tests_from_its_printed_values():
    tests = mouse.printed_tests().set_index("measure")
    decay = tests.loc["decay_pct"]
    assert (round(-decay.t, 2), decay.df, round(decay.p, 3)) == (2.16, 31, 0.038)
    assert round(tests.p["regression_slope"], 3) == 0.007
    assert round(tests.p["regression_intercept"], 2) == 0.16


@pytest.mark.parametrize(
    ("rule", "in_the_dark"), [("interval", [20] * 5), ("baseline", [41, 40, 19, 0, 0])]
)
def test_quintiles_when_waves_shrink_by_half(rule, in_the_dark):
    waves = pd.DataFrame({"amplitude_uv": np.r_[1:101, np.arange(1, 101) / 2]})
    waves["hour"] = np.repeat([0, 12], 100)
    swa = pd.DataFrame({"hour": [0, 12], "light": ["light", "dark"]})
    swa = swa.assign(participant_id="a", day="baseline")
    ((_, found),) = mouse.with_quintiles([("a", waves)], swa, rule)
    assert np.bincount(found.quintile[:100])[1:].tolist() == [20] * 5
    assert np.bincount(found.quintile[100:], minlength=6)[1:].tolist() == in_the_dark


def test_matching_removes_a_difference_that_is_only_one_of_amplitude():
    bins = []
    for who, (low, high) in enumerate([(0, 200), (80, 280)]):
        uv = np.arange(low + 0.05, high, 0.1)
        waves = pd.DataFrame({"amplitude_uv": uv, "slope1_uv_s": 8 * uv})
        bins.append(
            bin_by_amplitude(waves.assign(slope2_uv_s=8 * uv + who)).assign(participant_id=who)
        )
    table = mouse.matched_slopes(pd.concat(bins))
    assert_allclose(table[["slope1_uv_s", "matched_slope1_uv_s"]], [[800, 1120], [1440, 1120]])
    assert_allclose(table[["matched_slope2_uv_s", "overlap"]], [[1120, 0.6], [1121, 0.6]])


def analyse(**values):
    p = mouse.Parameters(n_per_group=(5, 5), **values)
    cohort = mouse.simulate_cohort(p)
    features = map_participants(mouse.extract, cohort, p.extraction)
    tables = {
        n: features.table(n) for n in ("time_course", "light_dark", "episodes", "spectra", "swa")
    }
    waves = mouse.with_quintiles(features.each("waves"), tables["swa"], p.quintiles)
    tables["by_quintile"], _ = mouse.summarise_waves(waves, tables["swa"])
    animals = features.table("homeostasis").merge(features.table("polarity"))
    animals = animals.merge(mouse.animal_means(tables["by_quintile"]))
    # Six intervals are too few to give each animal's sign, so all of its intervals are taken.
    top = tables["by_quintile"].query("quintile == 5").groupby("participant_id")
    animals["r_throughout"] = [own.swa.corr(own.multipeak_pct) for _, own in top]
    anova, _ = mouse.run_tests(mouse.designs(tables, p), p.groups, p.alpha)
    measures = ["slope1_uv_s", "slope2_uv_s", "n_peaks", "sigma_trough_pct", "swa"]
    tests = compare_groups(animals, measures, p.groups).set_index("measure")
    return cohort.truth["animals"], animals, anova, tests


def test_what_was_planted_is_recovered():
    truth, animals, anova, tests = analyse(seed=1, simulated_h=36)
    assert animals.polarity.tolist() == truth.polarity.tolist() and truth.polarity.nunique() == 2
    assert_allclose(animals.swa, truth.swa, rtol=0.05)
    assert np.sign(tests.t).tolist() == [1, 1, -1, -1, 1]
    assert (tests.p[["slope1_uv_s", "n_peaks"]] < 0.05).all()
    assert (animals.r_throughout < 0).all() and animals.fisher_z.mean() < 0
    assert anova.query("measure == 'multipeak_pct' and term == 'group'").p.item() < 0.001
    assert anova.query("measure == 'swa' and term == 'day'").p.item() < 0.01
    assert anova.df_den[anova.term == "group"].max() <= 8  # animals, never waves
    assert not anova[anova.measure == "incidence_per_min"].term.str.contains("quintile").any()


def test_the_decay_is_recovered_in_each_animal():
    # Deprived from the start, so that many animals cost little.
    p = mouse.Parameters(
        n_per_group=(10, 10), simulated_h=4, deprivation_start_h=0, deprivation_h=0.5
    )
    cohort = mouse.simulate_cohort(p)
    found = map_participants(mouse.extract, cohort, p.extraction).table("homeostasis")
    error = (found.decay_pct / cohort.truth["animals"].decay_pct - 1).dropna()
    assert len(error) > 12 and abs(error.mean()) < 0.02 and error.abs().max() < 0.1


def test_the_time_constants_are_recovered_without_bias():
    """On each epoch's SWA with its sampling noise, since the EEG of 50 animals takes minutes."""
    p, rng, fits = mouse.Parameters(n_per_group=(25, 25), seed=1), np.random.default_rng(0), []
    cohort, times_s = mouse.simulate_cohort(p), np.arange(2, 48 * 3600, 4.0)
    for source in cohort.sources.values():
        swa = (source.slow_variance(times_s) / 4 + 1000) * rng.gamma(8, 1 / 8, len(times_s))
        fits.append(sb.fit_process_s(swa, source.hypnogram))
    fits, truth = pd.DataFrame(fits), cohort.truth["animals"].tau_decay_h
    assert abs(np.log(fits.tau_decay_h / truth).mean()) < 0.05
    assert truth.between(fits.tau_decay_low_h, fits.tau_decay_high_h).mean() > 0.85


def test_a_null_cohort_is_silent():
    _, _, anova, tests = analyse(seed=2, simulated_h=24, effect_scale=0)
    p = np.r_[anova.p[anova.term.str.contains("group")], tests.p]
    assert len(p) > 50 and p.min() > 0.05 / len(p)


def test_two_hours_from_files_with_an_unsafe_name_and_a_flat_eeg(
    tmp_path, sleepbook, run, write_edf
):
    data, small = tmp_path / "data", ["-p", "n_per_group", "[3, 2]", "-p", "simulated_h", 2]
    assert sleepbook("simulate", "mouse", *small, "--out", data) == 0
    table = data / "participants.tsv"
    table.write_text(table.read_text().replace("\nsim-101", "\n../a"))
    write_edf(data / "recordings" / "sim-102.edf", {"EEG": np.zeros(720_000)})
    results = run("mouse", "--data", data)
    assert results.table("exclusions").iloc[:, :2].to_numpy().tolist() == [["sim-102", "eeg"]]
    assert len(results.table("architecture")) == 5 and len(results.table("polarity")) == 4
    waves = pd.read_parquet(results.folder / "tables/slow_waves/..%2Fa.parquet")
    assert {"peak_s", "amplitude_uv", "slope1_uv_s", "slope2_uv_s", "n_peaks"} < set(waves)
    assert set(waves.quintile) == {1, 2, 3, 4, 5}
    assert "Left out: the regressions" in results.text
    assert (results.table("architecture").artefact_min > 0).all()


def test_mssv_scorings_as_a_cohort_without_eeg(real_data, tmp_path, run):
    paths = sorted((real_data / "mssv").glob("sub-*.tsv"))
    people = pd.DataFrame({"participant_id": [path.name[:7] for path in paths], "hypnogram": paths})
    people.to_csv(tmp_path / "participants.csv", index=False)
    results = run(
        "mouse", "--data", tmp_path, "-p", "hypnogram_codes", "{1: W, 2: NREM, 3: REM, 4: ART}"
    )
    found = results.table("architecture")[["w_min", "nrem_min", "rem_min"]]
    counted = [
        pd.read_csv(path, sep="\t").groupby("stage").duration.sum()[:3] / 60 for path in paths
    ]
    assert_allclose(found, counted)
    assert found.iloc[0, 1:].round(1).tolist() == [1486.0, 304.6]
    assert "recovery" not in set(results.table("time_course").day)  # nobody deprived them
    assert "Left out: the spectra, because there is no usable EEG" in results.text


def test_a_small_group_that_lacks_an_interval_stays_in_the_anova():
    rows = [(i, "young" if i < 3 else "older", t) for i in range(20) for t in (0, 2, 4)]
    table = pd.DataFrame(rows, columns=["participant_id", "group", "time"])
    table = table.assign(value=np.random.default_rng(0).normal(size=60))
    design = Design("x", ["time"], table.query("group == 'older' or time > 0"))
    anova, _ = mouse.run_tests([design], ["young", "older"], 0.05)
    assert set(zip(anova.n, anova.n_levels, strict=True)) == {(20, 2)} and len(anova) == 3
