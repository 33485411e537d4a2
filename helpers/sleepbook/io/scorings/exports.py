"""Rows with a clock time, as RemLogic, Noxturnal, DOMINO, Sirenia and SleepSign export them.

Columns are told by their content, so the header may be in any language, or absent.
"""

import re
from collections import Counter

import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.scorings import clock, columns
from sleepbook.io.scorings.rows import Rows
from sleepbook.io.text import column_name, split
from sleepbook.sleep.stage_names import stage_from_name

_SAMPLE = 300  # lines from which the layout is told


def with_clock_times(lines: dict[int, str], column: str | None) -> Rows | None:
    """Read the file if its rows have clock times."""
    if (table := _table(lines)) is None:
        return None
    stamps, dates = _time_columns(table.head(_SAMPLE))
    if not stamps or (
        stamps[0] not in columns.ONSET and set(table) - {*stamps, *dates} & set(columns.ONSET)
    ):
        return None  # any onsets in seconds need no alignment
    name = columns.stage_column(table.drop(columns=stamps + dates), column)
    timed = table[stamps[0]].str.fullmatch(clock.STAMP)
    for line, label in table[name][~timed].items():
        if stage_from_name(label):
            raise InputError(f"line {line}: '{table[stamps[0]][line]}' is not a clock time.")
    table = table[timed]
    times = table[stamps[0]]
    if dates and not times.str.contains(r"\d[ T]\d").any():
        times = table[dates[0]].str.removesuffix(" 00:00:00") + " " + times
    onsets_s, start = clock.elapsed(times)
    found = pd.DataFrame({"label": table[name], "onset_s": onsets_s})
    found["artefact"] = columns.flagged(table)
    found["duration_s"] = _durations_s(table, stamps)
    if "elapsed" in stamps[0]:
        found["onset_s"] += start.second
    events = columns.with_events(found, table, name)
    if "elapsed" in stamps[0]:
        return Rows("a table of elapsed times", found, column=name, events=events)
    if any(re.match("(?i)signal id|events list", line) for line in list(lines.values())[:10]):
        return Rows("DOMINO", found, {"a": "ART"}, start)
    return Rows("a table of clock times", found, start=start, column=name, events=events)


def _table(lines: dict[int, str]) -> pd.DataFrame | None:
    """Split from the first row with a clock time on, and name columns by the line above."""
    for separator in "\t;,| ":
        cells = {n: split(line, separator) for n, line in list(lines.items())[:_SAMPLE]}
        # A line such as "Lights off: ..." is no row.
        places = {n: _clock_place(row) for n, row in cells.items() if not row[0].endswith(":")}
        shapes = Counter((at, len(cells[n])) for n, at in places.items() if at >= 0)
        if shapes and any(places.get(n, -1) >= 0 for n in list(cells)[-3:]):
            break
    else:
        return None
    place, width = shapes.most_common(1)[0][0]
    first = next(n for n, at in places.items() if at == place and len(cells[n]) >= width)
    rows = {n: (split(lines[n], separator) + [""] * width)[:width] for n in lines if n >= first}
    above = [row for n, row in cells.items() if n < first and any(c[:1].isalpha() for c in row)]
    if len(above) > 1 and above[-1][place : place + 1] == [""]:  # a row of units has none for time
        above.pop()
    names = [column_name(name) for name in above[-1]] if above and len(above[-1]) > place else []
    names = (names + [""] * width)[:width]
    names = [n if n and names.count(n) == 1 else f"column_{i}" for i, n in enumerate(names, 1)]
    return pd.DataFrame(list(rows.values()), list(rows), names, str)


def _clock_place(cells: list[str]) -> int:
    # 13.03.21 would pass for a time, so a cell with a colon goes first.
    found = [i for i, cell in enumerate(cells) if len(cells) > 1 and clock.STAMP.fullmatch(cell)]
    return next((i for i in found if ":" in cells[i]), found[-1] if found else -1)


def _time_columns(sample: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Give the columns of times, the best for onsets first, and those of dates alone."""

    def mostly(pattern: str) -> list[str]:
        return [n for n in sample if sample[n].str.fullmatch(pattern, case=False).mean() > 0.5]

    stamps, dates = mostly(clock.STAMP.pattern), mostly(f"{clock.DATE.pattern}( 00:00:00)?")
    # 21.22.40 is a time and 31.01.21 a date, which changes at most once a day.
    dates = [name for name in dates if name not in stamps or sample[name].nunique() <= 2]
    stamps = [name for name in stamps if name not in dates]

    def is_elapsed(name: str) -> bool:
        from_zero = not clock.seconds_of_day(sample[name]).iloc[0]
        return "elapsed" in name or name in columns.DURATION or from_zero

    # An end is just after its start, so a start at midnight keeps its place.
    if len(stamps) > 1 and _durations_s(sample, stamps) is not None:
        return stamps, dates
    return sorted(stamps, key=is_elapsed), dates


def _durations_s(table: pd.DataFrame, stamps: list[str]) -> pd.Series | None:
    if named := [name for name in stamps if name in columns.DURATION]:
        return clock.seconds_of_day(table[named[0]])
    if len(stamps) > 1:
        starts, ends = (clock.seconds_of_day(table[name]) for name in stamps[:2])
        lengths_s = (ends - starts) % clock.DAY_S
        # A constant gap of more than an epoch is between two clocks.
        if ends.isin(starts).mean() > 0.3 and (lengths_s.nunique() > 1 or lengths_s.max() <= 60):
            return lengths_s
    return columns.seconds(table, columns.DURATION)
