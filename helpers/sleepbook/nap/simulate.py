"""A simulated cohort of nappers, with 123 channels of EEG, grey-matter maps and reaction times.

Questionnaires and stages follow the paper's tables. It prints no reaction times, so those are ours.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import nibabel as nib
import numpy as np
import pandas as pd
from scipy.fft import irfft
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal import resample_poly

from sleepbook.brain.maps import template
from sleepbook.brain.regions import STAND_IN_MM, distances_mm
from sleepbook.io.cohort import Cohort
from sleepbook.io.images import MapSource
from sleepbook.io.sources import SimulatedSource, Source
from sleepbook.nap import ageing, paper
from sleepbook.nap.amplitude import filter_gains
from sleepbook.nap.parameters import BANDS, Extraction, Parameters, Simulation
from sleepbook.simulate.people import gathered, group_value, simulated_people
from sleepbook.simulate.signals import add_dirt, sample_dirt
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Signal

_SEQUENCE = (1, 3, 2, 4, 2, 1, 4, 3)
_RATE_HZ = 64  # at which the rhythms are made
_NOISE_UV = 0.7
# How much of each rhythm there is in each stage: delta, theta, sigma, and alpha with beta.
_BY_STAGE = {
    "W": (0.4, 0.6, 0.5, 4.0),
    "N1": (0.55, 0.9, 0.5, 1.3),
    "N2": (1.0, 1.0, 1.0, 1.0),
    "N3": (1.5, 1.1, 0.8, 1.0),
    "REM": (0.5, 0.9, 0.35, 1.1),
}


def sample_person(group_index: int, effect: float, rng: np.random.Generator) -> dict[str, object]:
    """Sample someone's row of the participants table."""
    male = rng.random() < 0.5
    row: dict[str, object] = {"sex": "M" if male else "F"}
    for name, (means, sds) in paper.QUESTIONNAIRES.items():
        mean = means[group_index] if name == "age" else group_value(means, group_index, effect)
        sd = sds[group_index] if name == "age" else group_value(sds, group_index, effect)
        value = rng.gamma((mean / sd) ** 2, sd**2 / mean)
        row[name] = round(value, 1 if name.endswith("_h") else None)
    return row | {"etiv": round(rng.normal(1.45e6 + 1.5e5 * male, 1.1e5))}


def sample_hypnogram(
    group_index: int, effect: float, minutes: int, rng: np.random.Generator
) -> Hypnogram:
    """Sample a nap of `minutes` with Table 2's shares of the stages. Some never reach REM."""
    printed = {name[:-4].upper(): row[0] for name, row in paper.MINUTES.items()}
    means = {stage: group_value(pair, group_index, effect) for stage, pair in printed.items()}
    reached = tuple(np.divide(paper.REACHED_REM, paper.SIZES))
    chance = min(group_value(reached, group_index, effect), 1)
    n1, n2, n3 = (means[s] * rng.gamma(k, 1 / k) for s, k in (("N1", 2), ("N2", 10), ("N3", 1.5)))
    rem = means["REM"] / chance * rng.gamma(3, 1 / 3) * (rng.random() < chance)
    wake = 14 * rng.gamma(3, 1 / 3)
    stages = ["W", "N1", "N2", "N3", "N2", "REM", "W", "N1", "N2", "W"]
    lengths = np.r_[wake / 2, n1 / 2, n2 / 3, n3, n2 / 3, rem, wake / 4, n1 / 2, n2 / 3, wake / 4]
    edges = np.round(np.cumsum(lengths) / lengths.sum() * 240).astype(int)
    return Hypnogram.from_epochs(np.repeat(stages, np.diff(edges, prepend=0)), minutes / 4)


def sample_trials(
    group_index: int, effect: float, rng: np.random.Generator
) -> tuple[pd.DataFrame, dict]:
    """Sample 12 blocks of 40 trials before and after the nap, and their true medians in ms."""
    slow = group_value((430, 520), group_index, effect) * rng.lognormal(0, 0.11)
    skill = group_value((75, 45), group_index, effect) * rng.lognormal(0, 0.4)
    blocks, truth = [], dict[str, float]()
    for session, practice in (("pre", 1.0), ("post", 0.95)):
        medians = {"sequence": practice * slow - skill / practice, "random": practice * slow}
        truth |= {f"{kind}_{session}_ms": ms for kind, ms in medians.items()}
        for block in range(12):
            kind = "random" if block % 2 else "sequence"
            cues = np.cumsum(rng.integers(1, 4, 40)) % 4 + 1 if block % 2 else np.tile(_SEQUENCE, 5)
            trill = np.r_[False, False, cues[2:] == cues[:-2]] & bool(block % 2)
            unlearnt = 60 * max(4 - block // 2, 0) / 4 if session == "pre" else 0
            rt_ms = (medians[kind] + unlearnt - 40 * trill) * rng.lognormal(0, 0.13, 40)
            trials = np.arange(1, 41), cues, rng.random(40) < 0.95, rt_ms.round()
            blocks.append(np.broadcast_arrays(session, block + 1, kind, *trials))
    names = ["session", "block", "block_type", "trial", "cue", "correct", "rt_ms"]
    columns = map(np.concatenate, zip(*blocks, strict=True))
    return pd.DataFrame(dict(zip(names, columns, strict=True))), truth


def _densities(hz: np.ndarray) -> np.ndarray:
    """Give the shape of each rhythm's spectrum; the last, alpha with beta, is in µV²/Hz."""
    return np.array(
        [
            hz**2 / (0.3**2 + hz**2) / (1 + (hz / 1.5) ** 3) / (1 + (hz / 4.5) ** 8),
            np.exp(-0.5 * ((hz - 5.2) / 1.7) ** 2),
            np.exp(-0.5 * ((hz - 13.2) / 1.1) ** 2),
            0.5 * np.exp(-0.5 * (hz - 9.7) ** 2) + 0.08 / (1 + (hz / 20) ** 4),
        ]
    )


@dataclass(frozen=True, eq=False)
class _SimulatedNap(SimulatedSource):
    amplitudes: np.ndarray
    bad: dict[str, str]
    rate_hz: int
    seed: int
    dirt: pd.DataFrame

    def signals(self) -> Iterator[tuple[str, Signal]]:
        rng = np.random.default_rng(self.seed)
        scalp = self._scalp(rng)
        for site, uv in zip(ageing.SITES, scalp, strict=True):
            add_dirt(uv, site, _RATE_HZ, self.dirt, rng)
        # The scalp is made against the mastoids' mean, and recorded against FCz.
        sides = 0.2 * (scalp[ageing.SITES.index("TP7")] - scalp[ageing.SITES.index("TP8")])
        online = scalp[ageing.SITES.index("FCz")]
        for site, uv in zip([*ageing.SITES, "M1", "M2"], [*scalp, sides, -sides], strict=True):
            if site != "FCz":
                recorded = resample_poly(uv - online, self.rate_hz, _RATE_HZ)
                noise = rng.standard_normal(len(recorded), np.float32)
                fault = self.bad.get(site)
                recorded += noise * (150 if fault == "noisy" else _NOISE_UV)
                if fault == "dead":
                    recorded = 5 * noise
                yield site, Signal(recorded * (fault != "flat"), self.rate_hz)

    def _scalp(self, rng: np.random.Generator) -> np.ndarray:
        """Mix each rhythm's sources over the sites, giving each band its planted amplitude."""
        n = round(self.hypnogram.duration_s * _RATE_HZ)
        hz, step_hz = np.fft.rfftfreq(n, 1 / _RATE_HZ), _RATE_HZ / n
        densities, stages = _densities(hz), pd.Series(self.hypnogram.at(np.arange(n) / _RATE_HZ))
        by_stage = pd.DataFrame(_BY_STAGE)[stages.unique()].to_numpy()
        courses = gaussian_filter1d(by_stage[:, pd.factorize(stages)[0]], _RATE_HZ / 2)
        slow = gaussian_filter1d(rng.normal(size=n), 0.35 * _RATE_HZ)
        courses[2] *= np.exp(0.5 * slow / slow.std())  # sigma comes in spindles
        asleep = np.flatnonzero(stages.isin(["N2", "N3"]))[: 3600 * _RATE_HZ]
        courses /= courses[:, asleep].mean(axis=1, keepdims=True)

        # Each filter passes a little of the other rhythms. Noise of variance v has a mean
        # envelope of √(πv/2).
        gains = np.array(list(filter_gains(hz, self.rate_hz, Extraction()).values()))
        passed = gains**2 @ densities.T * step_hz
        wanted = 2 / np.pi * self.amplitudes**2 - passed[:, 3:]
        powers = np.linalg.solve(passed[:, :3], wanted).clip(min=0)
        scalp, mixing = np.zeros((len(ageing.SITES), n), np.float32), ageing.mixing(45)
        powers = np.vstack([powers, np.ones(len(scalp))])
        for density, course, power in zip(densities, courses, powers, strict=True):
            size = (np.sqrt(density * _RATE_HZ * n) / 2).astype(np.float32)
            white = rng.standard_normal((mixing.shape[1], 2 * len(hz)), np.float32).view("c8")
            sources = irfft(white * size, n) * course.astype(np.float32)
            scalp += (mixing * np.sqrt(power)[:, None]).astype(np.float32) @ sources
        return scalp


@cache
def _anatomy(voxel_mm: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the template, a bump on each stand-in region, and the weights of its mean."""
    image = template(voxel_mm)
    mm = np.array(list(distances_mm(image.affine, image.shape).values()))
    sigma = 3 / voxel_mm
    means = [
        gaussian_filter((inside / inside.sum()).astype("f4"), sigma) for inside in mm <= STAND_IN_MM
    ]
    bumps = np.exp(-0.5 * (mm / 9) ** 2).reshape(len(mm), -1)
    return image.get_fdata(dtype=np.float32), bumps, np.reshape(means, bumps.shape)


def _grey_matter(gmv: np.ndarray, level: float, voxel_mm: int, seed: int) -> nib.Nifti1Image:
    """Make an unsmoothed map whose stand-in regions will have the planted means."""
    grey, bumps, means = _anatomy(voxel_mm)
    white = np.random.default_rng(seed).standard_normal(grey.shape, "f4")
    noise = gaussian_filter(white, 5 / voxel_mm)
    volume = (level * grey * np.exp(0.18 * noise / noise.std())).ravel()
    for _ in range(8):  # the bumps overlap a little, so their sizes are found in turns
        volume = volume * np.exp(0.9 * np.log(gmv / (means @ volume)).astype("f4") @ bumps)
    return nib.Nifti1Image(volume.reshape(grey.shape).astype("f4"), template(voxel_mm).affine)


def simulate_cohort(p: Parameters) -> Cohort:
    """Simulate nappers with the paper's effects times ``effect_scale``.

    The cohort's ``truth`` holds ``band_amplitude``, ``bad_channels``, ``roi_gmv`` and
    ``reaction_times``.
    """
    settings = p.only(Simulation)
    effect = settings.effect_scale
    sources: dict[str, Source] = {}
    maps: dict[str, MapSource] = {}
    people, planted = [], []
    for person in simulated_people(settings):
        who, group_index, rng = person.who["participant_id"], person.group_index, person.rng
        people.append(person.who | sample_person(group_index, effect, rng))
        gmv = ageing.sample_gmv(group_index, effect, float(str(people[-1]["etiv"])), rng)
        amplitudes = ageing.sample_amplitudes(group_index, effect, gmv, rng)
        recorded = [site for site in ageing.SITES if site != "FCz"]
        faulty = rng.choice(recorded, rng.poisson(person.dirt), replace=False)
        bad = {str(site): str(rng.choice(["flat", "noisy", "dead"])) for site in faulty}
        hypnogram = sample_hypnogram(group_index, effect, settings.simulated_nap_min, rng)
        seed = int(rng.integers(2**63))
        level = group_value((0.74, 0.67), group_index, effect) * rng.lognormal(0, 0.05)
        maps[who] = partial(_grey_matter, gmv.to_numpy(), level, settings.simulated_voxel_mm, seed)
        trials, medians = sample_trials(group_index, effect, rng)
        dirt = sample_dirt(hypnogram.duration_s, person.dirt, ageing.SITES, rng)
        sources[who] = _SimulatedNap(
            person.recipe, hypnogram, amplitudes, bad, settings.simulated_rate_hz, seed, dirt
        )
        sites = pd.MultiIndex.from_product([BANDS, ageing.SITES], names=["band", "channel"])
        tables = {
            "band_amplitude": pd.Series(amplitudes.ravel(), sites).reset_index(name="amplitude_uv"),
            "bad_channels": pd.DataFrame(bad.items(), columns=["channel", "reason"]),
            "roi_gmv": gmv.rename_axis("roi").reset_index(name="gmv"),
            "reaction_times": pd.DataFrame([medians]),
            "trials": trials,
        }
        planted.append((person, tables))
    truth = gathered(planted)
    table, extras = pd.DataFrame(people), {"trials": truth.pop("trials").drop(columns="group")}
    groups = tuple(table.group.unique())
    return Cohort(table, sources, groups, simulated=True, truth=truth, maps=maps, extras=extras)
