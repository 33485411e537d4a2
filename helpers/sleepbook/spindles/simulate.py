"""A simulated cohort of raw two-channel EEG with planted spindles."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sleepbook.io.cohort import Cohort
from sleepbook.io.sources import SimulatedSource, Source
from sleepbook.simulate.people import simulated_people
from sleepbook.simulate.signals import add_at, background_eeg, burst, sample_night, slow_wave
from sleepbook.sleep.signal import Signal
from sleepbook.spindles import plant
from sleepbook.spindles.parameters import Parameters, Simulation
from sleepbook.tables import stack

_CHANNELS = {"left": "C3-M2", "right": "C4-M1"}
_SLOW_OSCILLATIONS_PER_FREE_SLOT = {"N2": 0.2, "N3": 0.95}
_SLOW_OSCILLATION_UV = 45  # the median trough in a real central recording
_MOVEMENTS_PER_H = 4
_AGES = ((27, 20, 45), (68, 60, 81))  # the paper's mean, least and most


@dataclass(frozen=True, eq=False)
class _SimulatedNight(SimulatedSource):
    traits: dict[str, float]
    spindles: pd.DataFrame
    rate_hz: int
    seed: int

    def signals(self) -> Iterator[tuple[str, Signal]]:
        rng = np.random.default_rng(self.seed)
        shared, *own = (
            background_eeg(self.hypnogram, self.rate_hz, rng, self.traits["exponent_shift"])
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
        hours = self.hypnogram.duration_s / 3600
        for start_s in rng.uniform(0, 3600 * hours, rng.poisson(_MOVEMENTS_PER_H * hours)):
            for channel in eeg.values():  # a movement that the scorer did not mark
                muscle = rng.normal(0, 40, 3 * self.rate_hz) * np.hanning(3 * self.rate_hz)
                add_at(channel, muscle + 150 * burst(0.4, 3, self.rate_hz), start_s, self.rate_hz)
        for side, uv in eeg.items():
            yield _CHANNELS[side], Signal(uv, self.rate_hz)

    def _slow_oscillations(self, n_samples: int, rng: np.random.Generator) -> np.ndarray:
        middles_s = ((self.spindles.start_s + self.spindles.end_s) / 2).to_numpy()
        on_so = self.spindles.so_phase_deg.notna().to_numpy()
        # Pairs of a time and the wave's phase at that time.
        anchors = list(zip(middles_s[on_so], self.spindles.so_phase_deg[on_so], strict=True))
        for stage, chance in _SLOW_OSCILLATIONS_PER_FREE_SLOT.items():
            free = plant.slots(self.hypnogram, stage)
            free = free[~np.isin(free // plant.SLOT_S, middles_s // plant.SLOT_S)]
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
    ``participants`` (their traits) and ``spindles``.
    """
    settings = p.only(Simulation)
    sources: dict[str, Source] = {}
    people, traits, spindles, ages = [], [], [], []
    for person in simulated_people(settings):
        who, rng = person.who, person.rng
        # Centred on the paper's group sizes, so that its overall means hold.
        age, sex = settings.effect_scale * np.array(
            [person.group_index - 34 / 77, person.number % 2 - 0.5]
        )
        own = plant.sample_traits(age, sex, rng)
        hypnogram = sample_night(3600 * settings.simulated_night_h, own["deep_share"], rng)
        planted = plant.sample_spindles(own, hypnogram, rng)
        sources[who["participant_id"]] = _SimulatedNight(
            person.recipe, hypnogram, own, planted, p.simulated_rate_hz, int(rng.integers(2**63))
        )
        mean, least, most = _AGES[person.group_index]
        years = round(np.clip(rng.normal(mean, 5), least, most))
        people.append(who | {"age": years, "sex": "MF"[person.number % 2]})
        traits.append(who | {"minutes": hypnogram.minutes("N2", "N3")} | own)
        spindles.append(planted.assign(**who)[[*who, *planted]])
        ages.append(age)
    truth = {"participants": pd.DataFrame(traits), "spindles": stack(spindles)}
    rng = np.random.default_rng([settings.seed, 2])
    memory = plant.sample_memory(
        truth["participants"], np.array(ages), settings.effect_scale, p.memory_items, rng
    )
    table = pd.DataFrame(people).join(memory)
    groups = tuple(table.group.unique())
    return Cohort(table, sources, groups, simulated=True, truth=truth)
