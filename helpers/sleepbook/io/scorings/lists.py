"""Scorings in text with no usual header: plain lists, Visbrain, Luna and WFDB."""

import re

import numpy as np
import pandas as pd

from sleepbook.io.scorings import clock
from sleepbook.io.scorings.rows import Rows
from sleepbook.io.scorings.tables import with_spans
from sleepbook.io.text import split, to_numbers
from sleepbook.sleep import stage_names
from sleepbook.sleep.stage_names import NoStagesError, code_key, is_number, stage_from_name

_LUNA_TIME = re.compile(r"\+?[\d.]+|0\+[\d:.]+|e:\d+(:[\d.]+)*|\.\.\.")


def _cells(lines: dict[int, str]) -> dict[int, list[str]]:
    kept = {n: line for n, line in lines.items() if not line.startswith("#")}
    text = "\n".join(list(kept.values())[-20:])
    separator = next((s for s in "\t;,|" if s in text), " ")
    return {n: split(line.rstrip("\t;,| "), separator) for n, line in kept.items()}


def visbrain(lines: dict[int, str]) -> Rows | None:
    """Read Visbrain's stage-duration file, in which the number is each bout's end."""
    marks = [n for n in list(lines)[:20] if re.match(r'(?i)\s*"?\*duration_sec', lines[n])]
    if not marks:
        return None
    cells = {n: row for n, row in _cells(lines).items() if n > marks[0] and row[0][:1] != "*"}
    rows = [[*row, ""][:2] for row in cells.values()]
    table = pd.DataFrame(rows, list(cells), ["label", "end"], str)
    ends_s = to_numbers(table[["end"]], "").end
    onsets_s = ends_s.shift(fill_value=0)
    return Rows("Visbrain", table[["label"]].assign(onset_s=onsets_s, duration_s=ends_s - onsets_s))


def wfdb(lines: dict[int, str]) -> Rows | None:
    """Read the output of WFDB's rdann. A row lasts 30 s unless it states its duration."""
    pattern = (
        r'\s*"?(?:((?:\d+:)+[\d.]+)|\[([\d:.]+)[^]]*\])\s+\d+\s+"+\s+\d+\s+\d+\s+\d+"?[\s;,"]+'
        r"([\w?]+)(?:.*duration: *([\d.]+))?"
    )
    if not any(re.match(pattern, line) for line in list(lines.values())[:10]):
        return None
    found = pd.Series(lines, dtype=str).str.extract(pattern).dropna(subset=2)
    start = None
    if found[1].notna().all():
        onsets_s, start = clock.elapsed(found[1])
    else:
        onsets_s = found[0].map(lambda time: np.polyval(np.array(time.split(":"), float), 60))
    columns = {"onset_s": onsets_s.round(), "duration_s": found[3].astype(float).fillna(30)}
    table = pd.DataFrame({"label": found[2]} | columns)
    return Rows("WFDB annotations", table, stage_names.resolve_coding("rk"), start)


def luna(lines: dict[int, str]) -> Rows | None:
    """Read Luna's .annot: class, perhaps instance and channel, start, stop, and perhaps meta."""
    sample = list(_cells(dict(list(lines.items())[-20:])).values())[-5:]
    at = {3: 1, 4: 2, 5: 3, 6: 3}.get(min(map(len, sample), default=0), 0)
    times = [cell for row in sample[-2:] for cell in row[at : at + 2]]
    marked = any(re.match(r"(\.|\.\.\.)\Z|e:|0?\+\d", cell) for row in sample for cell in row[1:])
    timed = all(_LUNA_TIME.fullmatch(time) or clock.STAMP.fullmatch(time) for time in times)
    if not (at and marked and timed):
        return None
    cells = {n: row for n, row in _cells(lines).items() if len(row) > at + 1}
    cells = {n: row for n, row in cells.items() if row[0].lower() != "class" and row[at] != "."}
    rows = [[row[0], *row[at : at + 2]] for row in cells.values()]
    table = pd.DataFrame(rows, list(cells), dtype=str)
    if table.empty:
        return None
    if at > 1 and not any(map(stage_from_name, table[0].unique())):  # the instance is the stage
        table[0] = [row[1] for row in cells.values()]
    start, relative = None, table[2].str.startswith("+")
    if table[1].str.fullmatch(clock.STAMP).all():
        onsets_s, start = clock.elapsed(table[1])
        starts_s, ends_s = (clock.seconds_of_day(table[i]) for i in (1, 2))
        durations_s = (ends_s - starts_s) % clock.DAY_S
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
    plain = cells.mask(epochs[0].notna() | elapsed_s.notna(), "").to_frame("time")
    plain = to_numbers(plain, "").time.fillna(elapsed_s)
    return plain.fillna((epochs[0] - 1 + side) * epochs[1].fillna(30))


def without_header(lines: dict[int, str], coding: dict[str, str]) -> Rows:
    """Read one stage per line, or rows of a stage and two times."""
    if re.fullmatch(r"\s*\[[^\[\]{}]*\]\s*", text := "".join(lines.values())):  # JSON
        lines = dict(enumerate(text.strip(" []").split(","), 1))
    labels = pd.Series(lines, dtype=str).str.strip(" \t\xa0;,|\"'")
    labels = labels[~labels.str.startswith("#")]
    if len(labels) > 2 and not any(map(stage_from_name, labels.tail(3))):
        cells = _cells(lines)
        width = len(list(cells.values())[-1])
        whole = {n: row for n, row in cells.items() if len(row) == width}
        table = pd.DataFrame.from_dict(whole, "index", str)
        coded = table.loc[:, table.map(code_key).isin(list(coding)).all()].nunique()
        if width > 1 and (coded == coded.max()).sum() == 1:  # a flag has fewer values than stages
            return with_spans(table.drop(columns=coded.idxmax()), table[coded.idxmax()])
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
