"""Electrode sites: their names, places and neighbours, and which of them a recording has."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.spatial import Delaunay, QhullError

from sleepbook.errors import InputError, did_you_mean
from sleepbook.io.labels import NO_EEG, NO_SIGNAL, are_sockets, parse_label
from sleepbook.io.recording import Recording, reading
from sleepbook.io.text import read_positions
from sleepbook.nap.parameters import Extraction
from sleepbook.wording import some

Places = dict[str, np.ndarray]
XYZ = ["x_mm", "y_mm", "z_mm"]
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


def sites_of(names: Iterable[str], parameter: str, own: Iterable[str] = ()) -> list[str]:
    """Spell a parameter's sites as a cap's `own` are, or the standard way. Others are refused."""
    sites, known = [], _spellings() | {name.upper(): name for name in own}
    for name in (word for text in names for word in text.replace(";", " ").split()):
        if name.upper() not in known:
            hint = did_you_mean(name, known.values())
            raise InputError(f"'{name}' in {parameter} is no site of this cap, nor of 10-5.{hint}")
        sites.append(known[name.upper()])
    return sites


@cache
def _centred_mm() -> dict[str, np.ndarray]:
    places = {name: 1000 * m for name, m in _montage().get_positions()["ch_pos"].items()}
    ring = np.mean([places[name] for name in ("Fpz", "Oz", "T7", "T8")], axis=0)
    return {name: mm - ring for name, mm in places.items()}


def positions_mm(sites: Sequence[str], own: Places | None = None) -> np.ndarray:
    """Give each site's place on a standard head, from its middle: right, forward and up."""
    return np.array([(own or {}).get(s, _centred_mm().get(s)) for s in sites]).reshape(-1, 3)


def places_in(amplitude: pd.DataFrame) -> Places:
    """Give the mean place of each ``channel`` in a table, if that has places."""
    means = amplitude.filter(XYZ).groupby(amplitude.channel).mean()
    return dict(zip(means.index, means.to_numpy(), strict=True)) if means.size else {}


def projected(sites: Sequence[str], own: Places | None = None) -> np.ndarray:
    """Flatten the sites, keeping their angle from the top. The ring of Fpz and Oz is at about 1."""
    x, y, z = positions_mm(sites, own).T
    radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def neighbours(sites: Sequence[str], limit_mm: float, own: Places | None = None) -> np.ndarray:
    """Give the pairs of indices that a triangulation of the flattened sites joins.

    It also joins distant sites along the rim and across gaps, so pairs beyond `limit_mm`, or over
    twice as far apart as is usual in this cap, are dropped. `own` has any places not in 10-5.
    """
    try:
        corners = Delaunay(projected(sites, own)).simplices
    except (QhullError, ValueError):  # under three sites
        corners = [range(len(sites))]
    pairs = {pair for triangle in corners for pair in combinations(sorted(triangle), 2)}
    edges = np.array(sorted(pairs), int).reshape(-1, 2)
    mm = np.linalg.norm(np.diff(positions_mm(sites, own)[edges], axis=1)[:, 0], axis=1)
    return edges[mm <= min(limit_mm, 2 * np.median(mm))] if len(edges) else edges


def spline_weights(sites: Sequence[str], bad: Sequence[str], own: Places) -> np.ndarray:
    """Give the matrix that replaces the `bad` sites by MNE's spherical splines of the others."""
    with mne.use_log_level("error"):
        # Interpolation is linear, so interpolating an identity matrix gives its weights.
        raw = mne.io.RawArray(np.eye(len(sites)), mne.create_info(list(sites), 1, "eeg"))
        places = dict(zip(sites, positions_mm(sites, own) / 1000, strict=True))
        raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        raw.info["bads"] = list(bad)
        return raw.interpolate_bads(origin=(0, 0, 0)).get_data()


def amplitudes_at(wanted: Sequence[str], known: pd.Series, own: Places) -> np.ndarray:
    """Interpolate amplitudes that are `known` by site, as logarithms so that they stay positive."""
    weights = spline_weights([*known.index, *wanted], wanted, own)
    return np.exp(weights[len(known) :, : len(known)] @ np.log(known.to_numpy()))


def nearest(
    wanted: Sequence[str], sites: Sequence[str], own: Places, most_mm: float = 30
) -> list[str]:
    """Give the one of a cap's `sites` that is nearest to each `wanted` one, if it is near."""
    mm = np.linalg.norm(positions_mm(wanted, own)[:, None] - positions_mm(sites, own), axis=2)
    return [sites[row.argmin()] for row in mm if row.min(initial=np.inf) < most_mm]


def read_montage(name: str | Path) -> Places:
    """Give the places of one of MNE's montages or of a file, to the right, front and top."""
    known = mne.channels.get_builtin_montages()
    if isinstance(name, str) and name not in known:
        raise InputError(f"The montage '{name}' is no file, nor MNE's.{did_you_mean(name, known)}")
    if Path(name).suffix.lower() in (".csv", ".tsv", ".xlsx"):
        return read_positions(Path(name))
    read = mne.channels.make_standard_montage if name in known else mne.channels.read_custom_montage
    with reading(name), mne.use_log_level("error"):
        return mne.channels.transform_to_head(read(name)).get_positions()["ch_pos"]


def _centred(places: Places) -> tuple[np.ndarray, np.ndarray]:
    """Give each place's direction and distance from the middle of the sphere that fits best."""
    xyz = np.array(list(places.values()))
    middle = np.linalg.lstsq(np.c_[2 * xyz, np.ones(len(xyz))], (xyz**2).sum(axis=1))[0][:3]
    radii = np.linalg.norm(xyz - middle, axis=1, keepdims=True)
    return (xyz - middle) / radii, radii


@cache
def _standard(name: str) -> tuple[np.ndarray, np.ndarray]:
    places = {site: xyz for site, xyz in read_montage(name).items() if site_of(site) == site}
    return _centred(places)[0], positions_mm(list(places))


def on_standard_head(places: Places) -> Places:
    """Put each place among the 10-5 sites that lie in its direction, whatever its unit."""
    if len(places) < 8:  # too few to show the shape of a head
        return {}
    own, radii = _centred(places)
    directions, mm = _standard("colin27_1005")
    if radii.std() < radii.mean() / 100:
        # An idealised cap has Fpz and T7 on the equator of a sphere; MNE's 10-5 has them at 72°.
        directions, mm = _standard("spherical_1005")
        down, around = 0.8 * np.arccos(own[:, 2].clip(-1, 1)), np.arctan2(own[:, 1], own[:, 0])
        own = np.c_[np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)]
    weights = np.exp(150 * (own @ directions.T - 1))
    return dict(zip(places, weights @ mm / weights.sum(axis=1, keepdims=True), strict=True))


def recorded_sites(
    recording: Recording, settings: Extraction
) -> tuple[dict[str, tuple[int, str]], Places]:
    """Give each electrode's channel and reference, and the places of those not in 10-5."""
    montage = read_montage(settings.montage) if settings.montage else {}
    sockets, names = are_sockets([*recording.labels, *montage]), {}
    for i, label in enumerate(recording.labels):
        site, against = parse_label(label)
        site = re.sub(r"^M(?=[12]$)", "A", site) if sockets and "A" in label.upper() else site
        is_eeg = i not in recording.kinds or site in ("M1", "M2")  # which are often typed MISC
        if is_eeg and not re.search(NO_SIGNAL, against) and not re.search(NO_EEG, label):
            names[i] = site, site_of(against) or against
    given = {names[i][0]: place for i, place in recording.places.items() if i in names}
    given = {name.upper(): place for name, place in montage.items()} or given
    # A standard name means the standard place, so that everyone's is the same.
    own = {n: mm for n, mm in on_standard_head(given).items() if sockets or not site_of(n)}
    found = dict[str, tuple[int, str]]()
    for i, (name, against) in names.items():
        standard = None if sockets and name[0] != "M" else site_of(name)
        if known := (name if name in own else standard):
            if known in found:
                raise InputError(f"{recording.name} has the site {known} twice. Relabel one.")
            found[known] = i, against
    lost = [n for n, _ in names.values() if (site_of(n) or n) not in found and n not in found]
    numbered = [name for name in lost if re.fullmatch(r"[A-Z]{0,4}\d+", name)]
    if not found or (len(numbered) > len(found) and settings.eeg_channels is None):
        cause = "few channels" if found else "no channel"
        raise InputError(
            f"{recording.name} has {cause} with a standard name such as Cz, and no places are "
            f"known for {some(lost, 6)}. Set montage, or rename them with channel_names."
        )
    return found, own
