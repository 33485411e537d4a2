"""Scorings with a row per epoch or event: BIDS, spreadsheets and most vendors' exports."""

import json
import re
from collections import Counter
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbook.errors import InputError, did_you_mean
from sleepbook.io.scorings import clock
from sleepbook.io.scorings.names import code_key, resolve_coding, stage_from_name
from sleepbook.io.scorings.rows import NoStagesError, Rows
from sleepbook.io.text import MISSING, column_name, find_table, read_text, split, to_numbers

_UNITS = {"": 1, "_s": 1, "_sec": 1, "_seconds": 1, "_ms": 1e-3, "_min": 60}


def _timed(names: str) -> dict[str, float]:
    return {name + unit: factor for name in names.split() for unit, factor in _UNITS.items()}


_ONSET = _timed("onset start start_time time début debut beginn zeit inicio")
_DURATION = _timed("duration length durée duree dauer duración duracion durata duur")
_END = _timed("end stop end_time fin ende")
_EVENT = [
    "event",
    "description",
    "trial_type",
    "label",
    "annotation",
    "class",
    "événement",
    "ereignis",
]
_STAGE = ["stage", "stages", "sleep_stage", "state", "stade", "stadium", "score", *_EVENT, "value"]
_EPOCH = ["epoch", "epoch_number", "epoch_no", "epoche", "époque"]
_ARTEFACT = ["artefact", "artifact", "artefacts", "artifacts"]
_FLAGS = dict.fromkeys(["1", "true", "yes", "y", "x", "*"], True)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", *MISSING], False)
_SAMPLE = 300  # lines from which the layout is told


def with_clock_times(lines: dict[int, str], column: str | None) -> Rows | None:
    """Read rows that have a clock time, as RemLogic, Noxturnal, DOMINO, Sirenia and SleepSign's.

    Columns are told by their content, so the header may be in any language, or absent.
    """
    for separator in "\t;,|":
        cells = {n: split(line, separator) for n, line in list(lines.items())[:_SAMPLE]}
        places = {n: _clock_place(row) for n, row in cells.items()}
        place, n_rows = (Counter(p for p in places.values() if p >= 0).most_common(1) or [(0, 0)])[
            0
        ]
        if n_rows >= min(2, len(lines) - 1) and n_rows:
            break
    else:
        return None
    width = Counter(len(cells[n]) for n in cells if places[n] == place).most_common(1)[0][0]
    # A line such as "Scoring time: ..." above the header is no row.
    first = next(
        n
        for n in cells
        if places[n] == place and len(cells[n]) >= width and not cells[n][0].endswith(":")
    )
    rows = {n: split(line, separator) for n, line in lines.items() if n >= first}
    table = pd.DataFrame(
        [(row + [""] * width)[:width] for row in rows.values()], list(rows), dtype=str
    )
    above = [
        row for n, row in cells.items() if n < first and any(re.match(r"[^\W\d]", c) for c in row)
    ]
    names = [column_name(name) for name in above[-1]] if above and len(above[-1]) > place else []
    names += [""] * width
    table.columns = [
        name if name and names.count(name) == 1 else f"column_{i + 1}"
        for i, name in enumerate(names[:width])
    ]

    stamps = [
        name for name in table if table[name].head(_SAMPLE).str.fullmatch(clock.STAMP).mean() > 0.5
    ]
    dates = [
        name for name in table if table[name].head(_SAMPLE).str.fullmatch(clock.DATE).mean() > 0.5
    ]
    stamps = [name for name in stamps if name not in dates] or [table.columns[place]]
    if (
        any(name in _ONSET and name not in stamps + dates for name in table)
        and stamps[0] not in _ONSET
    ):
        return None  # it has onsets in seconds too, which need no alignment
    labels = table[_stage_column(table.drop(columns=stamps), column)]
    timed = table[stamps[0]].str.fullmatch(clock.STAMP)
    for line, label in labels[~timed].items():
        if stage_from_name(label):
            raise InputError(f"line {line}: '{table[stamps[0]][line]}' is not a clock time.")
    table, cells_of = table[timed], table[stamps[0]][timed]
    if dates and dates[0] != stamps[0] and not cells_of.str.contains(r"\d[ T]\d").any():
        cells_of = table[dates[0]] + " " + cells_of
    onsets_s, start = clock.elapsed(cells_of)
    found = pd.DataFrame({"label": labels[timed], "onset_s": onsets_s, "artefact": _flagged(table)})
    if duration := next((name for name in table if name in _DURATION), None):
        as_clock = duration in stamps
        found["duration_s"] = (
            clock.seconds_of_day(table[duration]) if as_clock else _seconds(table, _DURATION)
        )
    elif len(stamps) > 1:
        length_s = (
            clock.seconds_of_day(table[stamps[1]]) - clock.seconds_of_day(table[stamps[0]])
        ) % clock.DAY_S
        if length_s.median() < 3600:  # or the second clock is no end, but the time elapsed
            found["duration_s"] = length_s
    if "elapsed" in stamps[0]:
        shift_s = clock.seconds_of_day(cells_of).min()
        return Rows("a table of elapsed times", found.assign(onset_s=onsets_s + shift_s))
    if any(row[0].lower().startswith(("signal id", "events list")) for row in above):
        return Rows("DOMINO", found, {"a": "ART"}, start)
    return Rows("a table of clock times", found, start=start)


def _clock_place(cells: list[str]) -> int:
    # 13.03.21 would pass for a time, so a cell with a colon goes first.
    found = [i for i, cell in enumerate(cells) if len(cells) > 1 and clock.STAMP.fullmatch(cell)]
    return next((i for i in found if ":" in cells[i]), found[-1] if found else -1)


def with_header(path: Path, column: str | None) -> Rows | None:
    """Read a table whose header names its onsets in seconds, or its epochs."""
    wanted = [column_name(column)] if column else []
    table = find_table(path, {*_ONSET, *_DURATION, *_STAGE, *_EPOCH, *wanted})
    if table is None or table.shape[1] == 1:
        return None
    if table.empty:
        raise NoStagesError("it holds no sleep stages.")
    if table.iloc[0].str.fullmatch(r"\[.*\]|").all():  # a row of units
        table = table.iloc[1:]
    name = _stage_column(table, column)
    found = pd.DataFrame({"label": table[name], "artefact": _flagged(table)})
    onsets_s, durations_s, ends_s = (_seconds(table, names) for names in (_ONSET, _DURATION, _END))
    if onsets_s is not None:
        found["onset_s"] = onsets_s
        if durations_s is not None or ends_s is not None:
            found["duration_s"] = ends_s - onsets_s if durations_s is None else durations_s
    elif epoch := next((name for name in _EPOCH if name in table), None):
        numbers = to_numbers(table[[epoch]], "")[epoch]
        if len(bad := numbers.index[~(numbers >= 0) | (numbers % 1 > 0) | numbers.duplicated()]):
            raise InputError(f"line {bad[0]}: each epoch needs a whole number of its own.")
        found["epoch"] = numbers - min(numbers.min(), 1)
    elif durations_s is not None and (durations_s.diff() <= 0).any():  # rising ones may be ends
        found = found.assign(
            onset_s=durations_s.cumsum().shift(fill_value=0), duration_s=durations_s
        )
    else:
        return with_spans(table.drop(columns=name), found.label)
    return Rows("a table", found, _bids_levels(path, name))


def with_spans(others: pd.DataFrame, labels: pd.Series) -> Rows:
    """Find two unnamed columns that can only be each row's start, and its end or duration."""
    numbers = []
    for name in others:
        with suppress(InputError):
            numbers.append(to_numbers(others[[name]], "")[name])
    staged = labels.map(lambda label: stage_from_name(label) is not None).astype(bool)
    for onsets_s, second in combinations([n for n in numbers if n.notna().all()], 2):
        for durations_s in (second - onsets_s, second):
            ends_s = (onsets_s + durations_s)[staged]
            meets = np.isclose(ends_s.iloc[:-1], onsets_s[staged].iloc[1:], atol=0.011, rtol=0)
            if len(meets) > 1 and meets.mean() > 0.7 and durations_s[staged].median() >= 2:
                table = pd.DataFrame(
                    {"label": labels, "onset_s": onsets_s, "duration_s": durations_s}
                )
                return Rows("a table whose times are taken as seconds", table)
    raise InputError(
        "it does not say when each stage begins. Name the columns onset and duration, in seconds, "
        "or number the epochs in a column named epoch."
    )


def _seconds(table: pd.DataFrame, names: dict[str, float]) -> pd.Series | None:
    name = next((name for name in names if name in table), None)
    return to_numbers(table[[name]], "")[name] * names[name] if name else None


def _stage_column(table: pd.DataFrame, column: str | None) -> str:
    if column and column_name(column) in table:
        return column_name(column)
    stages = {name: _named_stages(table[name]) for name in table}
    headed = [n for n in table if "stage" in n] or [n for n in _STAGE if n in table]
    worded = [
        name
        for name, own in stages.items()
        if (name in _STAGE + headed and own.count())
        or (own.nunique() > 1 and own.notna().mean() > 0.1)
    ] or [name for name, own in stages.items() if own.notna().mean() > 0.5 and not headed]
    if numbered := [name for name in headed if "stage" in name and name not in worded]:
        worded = [name for name in worded if stages[name].notna().mean() > 0.5]
    if len(worded) == 2:
        # RemLogic gives each event the stage that it falls in; only the event column tells which.
        fewer, more = sorted(worded, key=lambda name: stages[name].count())
        if (stages[fewer] == stages[more])[stages[fewer].notna()].all():
            worded = [fewer]
    if not column and len(found := worded or numbered or headed) == 1:
        return found[0]
    cause = f"has no column '{column}'" if column else "has no single column of stages"
    raise (InputError if column or found else NoStagesError)(
        f"it {cause}. Set hypnogram_column to one of: {', '.join(table.columns)}."
        + did_you_mean(column or "", table.columns)
    )


def _named_stages(cells: pd.Series) -> pd.Series:
    worded = cells[cells.str.contains(r"[^\W\d]")]
    stages = cells.map({label: stage_from_name(label) for label in worded.unique()[:1000]})
    return stages.mask(stages.isin(["ART", "UNS"]))


def _flagged(table: pd.DataFrame) -> pd.Series | bool:
    """Read a column that says which rows have an artefact, if there is one."""
    if not (names := [name for name in _ARTEFACT if name in table]):
        return False
    flags = table[names[0]].map(code_key).map(_FLAGS)
    if len(unknown := flags.index[flags.isna()]):
        raise InputError(f"line {unknown[0]}: under '{names[0]}', write 1 or 0.")
    return flags.astype(bool)


def bids_sidecars(path: Path) -> list[Path]:
    """List the JSON files that describe a BIDS events file, the nearest first."""
    if not path.name.endswith("_events.tsv"):
        return []
    folders = [path.parent]
    while folders[-1].name.startswith(("sub-", "ses-", "eeg")):
        folders.append(folders[-1].parent)
    parts = set(path.stem.split("_"))
    found = (sorted(f.glob("*events.json"), key=lambda p: -len(p.name)) for f in folders)
    return [file for files in found for file in files if set(file.stem.split("_")) <= parts]


def _bids_levels(path: Path, column: str) -> dict[str, str]:
    for sidecar in bids_sidecars(path):
        with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
            described = {column_name(k): v for k, v in json.loads(read_text(sidecar)).items()}
            return resolve_coding(described[column]["Levels"])
    return {}
