"""Reading hypnograms: one stage per line, or a table of onset, duration and stage."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbook.errors import InputError, did_you_mean
from sleepbook.io.stage_names import (
    CODINGS,
    MARK,
    code_key,
    is_number,
    resolve_coding,
    stage_from_name,
)
from sleepbook.io.text import MISSING, column_name, find_table, read_lines, to_numbers
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.summary import stage_minutes

_SECONDS = ("", "_s", "_sec", "_seconds")
_ONSET = [name + unit for name in ("onset", "start", "start_time", "time") for unit in _SECONDS]
_DURATION = [name + unit for name in ("duration", "length") for unit in _SECONDS]
_END = [name + unit for name in ("end", "stop", "end_time") for unit in _SECONDS]
_STAGE = ["stage", "stages", "sleep_stage", "state", "description", "trial_type", "label", "value"]
_EPOCH = ["epoch", "epoch_number"]
_ARTEFACT = ["artefact", "artifact", "artefacts", "artifacts"]
_FLAGS = dict.fromkeys(["1", "true", "yes", "y", "x", "*"], True)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", *MISSING], False)


@dataclass(frozen=True)
class Scoring:
    """A hypnogram and where it came from; for a list, its epoch in s and its empty lines.

    If the file marks artefacts within stages, `marked` has ``ART`` in their place.
    """

    hypnogram: Hypnogram
    source: str
    epoch_s: float | None = None
    n_empty_lines: int = 0
    marked: Hypnogram | None = None

    @property
    def clean(self) -> Hypnogram:
        """The stages, with every artefact as ``ART``."""
        return self.marked or self.hypnogram

    def aligned(self, recording_s: float) -> tuple[Hypnogram, list[str]]:
        """Fit the `clean` stages to a recording of `recording_s` seconds; also give notes.

        Only a table with times may end early, and not before a tenth of the recording. A bare
        list of the wrong length could be misplaced anywhere, so it is refused.
        """
        scored_s = self.hypnogram.duration_s
        lengths = (
            f"The hypnogram {self.source} has a length of {scored_s / 60:.1f} min "
            f"but the recording lasts {recording_s / 60:.1f} min."
        )
        if self.epoch_s and self.n_empty_lines and recording_s - scored_s >= self.epoch_s:
            raise InputError(
                f"{lengths} It has empty lines; if they are unscored epochs, write UNS in them."
            )
        if abs(scored_s - recording_s) <= max(self.epoch_s or 0, 30):
            return self.clean.ending_at(recording_s), []
        if self.epoch_s is not None:
            fitting = self.epoch_s * recording_s / scored_s
            raise InputError(
                f"{lengths} It was read with epoch_s = {self.epoch_s:g}; epochs of {fitting:.3g} s "
                "would fit. Set epoch_s, or check that the two files belong together."
            )
        # Times in minutes or in epochs would cover a sliver of the night.
        if not recording_s / 10 < scored_s < recording_s:
            raise InputError(f"{lengths} Check that they belong together and that times are in s.")
        return self.clean.ending_at(recording_s), [f"{lengths} The rest counts as unscored."]


def read_hypnogram(
    path: Path | str, codes: object = None, column: str | None = None, epoch_s: float = 30.0
) -> Hypnogram:
    """Read a hypnogram from a text file or spreadsheet.

    Parameters
    ----------
    path
        One stage per line, or a table of onset, duration (both in s) and stage.
    codes
        What numbers mean: a named coding or a mapping from number to stage.
    column
        The table's stage column, if its name is unusual or there are several.
    epoch_s
        The epoch length in s, used only if the file gives no times.
    """
    return read_scoring(Path(path), codes, column, epoch_s).hypnogram


def read_scoring(path: Path, codes: object, column: str | None, epoch_s: float) -> Scoring:
    """Read as `read_hypnogram` does, and keep what aligning it to a recording needs."""
    coding = resolve_coding(codes)
    wanted = [column_name(column)] if column else []
    table = find_table(path, {*_ONSET, *_DURATION, *_STAGE, *_EPOCH, *wanted})
    if table is None or table.shape[1] == 1:
        labels, times = _listed_labels(path, coding), None
    else:
        labels = table[_stage_column(table, column, path)]
        times = _times(table, labels, path) if len(table) else None
    if labels.empty:
        raise InputError(
            f"{path} holds no sleep stages. Give one stage per line, or a table with the header "
            "onset, duration, stage."
        )

    flagged = _flagged(table, path) or [False] * len(labels)

    def build(coding: dict[str, str], hide_marked: bool = False) -> Hypnogram:
        stages = [
            "ART" if hide_marked and (flag or stage.endswith(MARK)) else stage.rstrip(MARK)
            for stage, flag in zip(_stages(labels, coding, path), flagged, strict=True)
        ]
        if times is None:
            return Hypnogram.from_epochs(stages, epoch_s)
        try:
            return Hypnogram.from_intervals(*times, stages[: len(times[0])])
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    if not coding and any(is_number(code_key(label)) for label in labels.unique()):
        raise InputError(_ask_for_codes(path, build))
    has_marks = any(flagged) or any(s.endswith(MARK) for s in _stages(labels, coding, path))
    marked = build(coding, hide_marked=True) if has_marks else None
    if times is not None:
        return Scoring(build(coding), path.name, marked=marked)
    n_empty = labels.index[-1] - labels.index[0] + 1 - len(labels)
    return Scoring(build(coding), path.name, epoch_s, n_empty, marked)


def _flagged(table: pd.DataFrame | None, path: Path) -> list[bool]:
    """Read a column that says which rows have an artefact, if there is one."""
    if table is None or table.shape[1] == 1 or not (names := [n for n in _ARTEFACT if n in table]):
        return []
    flags = table[names[0]].map(code_key).map(_FLAGS)
    if len(unknown := flags.index[flags.isna()]):
        raise InputError(f"{path}, line {unknown[0]}: under '{names[0]}', write 1 or 0.")
    return flags.tolist()


def _listed_labels(path: Path, coding: dict[str, str]) -> pd.Series:
    labels = pd.Series(read_lines(path), dtype=str).str.strip(" \t\xa0;,|\"'")
    labels = labels[~labels.str.startswith("#")]
    counts = labels.value_counts()
    for n_titles, label in enumerate(labels):
        # Skipping a misspelt first stage as a title would shift the night by an epoch.
        looks_like_stage = len(label) <= 3 or counts[label] > 1 or is_number(code_key(label))
        if looks_like_stage or stage_from_name(label) or code_key(label) in coding:
            return labels.iloc[n_titles:]
    return labels.iloc[:0]


def _stage_column(table: pd.DataFrame, column: str | None, path: Path) -> str:
    if column and column_name(column) in table:
        return column_name(column)
    found = [name for name in table if "stage" in name] or [n for n in _STAGE if n in table]
    if len(found) == 1 and not column:
        return found[0]
    cause = f"has no column '{column}'" if column else "has no single column of stages"
    raise InputError(
        f"{path} {cause}. Set hypnogram_column to one of: {', '.join(table.columns)}."
        + did_you_mean(column or "", table.columns)
    )


def _times(
    table: pd.DataFrame, labels: pd.Series, path: Path
) -> tuple[np.ndarray, np.ndarray] | None:
    """Give onsets and durations in s, or None for a table of consecutive epochs."""
    onset, duration, end, epoch = (
        next((name for name in names if name in table), None)
        for names in (_ONSET, _DURATION, _END, _EPOCH)
    )
    if onset is None:
        numbers = to_numbers(table[[epoch]], path)[epoch] if epoch else None
        if numbers is not None and numbers.iloc[0] in (0, 1) and (np.diff(numbers) == 1).all():
            return None
        raise InputError(
            f"{path} does not say when each stage begins. Add the columns onset and duration, "
            "in seconds, or number the epochs from 1 without gaps in a column named epoch."
        )
    times = to_numbers(table[[name for name in (onset, duration or end) if name]], path)
    if len(blank := times.index[times.isna().any(axis=1)]):
        raise InputError(f"{path}, line {blank[0]}: a time is missing. Give it in seconds.")
    onsets = times[onset].to_numpy()
    if duration or end:
        return onsets, times[duration].to_numpy() if duration else times[end].to_numpy() - onsets
    steps = np.diff(onsets)
    if len(steps) and np.allclose(steps, steps[0], atol=0.01):
        return onsets, np.r_[steps, steps[0]]
    repeats = np.flatnonzero(labels.to_numpy()[1:] == labels.to_numpy()[:-1])
    if list(repeats) == [len(steps) - 1]:  # a list of changes, whose last row marks the end
        return onsets[:-1], steps
    raise InputError(f"{path} does not say how long its stages last. Add a duration column, in s.")


def _stages(labels: pd.Series, coding: dict[str, str], path: Path) -> list[str]:
    stage_of = {}
    for line, label in labels.drop_duplicates().items():
        stage = coding.get(code_key(label)) or (stage_from_name(label) if label else "UNS")
        if stage is None:
            raise InputError(
                f"{path}, line {line}: '{label[:40]}' is not a known stage. Correct it, or say "
                "what it means in hypnogram_codes."
            )
        stage_of[label] = stage
    return [stage_of[label] for label in labels]


def _ask_for_codes(path: Path, build: Callable[[dict[str, str]], Hypnogram]) -> str:
    message = (
        f"{path} gives stages as numbers, which labs use differently (4 is REM in one coding and "
        "deep sleep in another). Set hypnogram_codes to a mapping such as "
        "{0: W, 1: N1, 2: N2, 3: N3, 5: REM} or to a named coding."
    )
    for name in CODINGS:
        try:
            minutes = stage_minutes(build(resolve_coding(name)))
        except InputError:
            continue
        gives = ", ".join(f"{stage} {value:g}" for stage, value in minutes.items() if value)
        message += f"\n  {name} would give (min): {gives}"
    return message
