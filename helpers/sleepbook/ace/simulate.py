"""A simulated cohort of nappers, with raw ECG and four channels of EEG."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d

from sleepbook.ace import plant, published
from sleepbook.ace.parameters import HALF_S, SERIES_HZ, WINDOW_S, Parameters, Simulation
from sleepbook.io.cohort import Cohort
from sleepbook.io.sources import SimulatedSource, Source
from sleepbook.simulate.people import group_value, simulated_people
from sleepbook.simulate.signals import background_density, staged_noise
from sleepbook.sleep.signal import Signal
from sleepbook.tables import stack

BREATHING_MS = 22  # the amplitude of RR's swing with each breath
_CHANNELS = ("F3-M2", "F4-M1", "C3-M2", "C4-M1")
# The band that is measured, and the wider one whose amplitude is changed.
_BANDS_HZ = {"swa": ((0.5, 1), (0.25, 1.5)), "sigma": ((12, 15), (11, 16))}
# The P, Q, R, S and T waves: time from R in s, SD in s, and µV.
_WAVES = [
    *((-0.17, 0.025, 110), (-0.035, 0.011, -110), (0, 0.013, 1000)),
    *((0.035, 0.012, -220), (0.25, 0.05, 260)),
]


def smooth_noise(n: int, sd_s: float, rng: np.random.Generator) -> np.ndarray:
    """Make `n` samples at 4 Hz of noise of SD 1 that changes over about `sd_s` seconds."""
    noise = gaussian_filter1d(rng.normal(size=n), sd_s * SERIES_HZ)
    return noise / noise.std()


def beat_times(
    level_ms: np.ndarray,
    breathing_ms: np.ndarray | float,
    bursts_s: np.ndarray,
    depth_ms: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Make heartbeats from 4-Hz courses of mean RR and breathing, with a dip at each burst."""
    t = (np.arange(len(level_ms)) + 0.5) / SERIES_HZ
    breaths = np.cumsum(rng.uniform(0.22, 0.28) + 0.015 * smooth_noise(len(t), 8, rng)) / SERIES_HZ
    rr_ms = level_ms + breathing_ms * np.sin(2 * np.pi * breaths) + 5 * smooth_noise(len(t), 4, rng)
    for burst_s in bursts_s:
        near = slice(*np.searchsorted(t, [burst_s - 10, burst_s + 10]))
        rr_ms[near] -= depth_ms * np.exp(-0.5 * ((t[near] - burst_s) / 1.5) ** 2)
    # Each interval has the length that the course gives at its closing beat.
    opens_s = np.maximum.accumulate(t - rr_ms / 1000)
    beats = [rng.uniform(0.3, 1)]
    while beats[-1] < opens_s[-1]:
        beats.append(float(np.interp(beats[-1], opens_s, t)))
    return np.array(beats)


def synthetic_ecg(
    beats_s: np.ndarray, duration_s: float, rate_hz: float, rng: np.random.Generator
) -> np.ndarray:
    """Make an ECG in µV with an R peak at each of `beats_s`, a wandering baseline and noise."""
    t = np.arange(round(duration_s * rate_hz)) / rate_hz
    from_r = np.arange(-0.3, 0.5, 0.001)
    shape = sum(uv * np.exp(-0.5 * ((from_r - at) / sd) ** 2) for at, sd, uv in _WAVES)
    latest = beats_s[np.maximum(np.searchsorted(beats_s, t + 0.28) - 1, 0)]
    wander = 80 * np.sin(2 * np.pi * 0.23 * t)
    return np.interp(t - latest, from_r, shape) + wander + 15 * rng.standard_normal(len(t))


@dataclass(frozen=True, eq=False)
class _SimulatedNap(SimulatedSource):
    rr_ms: dict[str, float]
    power: dict[str, dict[str, float]]
    bursts_s: np.ndarray
    scores: pd.DataFrame
    rate_hz: int
    seed: int

    def signals(self) -> Iterator[tuple[str, Signal]]:
        rng, duration_s = np.random.default_rng(self.seed), self.hypnogram.duration_s
        grid_s = (np.arange(round(duration_s * SERIES_HZ)) + 0.5) / SERIES_HZ
        stages = pd.Series(self.hypnogram.at(grid_s))
        level = gaussian_filter1d(stages.map(plant.LIKE).map(self.rr_ms).to_numpy(), 5 * SERIES_HZ)
        ecg_hz = max(self.rate_hz, 128)
        breathing_ms = BREATHING_MS * self._coupling("rr_hf", grid_s)
        beats_s = beat_times(level, breathing_ms, self.bursts_s, 130, rng)
        ecg = synthetic_ecg(beats_s, duration_s, ecg_hz, rng) * (-1 if rng.random() < 0.15 else 1)
        for start in rng.integers(len(ecg), size=rng.poisson(1)):  # a movement, or a loose lead
            stretch = ecg[start : start + 6 * ecg_hz]
            stretch[:] = rng.normal(0, 900, len(stretch)) * (rng.random() < 0.7)

        shared = staged_noise(self.hypnogram, self.rate_hz, self._density, rng)
        n, n_fft = len(shared), next_fast_len(len(shared), real=True)
        hz, t = rfftfreq(n_fft, 1 / self.rate_hz), np.arange(n) / self.rate_hz
        gains = {m: np.interp(t, grid_s, self._gain(m, grid_s, stages, rng)) for m in _BANDS_HZ}
        for label in _CHANNELS:
            eeg = 0.8 * shared + 0.6 * staged_noise(
                self.hypnogram, self.rate_hz, self._density, rng
            )
            spectrum = rfft(eeg, n_fft)
            for measure, (_, (low, high)) in _BANDS_HZ.items():
                eeg += (gains[measure] - 1) * irfft(spectrum * ((hz > low) & (hz < high)), n_fft)[
                    :n
                ]
            yield label, Signal(eeg, self.rate_hz)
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
        """Give the factor on a band that makes its coupling and its spindles."""
        gain = self._coupling(measure, grid_s)
        if measure == "sigma":  # in NREM sleep it comes in spindles
            spindling = np.exp(0.5 * smooth_noise(len(grid_s), 0.35, rng) - 0.25)
            gain *= np.where(stages.isin(["N2", "N3"]), spindling, 1)
        return gain

    def _coupling(self, measure: str, grid_s: np.ndarray) -> np.ndarray:
        """Give the factor on an amplitude that makes its planted scores around the bursts."""
        gain = np.ones(len(grid_s))
        scores = self.scores[self.scores.measure == measure].groupby("stage").score.agg(list)
        for burst_s, stage in zip(self.bursts_s, self.hypnogram.at(self.bursts_s), strict=True):
            edges = np.searchsorted(grid_s, burst_s + np.arange(-HALF_S, HALF_S + 1, WINDOW_S))
            score = np.array(scores[plant.LIKE[stage]])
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
        covariates, lag = plant.sample_person(group_index, effect, rng)
        hypnogram = plant.sample_hypnogram(group_index, effect, rng)
        # The SDs between people are about what the standard errors of Tables 3 and 4 imply.
        heart = {}
        for name, spread in (("rr_ms", 0.12), ("bursts_per_min", 0.25)):
            factor = rng.lognormal(-(spread**2) / 2, spread)
            means = plant.by_stage(published.HEART[name], group_index, effect)
            heart[name] = {
                stage: mean * factor * rng.lognormal(0, spread / 4) for stage, mean in means.items()
            }
        power = {}
        for measure, table in published.POWER.items():
            factor = rng.lognormal(-0.1, 0.45)
            power[measure] = {
                s: factor * group_value(pair, group_index, effect) for s, pair in table.items()
            }
        bursts_s = plant.sample_bursts(hypnogram, heart["bursts_per_min"], rng)
        scores = plant.sample_scores(group_index, effect, lag, rng)
        sources[person.who["participant_id"]] = _SimulatedNap(
            *(person.recipe, hypnogram, heart["rr_ms"], power, bursts_s, scores),
            *(settings.simulated_rate_hz, int(rng.integers(2**63))),
        )
        people.append(person.who | covariates)
        reached = [stage for stage in plant.STAGES if hypnogram.minutes(stage)]
        planted = {
            "bursts": pd.DataFrame({"stage": hypnogram.at(bursts_s), "time_s": bursts_s}),
            "heart_rate": pd.DataFrame(heart).loc[reached].reset_index(names="stage"),
            "change_scores": scores[scores.stage.isin(reached)],
        }
        truth.append({k: t.assign(**person.who)[[*person.who, *t]] for k, t in planted.items()})
    table = pd.DataFrame(people)
    stacked = {name: stack(one[name] for one in truth) for name in truth[0]}
    return Cohort(table, sources, tuple(table.group.unique()), simulated=True, truth=stacked)
