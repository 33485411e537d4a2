"""Which of a recording's channels lie on the scalp, and where on the standard head."""

import re
from functools import cache
from pathlib import Path

import mne
import numpy as np

from sleepbook.errors import InputError, did_you_mean
from sleepbook.io.labels import NO_EEG, NO_SIGNAL, are_sockets, parse_label
from sleepbook.io.recording import Recording, reading
from sleepbook.io.text import read_positions
from sleepbook.nap.parameters import Extraction
from sleepbook.nap.sites import Places, positions_mm, site_of
from sleepbook.wording import some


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
