"""The plain functions: their examples, their arguments, and that the pipelines give the same."""

import doctest
import subprocess
import sys

import mne
import numpy as np
import pytest
import yasa
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sleepbook as sb
from sleepbook import ace, mouse, nap, spindles
from sleepbook.io import open_recording, read_derivation
from sleepbook.io.sources import SimulatedSource

T = np.arange(24_000) / 100
EEG = np.random.default_rng(0).normal(0, 3, len(T)) + 20 * np.sin(2 * np.pi * 3 * T)
EEG += 30 * np.sin(2 * np.pi * 13 * T) * (T % 20 // 1 == 10)
EEG += (20 + T / 6) * np.sin(2 * np.pi * 0.8 * T)
STAGES = ["W"] + ["N2"] * 7
BEATS = np.cumsum(1 - 0.1 * np.exp(-((np.arange(240) % 60 - 40) ** 2)))
ON_EEG = {
    "spindles": sb.find_spindles,
    "oscillations": sb.find_slow_oscillations,
    "waves": lambda *a, **k: sb.find_slow_waves(*a, **{"epoch_s": 30, "polarity": "negative"} | k),
    "amplitude": sb.band_amplitude,
    "coupling": lambda *a, **k: sb.burst_coupling(*a[:-1], BEATS, a[-1], score_least_bursts=1, **k),
}
each_function = pytest.mark.parametrize("function", ON_EEG.values(), ids=ON_EEG)


def as_raw(channels, rate_hz=100, kinds="eeg"):
    info = mne.create_info(list(channels), rate_hz, kinds)
    return mne.io.RawArray(np.array(list(channels.values())) * 1e-6, info, verbose="error")


@pytest.mark.parametrize("name", [name for name in sb.__all__ if name != "InputError"])
def test_the_example_in_its_docstring(name):
    test, *_ = doctest.DocTestFinder(recurse=False).find(getattr(sb, name))
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted > 1 and not failed


def test_importing_the_package_imports_nothing_heavy():
    code = "import sys, sleepbook as sb; sb.InputError; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@each_function
def test_every_form_of_signal_and_hypnogram_gives_the_same(function):
    before, raw = EEG.copy(), as_raw({"EEG": EEG})
    expected = function(EEG, 100, STAGES)
    assert len(expected) > 2
    for found in (
        function(raw, STAGES),
        function(EEG.tolist(), 100, sb.Hypnogram.from_epochs(STAGES)),
        function(EEG[None], 100.0, yasa.Hypnogram(STAGES)),
        function(EEG, 100, np.repeat(["Wake"] + ["Stage 2"] * 7, 2), epoch_s=15),
        function(
            -EEG / 1e6, 100, [0] + [2] * 8, hypnogram_codes="yasa", eeg_scale=1e6, invert_eeg=True
        ),
    ):
        assert_frame_equal(found, expected, rtol=1e-4)
    assert_allclose([EEG, raw.get_data()[0] * 1e6], [before] * 2)


@each_function
@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((EEG / 1e6, 100, STAGES), {}, "multiply volts by 1e6"),
        ((as_raw({"Cz": EEG * 1e6}), STAGES), {}, "a Raw in volts"),
        ((np.where(T == 9, np.nan, EEG), 100, STAGES), {}, "NaN"),
        ((as_raw({"Cz": np.where(T == 9, np.nan, EEG)}), STAGES), {}, "NaN"),
        ((0 * EEG, 100, STAGES), {}, "flat"),
        ((EEG[:, None], 100, STAGES), {}, "a row per channel"),
        ((EEG, None, STAGES), {}, "rate_hz"),
        ((EEG, 40, None), {}, "40 Hz"),
        (("a.edf", 100, STAGES), {}, "array of numbers"),
        ((EEG, 100, STAGES[:6]), {}, "length of 180 s.*lasts 240 s"),
        ((EEG, 100, STAGES * 2), {}, "length of 480 s"),
        ((EEG, 100, [2] * 8), {}, "hypnogram_codes"),
        ((EEG, 100, "stages.txt"), {}, "read_hypnogram"),
        ((EEG, 100, STAGES), {"epochs_s": 30}, "Did you mean 'epoch_s'"),
        ((EEG, 100, STAGES), {"alpha": 0.01}, "no parameter 'alpha'"),
        ((EEG, 100, STAGES), {"eeg_scale": -1}, "greater than 0"),
        ((as_raw({"Cz": EEG}), STAGES), {"eeg_channels": "O1"}, "no such channel"),
    ],
)
def test_a_mistake_is_named(function, arguments, keywords, message):
    with pytest.raises(sb.InputError, match=message):
        function(*arguments, **keywords)


def test_stages_and_bad_annotations_limit_the_search():
    starts_s = np.arange(10, 240, 20)
    everywhere = sb.find_spindles(EEG, 100)
    assert_allclose(everywhere.start_s, starts_s, atol=0.3)
    assert set(everywhere.stage) == {"UNS"}
    raw = as_raw({"Cz": EEG}).set_annotations(mne.Annotations([100], [40], ["BAD_lead"]))
    found = sb.find_spindles(raw, hypnogram=["W"] * 2 + ["N2"] * 6)
    assert_allclose(found.start_s, [70, 90, 150, 170, 190, 210, 230], atol=0.3)
    with pytest.warns(UserWarning, match="none of N2, N3"):
        assert sb.find_spindles(EEG, 100, ["W"] * 8).empty


def test_a_raws_channels():
    common = 40 * np.sin(2 * np.pi * 6 * T)
    raw = as_raw({"C3": EEG + common, "M1": common, "M2": common, "O1": common * 2})
    derived = sb.find_spindles(raw)
    assert_frame_equal(derived, sb.find_spindles(EEG, 100).assign(channel="C3-M2"), rtol=1e-6)
    theta = sb.band_amplitude(raw).query("band == 'theta'").set_index("channel").amplitude_uv
    assert list(theta.index) == ["C3", "O1"] and pytest.approx(40, rel=0.02) == theta.O1
    with pytest.warns(UserWarning, match="ECG"):
        found = sb.band_amplitude(as_raw({"Cz": EEG, "Fz": EEG, "ECG": EEG}))
    assert set(found.channel) == {"Cz", "Fz"}
    assert_allclose(read_derivation(open_recording(raw), "C3-M2")[1].uv, EEG)


def test_beats_from_a_raw_and_what_is_no_ecg():
    ecg = 1000 * np.exp(-(((T[:, None] - BEATS) / 0.02) ** 2)).sum(axis=1)
    for raw in (
        as_raw({"Cz": EEG, "EKG": ecg}),
        as_raw({"Cz": EEG, "II": ecg}, kinds=["eeg", "ecg"]),
    ):
        assert_allclose(sb.find_beats(raw)[:200], BEATS[:200], atol=0.003)
    with pytest.warns(UserWarning, match="too noisy, or is no ECG"):
        sb.find_beats(np.random.default_rng(0).normal(size=24_000), 100)
    with pytest.raises(sb.InputError, match="NaN"):
        sb.find_beats(np.where(T == 9, np.nan, ecg), 100)


@pytest.mark.parametrize(
    ("beats_s", "keywords", "message"),
    [
        (1000 * BEATS, {}, "not as milliseconds"),
        (np.diff(BEATS), {}, "not the intervals"),
        (np.r_[BEATS, np.nan], {}, "NaN"),
        (BEATS[:100], {}, "length of 240 s"),
        (BEATS, {"burst_SD": 3}, "Did you mean 'burst_sd'"),
        (BEATS, {"burst_rule": "merge"}, "'merged'"),
    ],
)
def test_a_mistake_in_the_beats_is_named(beats_s, keywords, message):
    with pytest.raises(sb.InputError, match=message):
        sb.find_heart_bursts(beats_s, STAGES, **keywords)


def test_process_s_needs_a_day_and_a_value_per_epoch():
    with pytest.raises(sb.InputError, match="needs 20 h"):
        sb.fit_process_s(np.ones(900), ["NREM"] * 900)
    with pytest.raises(sb.InputError, match="length of 3600 s"):
        sb.fit_process_s(np.ones(2), ["NREM"] * 900)


def test_the_released_steps_point_to_the_plain_functions():
    with pytest.raises(sb.InputError, match=r"sleepbook\.find_spindles"):
        spindles.detect_spindles(as_raw({"Cz": EEG}), spindles.Parameters().extraction)
    with pytest.raises(sb.InputError, match=r"sleepbook\.find_slow_waves"):
        mouse.find_waves(EEG)


def one_person(study, **values):
    """Give a simulated person's tables, their recording as a Raw, and their marked stages."""
    p = study.Parameters(n_per_group=(1, 0), **values)
    (source,) = study.simulate_cohort(p).sources.values()
    recording = source.open(p.extraction)
    signals = {name: recording.read(i) for i, name in enumerate(recording.labels)}
    raw = as_raw({name: x.uv for name, x in signals.items()}, recording.rates_hz[0])
    return study.extract(source, p.extraction), raw, source.scoring().clean


def test_the_spindle_pipeline_gives_the_same():
    tables, raw, stages = one_person(spindles, simulated_night_h=0.3, aperiodic_sample=0)
    found = sb.find_spindles(raw, stages).sort_values(["start_s", "channel"], ignore_index=True)
    expected = tables["spindles"].sort_values(["start_s", "channel"], ignore_index=True)
    assert_frame_equal(found, expected[list(found)])
    assert len(sb.find_slow_oscillations(raw, stages)) == tables["nights"].n_slow_oscillations[0]


def test_the_heart_brain_pipeline_gives_the_same_from_given_beats(monkeypatch):
    _, raw, _ = one_person(ace, simulated_rate_hz=128)
    monkeypatch.setattr(SimulatedSource, "beat_times", lambda _: sb.find_beats(raw))
    tables, raw, stages = one_person(ace, simulated_rate_hz=128)
    with pytest.warns(UserWarning, match="ECG"):
        scores = sb.burst_coupling(raw, sb.find_beats(raw), stages)
    assert_frame_equal(scores, tables["change_scores"])
    masked = np.zeros(int(stages.duration_s), bool)
    for row in tables["artefacts"].query("channel != 'heart'").itertuples():
        masked[int(row.start_s) : int(row.end_s)] = True
    bursts = sb.find_heart_bursts(sb.find_beats(raw), stages.with_artefacts(masked))
    assert_frame_equal(bursts, tables["bursts"])


def test_the_mouse_pipeline_gives_the_same():
    tables, raw, stages = one_person(mouse, simulated_h=1)
    waves = sb.find_slow_waves(raw, stages)
    assert waves.pop("polarity")[0] == tables["polarity"].polarity[0]
    assert_frame_equal(waves, tables["waves"].drop(columns="hour"), check_dtype=False)


def test_the_nap_pipeline_gives_the_same():
    tables, raw, stages = one_person(nap, simulated_nap_min=5)
    found = sb.band_amplitude(raw.drop_channels(list(tables["bad_channels"].channel)), stages)
    assert_frame_equal(
        found, found[["band", "channel"]].merge(tables["band_amplitude"])[list(found)]
    )
