"""Arousals, artefacts and respiratory events that someone has marked, and where they apply."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sleepbook.io.labels import NO_EEG, parse_label, side_of
from sleepbook.sleep.stage_names import stage_from_name

# The first that fits counts, so a respiratory arousal is an arousal.
_KINDS = {
    "arousal": r"arous|micro.?[eé]veil|micro.?despert|micro.?risvegli|weckreak|\brera\b",
    "artefact": r"art[ei]fa[ckt]|^bad(?![a-z])|electrode.?pop|body.?movement",
    "respiratory": r"[aá]pn[eoé]|hypop|hipop|ipopn",
}
_EVERY_CHANNEL = {"", ".", "all", "eeg", "n/a", "nan"}
_LEAST_S = {"arousal": 3, "artefact": 1, "respiratory": 10}  # for a mark that has no duration


class Mark(NamedTuple):
    """One marked event, in s. `channels` is as the file gives it, and may be empty."""

    start_s: float
    end_s: float
    kind: str
    channels: str


def marks_among(events: Iterable[Sequence]) -> list[Mark]:
    """Pick the marks among events of onset, duration and text. ``TEXT@@C3`` names a channel."""
    marks, kinds = [], dict[str, str | None]()
    for onset_s, duration_s, text in events:
        label, _, channels = text.partition("@@")
        if label not in kinds:
            kinds[label] = _kind_of(label)
        if (kind := kinds[label]) and np.isfinite(onset_s):
            length_s = duration_s if duration_s >= 0.1 else _LEAST_S[kind]
            marks.append(Mark(onset_s, onset_s + length_s, kind, channels))
    return marks


def _kind_of(label: str) -> str | None:
    if stage := stage_from_name(label):
        return "artefact" if stage == "ART" else None
    kind = next((kind for kind, words in _KINDS.items() if re.search(words, label, re.I)), None)
    # An "SpO2 artifact" can last for hours, and is none of the EEG's.
    of_another = re.search(NO_EEG, label) and not re.match("(?i)bad|e[mo]g", label)
    return None if kind == "artefact" and of_another else kind


def _applies(mark: Mark, channel: str) -> bool:
    if mark.channels.strip().casefold() in _EVERY_CHANNEL:
        return True
    named = [parse_label(name)[0] for name in re.split(r"\s*[,;|]\s*", mark.channels.strip())]
    # An apnoea is scored on the airflow and an arousal may be on the chin, yet both reach the EEG.
    on_no_eeg = mark.kind != "artefact" and not (channel and any(map(side_of, named)))
    return on_no_eeg or bool(set(named) & set(parse_label(channel)) - {""})


def marked_seconds(
    marks: Iterable[Mark], channel: str, n_seconds: int, kinds: Sequence[str]
) -> np.ndarray:
    """Give ``marked_KIND`` for each second that a mark of these `kinds` touches on a channel."""
    found = np.full(n_seconds, "", object)
    for mark in marks:
        if mark.kind in kinds and _applies(mark, channel):
            first, last = np.clip([mark.start_s // 1, np.ceil(mark.end_s)], 0, n_seconds)
            found[int(first) : int(last)] = f"marked_{mark.kind}"
    return found
