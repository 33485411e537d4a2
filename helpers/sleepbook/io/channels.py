"""Finding a derivation such as C3-M2 among a recording's channels, and referencing it once."""

import re

import numpy as np

from sleepbook.errors import InputError
from sleepbook.io.recording import Recording
from sleepbook.sleep.signal import Signal, clipped_seconds, dead_seconds, resample

_SAME_SITE = {"A1": "M1", "A2": "M2"}
NO_EEG = (
    r"(?i)e[ck]g|eog|emg|^[lr]oc|chin|leg|resp|flow|thor|abd|s[pa]o2|co2|pleth|pulse|snor|posit|"
    r"pressure|temperat|\bph\b"
)


def parse_label(label: str) -> tuple[str, str]:
    """Split a label such as ``EEG C3-A2`` into site and reference; ``""`` if it names none."""
    text = re.sub(r"^(EEG|PSG|EOG|EMG)[ _:-]+(?=\w)", "", label.upper().strip(" ."))
    text = re.sub(r"^([A-Z]{1,2}[\dZ])([AM][12])$", r"\1-\2", text)
    site, *rest = re.split(r"\s*[-–:/_]\s*|\s+", text, maxsplit=1)
    reference = rest[0] if rest else ""
    return _SAME_SITE.get(site, site), _SAME_SITE.get(reference, reference)


def side_of(label: str) -> str | None:
    """Give ``left``, ``right`` or ``midline`` for a 10-20 site, and None for any other label."""
    found = re.fullmatch(r"(?:FP|AF|F[CT]?|CP?|TP?|PO?|O)(\d+|Z)", parse_label(label)[0])
    if not found:
        return None
    return "midline" if found[1] == "Z" else "left" if int(found[1]) % 2 else "right"


def refuse_sockets(labels: list[str]) -> None:
    """Refuse labels such as BioSemi's, in which C3 is not the site C3."""
    if {"A3", "B3"} <= {parse_label(label)[0] for label in labels}:
        raise InputError("the labels number a cap's sockets (A1, A2, A3), not its 10-20 sites.")


def choose_channels(labels: list[str], wanted: str) -> tuple[int, int | None]:
    """Give the index of the channel to read for `wanted`, and of one to subtract or None.

    In order of preference: the derivation ready-made; its site and reference, if both were
    recorded against the same electrode; the site alone, against whatever it was recorded.
    """
    site, reference = parse_label(wanted)
    parsed = [parse_label(label) for label in labels]
    if reference:
        refuse_sockets(labels)
    # Impedance traces carry their electrode's name too.
    at_site = [i for i, (s, r) in enumerate(parsed) if s == site and not re.search(r"\bIMP", r)]
    choices: list[list[tuple[int, int | None]]] = [
        [(i, None) for i, label in enumerate(labels) if label.casefold() == wanted.casefold()],
        [(i, None) for i in at_site if parsed[i][1] == reference],
        [(i, j) for i in at_site for j, p in enumerate(parsed) if p == (reference, parsed[i][1])],
        [(i, None) for i in at_site],
    ]
    for found in choices:
        if len(found) == 1:
            return found[0]
        if found:
            names = ", ".join(labels[i] for pair in found for i in pair if i is not None)
            raise InputError(f"several channels fit ({names}). Name one, or relabel duplicates.")
    raise InputError(f"there is no such channel. The file has: {', '.join(labels)}.")


def read_derivation(
    recording: Recording, wanted: str, any_unit: bool = False
) -> tuple[str, Signal]:
    """Read a derivation such as ``C3-M2``, touching only the channels that it needs.

    `any_unit` accepts an unknown unit, for a signal such as ECG whose scale does not matter.

    Returns
    -------
    name : str
        What was read, which differs from `wanted` if the file lacks that reference.
    signal : Signal
        In µV, at the channel's own rate.
    """
    index, minus = choose_channels(recording.labels, wanted)
    signal = recording.read(index, any_unit)
    if minus is None:
        label = recording.labels[index]
        return wanted if parse_label(label) == parse_label(wanted) else label, signal
    reference = recording.read(minus, any_unit)
    # The difference would pass for EEG with either electrode dead. A reference that is constant
    # throughout is the one that was recorded against.
    checked = [signal] if np.ptp(reference.uv) == 0 else [signal, reference]
    second = (np.arange(len(signal.uv)) / signal.rate_hz).astype(int)
    dead = np.any([dead_seconds(s).take(second, mode="clip") for s in checked], axis=0)
    if reference.rate_hz != signal.rate_hz:
        reference = resample(reference, signal.rate_hz)
    n = min(len(signal.uv), len(reference.uv))
    uv = np.where(dead[:n], np.nan, signal.uv[:n] - reference.uv[:n])
    seconds = np.concatenate([np.flatnonzero(clipped_seconds(s)) for s in checked])
    return wanted, Signal(uv, signal.rate_hz, seconds)
