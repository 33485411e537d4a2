"""A simulated cohort of raw two-channel EEG, and the spindles and memory that are planted in it.

Sizes come from the paper's text where it gives them. Its tables were not available, so the
values marked "ours" are plausible choices.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from sleepbook.io.cohort import Cohort
from sleepbook.io.sources import SimulatedSource, Source
from sleepbook.simulate import signals
from sleepbook.simulate.heart import synthetic_ecg
from sleepbook.simulate.people import simulated_people
from sleepbook.simulate.signals import band_noise, burst, sample_dirt, sample_night, slow_wave
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Signal, add_at
from sleepbook.spindles import paper
from sleepbook.spindles.model import TYPES
from sleepbook.spindles.parameters import Parameters, Simulation
from sleepbook.tables import stack

# With this concentration, people's shares have about the paper's SDs of 7 to 9 points.
_CONCENTRATION = 35
# Ours, in the paper's order of size: by type, mean frequency, length and relative amplitude.
_FREQUENCY_HZ = np.array([11.0, 11.2, 11.5, 12.8])
_DURATION_S = np.array([0.85, 1.0, 0.95, 1.15])
_AMPLITUDE = np.array([1.0, 1.05, 0.97, 1.12])
# Slots of this length hold one spindle or slow oscillation each, so planted types stay distinct.
_SLOT_S = 3.0
_CHANNELS = {"left": "C3-M2", "right": "C4-M1"}
_SLOW_OSCILLATIONS_PER_FREE_SLOT = {"N2": 0.2, "N3": 0.95}
_SLOW_OSCILLATION_UV = 45  # the median trough in a real central recording
_ONE_IN = 32  # people has alpha or a heartbeat in their EEG all night, at a simulated_dirt of 1
_AGES = ((27, 20, 45), (68, 60, 81))  # the paper's mean, least and most


def sample_traits(age: float, sex: float, rng: np.random.Generator) -> dict[str, float]:
    """Draw one person.

    `age` and `sex` are contrasts: they differ by ``effect_scale`` between the groups and between
    men and women, and are 0 for everyone in a null cohort.
    """
    means = np.array([paper.SHARES[name] for name in TYPES])
    sds = np.sqrt(means * (1 - means) / (_CONCENTRATION + 1))
    shifted = np.maximum(means + age * sds * [paper.AGE_D[name] for name in TYPES], 0.01)
    shares = rng.dirichlet(_CONCENTRATION * shifted / shifted.sum())
    return {
        **{f"share {name}": share for name, share in zip(TYPES, shares, strict=True)},
        "density_per_min": paper.DENSITY_PER_MIN * rng.gamma(20, 1 / 20),
        # Partial η² of 0.15 (frequency by age), 0.23 and 0.18 (power by age and sex), as d.
        "frequency_shift_hz": 0.45 * (rng.normal() - 0.85 * age),
        "log_gain": 0.13 * (rng.normal() - 1.1 * age + 0.95 * sex),
        # Ours, in the paper's directions.
        "exponent_shift": 0.08 * (rng.normal() - age),
        "deep_share": float(expit(-1.0 + 0.3 * (rng.normal() - age))),
        "coupling_deg": -60 + 15 * rng.normal() - 40 * age,
    }


def slots(hypnogram: Hypnogram, stage: str) -> np.ndarray:
    """Give the middle, in s, of each slot of a stage."""
    middles = np.arange(_SLOT_S / 2, hypnogram.duration_s, _SLOT_S)
    return middles[hypnogram.at(middles) == stage]


def sample_spindles(
    traits: dict[str, float], hypnogram: Hypnogram, rng: np.random.Generator
) -> pd.DataFrame:
    """Draw a night's spindles, with each one's type, time, shape and any slow oscillation."""
    n = rng.poisson(traits["density_per_min"] * hypnogram.minutes("N2", "N3"))
    kind = rng.choice(len(TYPES), n, p=[traits[f"share {name}"] for name in TYPES])
    middle_s = np.full(n, np.nan)
    for stage, here in (("N3", kind == 0), ("N2", kind > 0)):
        free = rng.permutation(slots(hypnogram, stage))[: here.sum()]
        middle_s[np.flatnonzero(here)[: len(free)]] = free
    # The paper: 73% of N3 spindles are on a slow oscillation, and unilateral N2 ones are bimodal.
    on_so = (kind == 1) | ((kind == 0) & (rng.random(n) < 0.73))
    bilateral = (kind == 3) | ((kind < 2) & (rng.random(n) < 0.25))
    mode_hz = np.where(kind == 2, rng.choice([-0.9, 0.9], n), 0)
    frequency_hz = _FREQUENCY_HZ[kind] + mode_hz + traits["frequency_shift_hz"]
    duration_s = np.clip(_DURATION_S[kind] * rng.lognormal(0, 0.18, n), 0.7, 1.7)
    start_s = middle_s + rng.uniform(-0.3, 0.3, n) - duration_s / 2
    phase = rng.vonmises(np.radians(traits["coupling_deg"]), 4, n)
    spindles = pd.DataFrame(
        {
            "type": np.array(TYPES)[kind],
            "start_s": start_s,
            "end_s": start_s + duration_s,
            "hemisphere": np.where(bilateral, "both", rng.choice(["left", "right"], n)),
            "frequency_hz": np.clip(frequency_hz + rng.normal(0, 0.6, n), 9.3, 15.7),
            "amplitude_uv": 21 * _AMPLITUDE[kind] * rng.lognormal(traits["log_gain"], 0.18, n),
            "so_phase_deg": np.where(on_so, np.degrees(phase), np.nan),
        }
    )
    return spindles.dropna(subset="start_s").sort_values("start_s", ignore_index=True)


def sample_memory(
    people: pd.DataFrame, age: np.ndarray, effect: float, n_items: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Draw the counts of the memory tests, with the paper's 6% of scores missing."""
    n = len(people)
    # In the paper, more bilateral spindles go with worse memory in the young alone, and more
    # spindle power with less sleep gain.
    bilateral = (people[f"share {TYPES[3]}"].to_numpy() - paper.SHARES[TYPES[3]]) / 0.07
    young_slope = -0.7 * effect * (age < 0)
    ability = 0.85 * rng.normal(size=n) + young_slope * (bilateral + 0.87 * age) - 0.85 * age
    gain = effect * (0.055 - 0.04 * people.log_gain.to_numpy() / 0.17) + rng.normal(0, 0.08, n)
    counts: dict[str, np.ndarray] = {}
    for condition, sign in (("sleep", 0.5), ("wake", -0.5)):
        known = np.clip(0.45 + 0.14 * ability + sign * gain, 0.01, 0.95)
        recalled = rng.binomial(n_items, known)
        guessed = rng.binomial(n_items - recalled, 0.3)
        lucky = rng.binomial(guessed, 0.5)
        learnt = rng.binomial(n_items, expit(1.2 + 0.6 * ability))
        retained = rng.binomial(learnt, np.clip(known + 0.3, 0, 0.99))
        counts |= {
            f"source_correct_{condition}": recalled + lucky,
            f"source_incorrect_{condition}": guessed - lucky,
            f"afc1_hits_{condition}": learnt,
            f"afc12_hits_{condition}": retained,
            f"afc123_hits_{condition}": rng.binomial(retained, expit(0.3 + 0.3 * ability)),
        }
    for test, link in (("everyday", 0.25), ("delayed_everyday", 0.1)):
        correct = rng.binomial(13, expit(1 + link * ability - 0.12 * age))
        counts |= {f"{test}_correct": correct, f"{test}_incorrect": 13 - correct}
    counts["emq"] = np.round(rng.lognormal(4.1 - 0.15 * age, 0.25))
    table = pd.DataFrame(counts).astype("Int64")
    for prefix in ("afc123", "everyday", "delayed_everyday", "emq"):
        table.loc[rng.random(n) < 0.09, table.columns.str.startswith(prefix)] = pd.NA
    return table


@dataclass(frozen=True, eq=False)
class _SimulatedNight(SimulatedSource):
    traits: dict[str, float]
    spindles: pd.DataFrame
    rate_hz: int
    seed: int
    dirt: pd.DataFrame
    lasting: str

    def signals(self) -> Iterator[tuple[str, Signal]]:
        rng = np.random.default_rng(self.seed)
        shared, *own = (
            signals.background_eeg(self.hypnogram, self.rate_hz, rng, self.traits["exponent_shift"])
            for _ in range(3)
        )
        common = 0.7 * shared + self._slow_oscillations(len(shared), rng)
        gain = np.exp(self.traits["log_gain"])
        eeg = {side: gain * (common + 0.7 * x) for side, x in zip(_CHANNELS, own, strict=True)}
        for s in self.spindles.itertuples():
            phase = rng.uniform(0, 2 * np.pi)
            wave = s.amplitude_uv * burst(s.frequency_hz, s.end_s - s.start_s, self.rate_hz, phase)
            for side in _CHANNELS if s.hemisphere == "both" else [s.hemisphere]:
                add_at(eeg[side], wave, s.start_s + rng.normal(0, 0.02), self.rate_hz)
        if self.lasting == "alpha":
            eeg = {
                s: uv + band_noise(len(uv), self.rate_hz, (8, 11, 6), rng) for s, uv in eeg.items()
            }
        if self.lasting == "ecg":
            beats_s = np.cumsum(rng.normal(1, 0.03, round(1.1 * self.hypnogram.duration_s)))
            ecg = synthetic_ecg(beats_s, self.hypnogram.duration_s, self.rate_hz, rng)
            eeg = {side: uv + 0.06 * ecg for side, uv in eeg.items()}
        for side, name in _CHANNELS.items():
            uv = signals.add_dirt(eeg[side], name, self.rate_hz, self.dirt, rng)
            yield name, Signal(uv, self.rate_hz)

    def _slow_oscillations(self, n_samples: int, rng: np.random.Generator) -> np.ndarray:
        middles_s = ((self.spindles.start_s + self.spindles.end_s) / 2).to_numpy()
        on_so = self.spindles.so_phase_deg.notna().to_numpy()
        # Pairs of a time and the wave's phase at that time.
        anchors = list(zip(middles_s[on_so], self.spindles.so_phase_deg[on_so], strict=True))
        for stage, chance in _SLOW_OSCILLATIONS_PER_FREE_SLOT.items():
            free = slots(self.hypnogram, stage)
            free = free[~np.isin(free // _SLOT_S, middles_s // _SLOT_S)]
            chosen = free[rng.random(len(free)) < chance]
            anchors += [(time_s + rng.uniform(-0.6, 0.6), -90) for time_s in chosen]
        uv = np.zeros(n_samples)
        for time_s, phase_deg in anchors:
            period_s = rng.uniform(1.0, 1.4)
            wave = _SLOW_OSCILLATION_UV * rng.lognormal(0, 0.2) * slow_wave(period_s, self.rate_hz)
            add_at(uv, wave, time_s - (1.5 + phase_deg / 360) * period_s, self.rate_hz)
        return uv


def simulate_cohort(p: Parameters) -> Cohort:
    """Simulate people with the paper's effects times ``effect_scale``.

    Signals are made only when a night is opened. The cohort's ``truth`` holds the planted
    ``participants`` (their traits), ``spindles`` and ``dirt``.
    """
    settings = p.only(Simulation)
    sources: dict[str, Source] = {}
    people, traits, spindles, ages, dirt = [], [], [], [], []
    for person in simulated_people(settings):
        who, rng = person.who, person.rng
        # Centred on the paper's group sizes, so that its overall means hold.
        age = settings.effect_scale * (person.group_index - 34 / 77)
        if settings.simulated_ages:
            halves = np.linspace(*settings.simulated_ages, 3)
            years, who = (
                round(rng.uniform(*halves[person.group_index :][:2])),
                who | {"group": "all"},
            )
            # The paper's groups are 41 years apart, and their difference is spread evenly.
            age = settings.effect_scale * (years - 45) / (_AGES[1][0] - _AGES[0][0])
        sex = settings.effect_scale * (person.number % 2 - 0.5)
        own = sample_traits(age, sex, rng)
        hypnogram = sample_night(3600 * settings.simulated_night_h, own["deep_share"], rng)
        planted = sample_spindles(own, hypnogram, rng)
        seed, (mean, least, most) = int(rng.integers(2**63)), _AGES[person.group_index]
        if not settings.simulated_ages:
            years = round(np.clip(rng.normal(mean, 5), least, most))
        dirt.append(sample_dirt(hypnogram.duration_s, person.dirt, list(_CHANNELS.values()), rng))
        before, now = (int(n * person.dirt / _ONE_IN) for n in (person.number, person.number + 1))
        lasting = ("alpha", "ecg")[now % 2] if now > before else ""
        sources[who["participant_id"]] = _SimulatedNight(
            person.recipe, hypnogram, own, planted, p.simulated_rate_hz, seed, dirt[-1], lasting
        )
        dirt[-1] = dirt[-1].assign(**who)
        people.append(who | {"age": years, "sex": "MF"[person.number % 2]})
        traits.append(who | {"minutes": hypnogram.minutes("N2", "N3"), "lasting": lasting} | own)
        spindles.append(planted.assign(**who)[[*who, *planted]])
        ages.append(age)
    truth = {"participants": pd.DataFrame(traits), "spindles": stack(spindles), "dirt": stack(dirt)}
    rng = np.random.default_rng([settings.seed, 2])
    memory = sample_memory(
        truth["participants"], np.array(ages), settings.effect_scale, p.memory_items, rng
    )
    table = pd.DataFrame(people).join(memory)
    groups = tuple(table.group.unique())
    return Cohort(table, sources, groups, simulated=True, truth=truth)
