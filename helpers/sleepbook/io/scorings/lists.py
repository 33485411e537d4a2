"""Scorings in text with no usual header: plain lists, Visbrain, Luna and WFDB."""

import re

import numpy as np
import pandas as pd

from sleepbook.io.scorings import clock
from sleepbook.io.scorings.rows import Rows
from sleepbook.io.scorings.tables import with_spans
from sleepbook.io.text import split, to_numbers
from sleepbook.sleep.stage_names import (
    NoStagesError,
    code_key,
    is_number,
    resolve_coding,
    stage_from_name,
)

_LUNA_TIME = re.compile(r"\+?[\d.]+|0\+[\d:.]+|e:\d+(:[\d.]+)*|\.\.\.")


def _cells(lines: dict[int, str]) -> dict[int, list[str]]:
    kept = {n: line for n, line in lines.items() if not line.startswith("#")}
    text = "\n".join(list(kept.values())[-20:])
    separator = next((s for s in "\t;,|" if s in text), " ")
    return {n: split(line.rstrip("\t;,| "), separator) for n, line in kept.items()}


def visbrain(lines: dict[int, str]) -> Rows | None:
    """Read Visbrain's stage-duration file, in which the number is each bout's end."""
    marks = [
        n for n, line in list(lines.items())[:20] if re.match(r'(?i)\s*"?\*duration_sec', line)
    ]
    if not marks:
        return None
    cells = {n: row for n, row in _cells(lines).items() if n > marks[0] and row[0][:1] != "*"}
    table = pd.DataFrame(
        [[*row, ""][:2] for row in cells.values()], list(cells), ["label", "end"], str
    )
    ends_s = to_numbers(table[["end"]], "").end
    onsets_s = ends_s.shift(fill_value=0)
    return Rows("Visbrain", table[["label"]].assign(onset_s=onsets_s, duration_s=ends_s - onsets_s))


def wfdb(lines: dict[int, str]) -> Rows | None:
    """Read the output of WFDB's rdann, which has a row per 30-s epoch."""
    pattern = r'\s*"?((?:\d+:)+[\d.]+)\s+\d+\s+"+\s+\d+\s+\d+\s+\d+"?[\s;,"]+(\w+)'
    if not any(re.match(pattern, line) for line in list(lines.values())[:10]):
        return None
    found = {n: match for n, line in lines.items() if (match := re.match(pattern, line))}
    onsets_s = [np.polyval(np.array(m[1].split(":"), float), 60).round() for m in found.values()]
    columns = {"label": [m[2] for m in found.values()], "onset_s": onsets_s, "duration_s": 30.0}
    return Rows("WFDB annotations", pd.DataFrame(columns, list(found)), resolve_coding("rk"))


def luna(lines: dict[int, str]) -> Rows | None:
    """Read Luna's .annot: class, perhaps instance and channel, start, stop, and perhaps meta."""
    sample = list(_cells(dict(list(lines.items())[-20:])).values())[-5:]
    at = {3: 1, 4: 2, 5: 3, 6: 3}.get(min(map(len, sample), default=0), 0)
    times = [cell for row in sample[-2:] for cell in row[at : at + 2]]
    marked = any(
        cell in (".", "...") or re.match(r"e:|0?\+\d", cell) for row in sample for cell in row[1:]
    )
    if not (
        at and marked and all(_LUNA_TIME.fullmatch(t) or clock.STAMP.fullmatch(t) for t in times)
    ):
        return None
    cells = {
        n: row
        for n, row in _cells(lines).items()
        if len(row) > at + 1 and row[0].lower() != "class" and row[at] != "."
    }
    table = pd.DataFrame(
        [[row[0], *row[at : at + 2]] for row in cells.values()], list(cells), dtype=str
    )
    if table.empty:
        return None
    if at > 1 and not any(map(stage_from_name, table[0].unique())):  # the instance is the stage
        table[0] = [row[1] for row in cells.values()]
    start, relative = None, table[2].str.startswith("+")
    if table[1].str.fullmatch(clock.STAMP).all():
        onsets_s, start = clock.elapsed(table[1])
        durations_s = (
            clock.seconds_of_day(table[2]) - clock.seconds_of_day(table[1])
        ) % clock.DAY_S
    else:
        onsets_s = _luna_seconds(table[1], 0)
        stops = table[2].mask(table[2] == ".", table[1]).mask(relative | (table[2] == "..."), "")
        durations_s = _luna_seconds(stops, 1) - onsets_s
    durations_s[relative] = to_numbers(table[relative][[2]], "")[2]
    open_ended = table[2] == "..."
    durations_s[open_ended] = -onsets_s[open_ended].diff(-1)
    if open_ended[table[0].map(stage_from_name).notna()].all():
        durations_s[open_ended] = np.nan  # each then lasts until the next stage
    found = pd.DataFrame({"label": table[0], "onset_s": onsets_s, "duration_s": durations_s})
    found["channel"] = [row[2] if at == 3 else "" for row in cells.values()]
    return Rows("Luna", found, start=start)


def _luna_seconds(cells: pd.Series, side: int) -> pd.Series:
    """Convert seconds, and epochs such as e:12 or e:12:20 at their start (0) or end (1)."""
    epochs = cells.str.extract(r"^e:(\d+)(?::([\d.]+))?(?::[\d.]+)?$").astype(float)
    elapsed_s = clock.seconds_of_day(cells.str.removeprefix("0+"))
    plain = to_numbers(
        cells.mask(epochs[0].notna() | elapsed_s.notna(), "").to_frame("time"), ""
    ).time
    plain = plain.fillna(elapsed_s)
    return plain.fillna((epochs[0] - 1 + side) * epochs[1].fillna(30))


def without_header(lines: dict[int, str], coding: dict[str, str]) -> Rows:
    """Read one stage per line, or rows of a stage and two times."""
    labels = pd.Series(lines, dtype=str).str.strip(" \t\xa0;,|\"'")
    labels = labels[~labels.str.startswith("#")]
    if len(labels) > 2 and not any(map(stage_from_name, labels.tail(3))):
        cells = _cells(lines)
        width = len(list(cells.values())[-1])
        table = pd.DataFrame.from_dict(
            {n: r for n, r in cells.items() if len(r) == width}, "index", str
        )
        for name in table if width > 1 else ():
            if (staged := table[name].map(stage_from_name).notna()).mean() > 0.3:
                table = table[staged.cummax()]
                return with_spans(table.drop(columns=name), table[name])
    counts = labels.value_counts()
    for n_titles, label in enumerate(labels):
        # Skipping a misspelt first stage as a title would shift the night by an epoch.
        looks_like_stage = len(label) <= 3 or counts[label] > 1 or is_number(code_key(label))
        if looks_like_stage or stage_from_name(label) or code_key(label) in coding:
            return Rows("a list", labels.iloc[n_titles:].to_frame("label"))
    raise NoStagesError(
        "it holds no sleep stages. Give one stage per line, or a table with the header onset, "
        "duration, stage."
    )
