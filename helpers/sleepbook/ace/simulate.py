"""A simulated cohort of nappers, with raw ECG and four channels of EEG, and what is planted in it.

Means come from the paper's Tables 1 to 5. Spreads marked "ours" are plausible choices.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d

from sleepbook.ace import paper
from sleepbook.ace.coupling import HALF_S, WINDOW_S, WINDOWS
from sleepbook.ace.parameters import Parameters, Simulation
from sleepbook.io.cohort import Cohort
from sleepbook.io.sources import SimulatedSource, Source
from sleepbook.simulate import heart
from sleepbook.simulate.heart import COURSE_HZ, beat_times, smooth_noise, synthetic_ecg
from sleepbook.simulate.people import gathered, group_value, scaled, simulated_people
from sleepbook.simulate.signals import add_dirt, background_density, sample_dirt, staged_noise
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Signal

_STAGES = ("W", "N2", "N3")
_LIKE = {"W": "W", "N1": "N2", "N2": "N2", "N3": "N3", "REM": "N2"}  # the paper omits N1 and REM
_LEAST_GAP_S = 25
_ECTOPIC_PER_H = 8  # ours, at a simulated_dirt of 1
# Table 1: each group's mean; then the SD (ours for age, where the table's cannot be right).
_COVARIATES = {
    "age": ((20.8, 69.99), (1.5, 6.0)),
    "ess": ((7.39, 6.56), (3.4, 4.6)),
    "bmi": ((24.5, 27.7), (4.0, 4.0)),
}
# About the paper's shares of people with a stable bin of the stage.
_REACHED = {"N3": (0.78, 0.5), "REM": (0.45, 0.2)}
_CHANNELS = ("F3-M2", "F4-M1", "C3-M2", "C4-M1")
# The band that is measured, and the wider one whose amplitude is changed.
_BANDS_HZ = {"swa": ((0.5, 1), (0.25, 1.5)), "sigma": ((12, 15), (11, 16))}


def sample_person(group_index: int, effect: float, rng: np.random.Generator) -> tuple[dict, float]:
    """Sample someone's covariates, and the ``lag`` of their coupling in units of change score."""
    row: dict[str, object] = {"sex": rng.choice(["F", "M"])}
    for name, (means, sds) in _COVARIATES.items():
        mean = means[group_index] if name == "age" else group_value(means, group_index, effect)
        value = rng.gamma((mean / sds[group_index]) ** 2, sds[group_index] ** 2 / mean)
        row[name] = round(value, 1 if name == "bmi" else None)
    naps = rng.random() < 0.55
    row |= {"nap_habit": "yes" if naps else "no", "naps_per_week": naps * (1 + rng.poisson(2.8))}
    # Ours: the older vary more, and those who never nap lag, as in the paper's regression.
    lag = rng.normal(0, 0.01 + 0.025 * group_index) + group_index * (-0.02 if naps else 0.025)
    return row, effect * lag


def sample_hypnogram(group_index: int, effect: float, rng: np.random.Generator) -> Hypnogram:
    """Sample a nap of 30-s epochs with the paper's mean minutes; some never reach N3 or REM."""
    epochs = {}
    for name, pair in paper.MINUTES.items():
        chance = min(group_value(_REACHED.get(name, (1, 1)), group_index, effect), 1)
        minutes = group_value(pair, group_index, effect) / chance * rng.gamma(5, 1 / 5)
        epochs[name] = round(2 * minutes) * (rng.random() < chance)
    n1, n2, waso = (
        rng.multinomial(epochs[name], rng.dirichlet([3] * n))
        for name, n in (("N1", 2), ("N2", 3), ("waso", 2))
    )
    order = ["W", "N1", "N2", "N3", "N2", "W", "N1", "N2", "REM", "W", "N1"]
    lengths = [1 + epochs["latency"], n1[0], 2 + n2[0], epochs["N3"], n2[1], waso[0], n1[1], n2[2]]
    lengths += [epochs["REM"], waso[1], 1]
    return Hypnogram.from_epochs(np.repeat(order, lengths), 30)


def by_stage(table: dict, group_index: int, effect: float) -> dict[str, float]:
    """Give a group's value in each stage; at an `effect` of 0 all have the grand mean."""
    grand = float(np.mean(list(table.values())))
    return {stage: scaled(pair[group_index], grand, effect) for stage, pair in table.items()}


def sample_bursts(
    hypnogram: Hypnogram, per_min: dict[str, float], rng: np.random.Generator
) -> np.ndarray:
    """Sample the times of bursts, in s, at each stage's rate and at least 25 s apart."""
    rates = np.array([min(per_min[_LIKE[stage]], 2) for stage in hypnogram.stages]) / 60
    expected = np.r_[0, np.cumsum(rates * np.diff(hypnogram.edges_s))]
    # Steps of mean 1 on the scale of expected bursts, more regular than chance, as real ones are.
    steps = 0.6 + rng.exponential(0.4, int(2 * expected[-1]) + 5)
    counts = np.cumsum(steps) - rng.random() * steps[0]
    times_s = np.interp(counts[counts < expected[-1]], expected, hypnogram.edges_s)
    return times_s[np.diff(times_s, prepend=-np.inf) >= _LEAST_GAP_S]


def sample_scores(
    group_index: int, effect: float, lag: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Sample someone's true change scores: Table 5's means, moved by their `lag`."""
    rows = []
    for measure, by_stage in paper.SCORES.items():
        # Misaligned EEG peaks late, and misaligned RR-HF early.
        shift = lag * np.array([0, -1, 1, 0]) * (-1 if measure == "rr_hf" else 1)
        for stage, pair in by_stage.items():
            scores = effect * (np.array(pair[group_index]) + rng.normal(0, 0.015, 4))
            scores = np.clip(scores + shift, -0.6, 0.6)
            rows += [(stage, measure, *x) for x in zip(WINDOWS, scores, strict=True)]
    return pd.DataFrame(rows, columns=["stage", "measure", "window", "score"])


@dataclass(frozen=True, eq=False)
class _SimulatedNap(SimulatedSource):
    rr_ms: dict[str, float]
    power: dict[str, dict[str, float]]
    bursts_s: np.ndarray
    scores: pd.DataFrame
    rate_hz: int
    seed: int
    dirt: pd.DataFrame
    ectopic_per_h: float

    def signals(self) -> Iterator[tuple[str, Signal]]:
        rng, duration_s = np.random.default_rng(self.seed), self.hypnogram.duration_s
        grid_s = (np.arange(round(duration_s * COURSE_HZ)) + 0.5) / COURSE_HZ
        stages = pd.Series(self.hypnogram.at(grid_s))
        level = gaussian_filter1d(stages.map(_LIKE).map(self.rr_ms).to_numpy(), 5 * COURSE_HZ)
        ecg_hz = max(self.rate_hz, 128)
        breathing_ms = heart.BREATHING_MS * rng.lognormal(0, 0.35) * self._coupling("rr_hf", grid_s)
        breathing_ms *= np.exp(0.2 * smooth_noise(len(grid_s), 4, rng))
        sizes = rng.lognormal(0, 0.22, (2, len(self.bursts_s)))
        depths_ms, widths_s = np.array([[140], [1.6]]) * sizes
        beats_s = beat_times(level, breathing_ms, self.bursts_s, depths_ms, rng, widths_s)
        n_early = rng.poisson(self.ectopic_per_h * duration_s / 3600)
        beats_s[np.unique(rng.integers(1, len(beats_s), n_early))] -= 0.3 * level.min() / 1000
        ecg = synthetic_ecg(beats_s, duration_s, ecg_hz, rng) * (-1 if rng.random() < 0.15 else 1)
        for start in rng.integers(len(ecg), size=rng.poisson(1)):  # a movement, or a loose lead
            stretch = ecg[start : start + 6 * ecg_hz]
            stretch[:] = rng.normal(0, 900, len(stretch)) * (rng.random() < 0.7)

        shared = staged_noise(self.hypnogram, self.rate_hz, self._density, rng)
        n, n_fft = len(shared), next_fast_len(len(shared), real=True)
        hz, t = rfftfreq(n_fft, 1 / self.rate_hz), np.arange(n) / self.rate_hz
        gains = {m: np.interp(t, grid_s, self._gain(m, grid_s, stages, rng)) for m in _BANDS_HZ}
        for label in _CHANNELS:
            own = staged_noise(self.hypnogram, self.rate_hz, self._density, rng)
            eeg = 0.8 * shared + 0.6 * own
            spectrum = rfft(eeg, n_fft)
            for measure, (_, (low, high)) in _BANDS_HZ.items():
                band = irfft(spectrum * ((hz > low) & (hz < high)), n_fft)[:n]
                eeg += (gains[measure] - 1) * band
            yield label, Signal(add_dirt(eeg, label, self.rate_hz, self.dirt, rng), self.rate_hz)
        yield "ECG", Signal(ecg, ecg_hz)

    def _density(self, stage: str, hz: np.ndarray) -> np.ndarray:
        """Give a stage's background, with each band scaled to this person's power."""
        density = background_density(stage, hz)
        for measure, (measured, (low, high)) in _BANDS_HZ.items():
            natural = background_density(stage, np.linspace(*measured)).mean()
            density[(hz > low) & (hz < high)] *= self.power[measure].get(stage, natural) / natural
        return density

    def _gain(
        self, measure: str, grid_s: np.ndarray, stages: pd.Series, rng: np.random.Generator
    ) -> np.ndarray:
        """Give the factor on a band that makes its coupling, and its waxing and waning."""
        gain = self._coupling(measure, grid_s)
        # Sigma comes in spindles, and N2's slow waves in K-complexes and trains.
        sd, length_s, when = (0.5, 0.35, ["N2", "N3"]) if measure == "sigma" else (0.55, 2, ["N2"])
        waxing = np.exp(sd * smooth_noise(len(grid_s), length_s, rng).clip(max=2.5) - sd**2)
        return gain * np.where(stages.isin(when), waxing, 1)

    def _coupling(self, measure: str, grid_s: np.ndarray) -> np.ndarray:
        """Give the factor on an amplitude that makes its planted scores around the bursts."""
        gain = np.ones(len(grid_s))
        scores = self.scores[self.scores.measure == measure].groupby("stage").score.agg(list)
        for burst_s, stage in zip(self.bursts_s, self.hypnogram.at(self.bursts_s), strict=True):
            edges = np.searchsorted(grid_s, burst_s + np.arange(-HALF_S, HALF_S + 1, WINDOW_S))
            score = np.array(scores[_LIKE[stage]])
            gain[edges[0] : edges[-1]] *= np.repeat((1 + score) / (1 - score), np.diff(edges))
        return gain


def simulate_cohort(p: Parameters) -> Cohort:
    """Simulate nappers with the paper's effects times ``effect_scale``.

    At 0 there is no difference between groups or stages in the heart, and no coupling.
    The cohort's ``truth`` holds the planted ``bursts``, ``heart_rate`` and ``change_scores``.
    """
    settings = p.only(Simulation)
    effect = settings.effect_scale
    sources: dict[str, Source] = {}
    people, truth = [], []
    for person in simulated_people(settings):
        group_index, rng = person.group_index, person.rng
        covariates, lag = sample_person(group_index, effect, rng)
        hypnogram = sample_hypnogram(group_index, effect, rng)
        # The SDs between people are about what the standard errors of Tables 3 and 4 imply.
        rates = {}
        for name, spread in (("rr_ms", 0.12), ("bursts_per_min", 0.25)):
            factor = rng.lognormal(-(spread**2) / 2, spread)
            means = by_stage(paper.HEART[name], group_index, effect)
            rates[name] = {s: m * factor * rng.lognormal(0, spread / 4) for s, m in means.items()}
        power = {}
        for measure, table in paper.POWER.items():
            factor = rng.lognormal(-0.1, 0.45)
            power[measure] = {s: factor * group_value(table[s], group_index, effect) for s in table}
        bursts_s = sample_bursts(hypnogram, rates["bursts_per_min"], rng)
        scores = sample_scores(group_index, effect, lag, rng)
        sources[person.who["participant_id"]] = _SimulatedNap(
            *(person.recipe, hypnogram, rates["rr_ms"], power, bursts_s, scores),
            *(settings.simulated_rate_hz, int(rng.integers(2**63))),
            sample_dirt(hypnogram.duration_s, person.dirt, list(_CHANNELS), rng),
            _ECTOPIC_PER_H * person.dirt,
        )
        people.append(person.who | covariates)
        reached = [stage for stage in _STAGES if hypnogram.minutes(stage)]
        planted = {
            "bursts": pd.DataFrame({"stage": hypnogram.at(bursts_s), "time_s": bursts_s}),
            "heart_rate": pd.DataFrame(rates).loc[reached].reset_index(names="stage"),
            "change_scores": scores[scores.stage.isin(reached)],
        }
        truth.append((person, planted))
    table, known = pd.DataFrame(people), gathered(truth)
    return Cohort(table, sources, tuple(table.group.unique()), simulated=True, truth=known)
