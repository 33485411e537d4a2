"""Electrode sites: their names, places and neighbours."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations

import mne
import numpy as np
import pandas as pd
from scipy.spatial import Delaunay, QhullError

from sleepbook.errors import InputError, did_you_mean

FEWEST_GOOD = 4  # sites from which to interpolate
_OLDER_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "A1": "M1", "A2": "M2"}


@cache
def _montage() -> mne.channels.DigMontage:
    return mne.channels.make_standard_montage("colin27_1005")


@cache
def _spellings() -> dict[str, str]:
    return {name.upper(): name for name in _montage().ch_names} | _OLDER_NAMES


def site_of(name: str) -> str | None:
    """Give a site's standard spelling, or None if it is no site of the 10-5 system."""
    return _spellings().get(name.strip().upper())


def sites_of(names: Iterable[str], parameter: str) -> list[str]:
    """Spell a parameter's sites the standard way, refusing unknown ones."""
    sites = []
    for name in (word for text in names for word in text.replace(";", " ").split()):
        if (site := site_of(name)) is None:
            hint = did_you_mean(name, _montage().ch_names)
            raise InputError(f"'{name}' in {parameter} is no site of the 10-5 system.{hint}")
        sites.append(site)
    return sites


@cache
def _centred_mm() -> dict[str, np.ndarray]:
    places = {name: 1000 * m for name, m in _montage().get_positions()["ch_pos"].items()}
    ring = np.mean([places[name] for name in ("Fpz", "Oz", "T7", "T8")], axis=0)
    return {name: mm - ring for name, mm in places.items()}


def positions_mm(sites: Sequence[str]) -> np.ndarray:
    """Give each site's place on a standard head, from its middle: right, forward and up."""
    return np.array([_centred_mm()[site] for site in sites]).reshape(-1, 3)


def projected(sites: Sequence[str]) -> np.ndarray:
    """Flatten the sites, keeping their angle from the top. The ring of Fpz and Oz is at about 1."""
    x, y, z = positions_mm(sites).T
    radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def neighbours(sites: Sequence[str], limit_mm: float) -> np.ndarray:
    """Give the pairs of indices that a triangulation of the flattened sites joins.

    It also joins distant sites along the rim and across gaps, so pairs beyond `limit_mm`, or over
    twice as far apart as is usual in this cap, are dropped.
    """
    try:
        corners = Delaunay(projected(sites)).simplices
    except (QhullError, ValueError):  # under three sites
        corners = [range(len(sites))]
    pairs = {pair for triangle in corners for pair in combinations(sorted(triangle), 2)}
    edges = np.array(sorted(pairs), int).reshape(-1, 2)
    mm = np.linalg.norm(np.diff(positions_mm(sites)[edges], axis=1)[:, 0], axis=1)
    return edges[mm <= min(limit_mm, 2 * np.median(mm))] if len(edges) else edges


def spline_weights(sites: Sequence[str], bad: Sequence[str]) -> np.ndarray:
    """Give the matrix that replaces the `bad` sites by MNE's spherical splines of the others."""
    with mne.use_log_level("error"):
        # Interpolation is linear, so interpolating an identity matrix gives its weights.
        raw = mne.io.RawArray(np.eye(len(sites)), mne.create_info(list(sites), 1, "eeg"))
        raw.set_montage(_montage()).info["bads"] = list(bad)
        return raw.interpolate_bads(origin=(0, 0.015, 0.04)).get_data()


def amplitudes_at(wanted: Sequence[str], known: pd.Series) -> np.ndarray:
    """Interpolate amplitudes that are `known` by site, as logarithms so that they stay positive."""
    weights = spline_weights([*known.index, *wanted], wanted)
    return np.exp(weights[len(known) :, : len(known)] @ np.log(known.to_numpy()))
