"""A model of how age changes grey matter and the scalp, for the simulator and the experiments.

Grey matter follows the paper's Table 3. The paper prints no amplitudes, so those are ours, sized
to give about its t values and slopes.
"""

from functools import cache

import numpy as np
import pandas as pd

from sleepbook.brain.regions import REGIONS
from sleepbook.nap.parameters import BANDS
from sleepbook.nap.sites import positions_mm
from sleepbook.simulate.people import group_value

SITES = """
    Fp1 Fpz Fp2 AFp1 AFp2 AF7 AF3 AFz AF4 AF8 AFF5h AFF3h AFF1h AFF2h AFF4h AFF6h F9 F7 F5 F3 F1 Fz
    F2 F4 F6 F8 F10 FFT7h FFC5h FFC3h FFC1h FFC2h FFC4h FFC6h FFT8h FT9 FT7 FC5 FC3 FC1 FCz FC2 FC4
    FC6 FT8 FT10 FTT7h FCC5h FCC3h FCC1h FCC2h FCC4h FCC6h FTT8h T7 C5 C3 C1 Cz C2 C4 C6 T8 TTP7h
    CCP5h CCP3h CCP1h CCP2h CCP4h CCP6h TTP8h TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 TPP7h CPP5h CPP3h
    CPP1h CPP2h CPP4h CPP6h TPP8h P9 P7 P5 P3 P1 Pz P2 P4 P6 P8 P10 PPO9h PPO5h PPO1h PPO2h PPO6h
    PPO10h PO9 PO7 PO3 POz PO4 PO8 PO10 POO9h POO1 POO2 POO10h O1 Oz O2 OI1h OI2h Iz FTT9h
""".split()  # noqa: SIM905
_GMV_SD = 0.095  # of a region's mean
_SHARED = 0.3  # of that variance, between regions
_FRONTAL_DELTA_UV = (38.0, 27.0)
_MEDIATED = 0.71  # the share of the loss of frontal delta that is due to frontal medial cortex


@cache
def near(site: str, sd_mm: float) -> np.ndarray:
    """Give a bump of height 1 around a site, at each of `SITES`."""
    mm = np.linalg.norm(positions_mm(SITES) - positions_mm([site]), axis=1)
    return np.exp(-0.5 * (mm / sd_mm) ** 2)


@cache
def mixing(sd_mm: float) -> np.ndarray:
    """Give weights that turn 31 independent sources into smooth fields of SD 1 over `SITES`."""
    weights = np.column_stack([near(site, sd_mm) for site in SITES[::4]])
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def sample_gmv(group_index: int, effect: float, etiv: float, rng: np.random.Generator) -> pd.Series:
    """Sample someone's regional grey matter around Table 3's means."""
    pairs = {name.rsplit("_", 1)[0] for name in REGIONS}
    both_sides = dict(zip(sorted(pairs), rng.normal(size=len(pairs)), strict=True))
    overall = 0.9 * rng.normal() + 0.44 * (etiv - 1.525e6) / 1.33e5
    values = {}
    for name, region in REGIONS.items():
        own = 0.9 * both_sides[name.rsplit("_", 1)[0]] + 0.44 * rng.normal()
        z = np.sqrt(_SHARED) * overall + np.sqrt(1 - _SHARED) * own
        mean = group_value(region.published, group_index, effect)
        values[name] = mean + _GMV_SD * sum(region.published) / 2 * z
    return pd.Series(values)


def sample_amplitudes(
    group_index: int, effect: float, gmv: pd.Series, rng: np.random.Generator, links: float = 1
) -> np.ndarray:
    """Sample amplitudes in µV, bands × `SITES`. At a `links` of 0, grey matter plays no part."""

    def own(pair: tuple[float, float]) -> float:
        return group_value(pair, group_index, effect)

    def beyond_group(name: str) -> float:
        return links * effect * (gmv[name] - own(REGIONS[name].published))

    lost = np.subtract(*_FRONTAL_DELTA_UV) / np.subtract(*REGIONS["frontal_medial"].published)
    slope = _MEDIATED * lost
    putamen, young = beyond_group("putamen_left"), 1 - group_index
    frontal_uv = [
        own(_FRONTAL_DELTA_UV) + slope * beyond_group("frontal_medial") + rng.normal(0, 5.5),
        own((9.6, 7.7)) + 56.37 * young * putamen + rng.normal(0, 1.3),
        own((5.0, 4.3)) + (24 * young - 12) * putamen + rng.normal(0, 0.8),
    ]
    shapes = 0.5 + 0.5 * np.array([near("Fz", 85), near("FCz", 80), near("Cz", 80)])
    ageing = np.array(
        [
            0.13 * near("Fpz", 45) - 0.06 * near("FCz", 40) - 0.07 * near("Pz", 40),
            -0.08 * near("FFCz", 40),
            0.08 * (near("CP5", 35) + near("CP6", 35)) - 0.11 * near("FFCz", 45),
        ]
    )
    personal = 0.055 * (mixing(40) @ rng.normal(size=(31, 3))).T
    shapes *= np.exp(effect * group_index * ageing + personal)
    levels = np.maximum(frontal_uv, [8, 2.5, 1.5]) / np.average(shapes, 1, near("Fz", 18))
    amplitudes = shapes * levels[:, None]
    moderated = amplitudes[0] + 116.10 * young * putamen * np.minimum(1.15 * near("PPOz", 55), 1)
    amplitudes[BANDS.index("delta")] = np.maximum(moderated, amplitudes[0] / 3)
    return amplitudes
