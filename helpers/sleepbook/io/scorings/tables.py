"""Tables whose rows give onsets in seconds or numbers of epochs, such as BIDS events."""

import json
import re
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.bids import sidecars
from sleepbook.io.scorings import columns
from sleepbook.io.scorings.rows import Rows
from sleepbook.io.text import column_name, find_table, read_text, to_numbers
from sleepbook.sleep.stage_names import NoStagesError, code_key, is_number, stage_from_name

_UNIT = r"\[.*\]|\(.*\)|m?s|sec(onds)?|min|epochs?|text|%|-|"
_IN_EPOCHS = "its times seem to count epochs. Give onset and duration in seconds."


def with_header(path: Path, column: str | None) -> Rows | None:
    """Read a table whose header names its onsets in seconds, or its epochs."""
    wanted = [column_name(column)] if column else []
    headings = {*columns.ONSET, *columns.DURATION, *columns.STAGE, *columns.EPOCH, *wanted}
    table = find_table(path, headings)
    if table is None or table.shape[1] == 1:
        return None
    if table.empty:
        raise NoStagesError("it holds no sleep stages.")
    if len(table) > 1 and table.iloc[0].str.fullmatch(_UNIT, case=False).all():
        timed = {*columns.ONSET, *columns.DURATION, *columns.END}
        renamed = {name: column_name(f"{name} {unit}") for name, unit in table.iloc[0].items()}
        if any(re.match("epoch", column_name(table[name].iloc[0])) for name in timed & set(table)):
            raise InputError(_IN_EPOCHS)
        table = table.iloc[1:].rename(columns={a: b for a, b in renamed.items() if b in timed})
    name = columns.stage_column(table, column)
    found = pd.DataFrame({"label": table[name], "artefact": columns.flagged(table)})
    onsets_s, durations_s, ends_s = (
        columns.seconds(table, names) for names in (columns.ONSET, columns.DURATION, columns.END)
    )
    if onsets_s is not None:
        found["onset_s"] = onsets_s
        if durations_s is not None or ends_s is not None:
            found["duration_s"] = ends_s - onsets_s if durations_s is None else durations_s
    elif epoch := next((name for name in columns.EPOCH if name in table), None):
        numbers = to_numbers(table[[epoch]], "")[epoch]
        if len(bad := numbers.index[~(numbers >= 0) | (numbers % 1 > 0) | numbers.duplicated()]):
            raise InputError(f"line {bad[0]}: each epoch needs a whole number of its own.")
        found["epoch"] = numbers - min(numbers.min(), 1)
        if durations_s is not None:
            epoch_s = (durations_s / -numbers.diff(-1)).mode().min()
            if not epoch_s >= 2:
                raise InputError("its durations do not say how long an epoch is. Give seconds.")
            found = found.assign(onset_s=found.epoch * epoch_s, duration_s=durations_s)
    elif durations_s is not None and (durations_s.diff() <= 0).any():  # rising ones may be ends
        found["onset_s"] = durations_s.cumsum().shift(fill_value=0)
        found["duration_s"] = durations_s
    else:
        return with_spans(table.drop(columns=name), found.label)
    events = columns.with_events(found, table, name)
    return Rows("a table", found, _bids_levels(path, name), column=name, events=events)


def with_spans(others: pd.DataFrame, labels: pd.Series) -> Rows:
    """Read a table whose times have no heading, if their values show what they must be."""
    if any(re.search("epoch", str(name)) for name in others):
        raise InputError(_IN_EPOCHS)
    numbers = []
    for name in others:
        with suppress(InputError):
            numbers.append(to_numbers(others[[name]], "")[name])
    staged = labels.map(stage_from_name).notna() | labels.map(code_key).map(is_number)
    for onsets_s, second in combinations([n for n in numbers if n.notna().all()], 2):
        for durations_s in (second - onsets_s, second):
            ends_s = (onsets_s + durations_s)[staged]
            meets = np.isclose(ends_s.iloc[:-1], onsets_s[staged].iloc[1:], atol=0.011, rtol=0)
            if len(meets) > 1 and meets.mean() > 0.7 and durations_s[staged].median() >= 2:
                table = labels.to_frame("label").assign(onset_s=onsets_s, duration_s=durations_s)
                return Rows("a table whose times are taken as seconds", table)
    if any(n.iloc[0] in (0, 1) and n.diff().iloc[1:].eq(1).all() for n in numbers[:1]):
        return Rows("a numbered list", labels.to_frame("label"))
    timed = any(re.search("time|onset|start|end|dur|sec", str(name)) for name in others)
    if not timed and not any((n.diff().iloc[1:] >= 0.25).all() for n in numbers):
        return Rows("a list", labels.to_frame("label"))  # the other columns describe each epoch
    raise InputError(
        "it does not say when each stage begins. Name the columns onset and duration, in seconds, "
        "or number the epochs in a column named epoch."
    )


def _bids_levels(path: Path, column: str) -> dict[str, str]:
    for sidecar in sidecars(path, "events.json"):
        with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
            described = {column_name(k): v for k, v in json.loads(read_text(sidecar)).items()}
            levels = {
                code_key(k): stage_from_name(v["Description"] if isinstance(v, dict) else v)
                for k, v in described[column]["Levels"].items()
            }
            return {code: stage for code, stage in levels.items() if stage}
    return {}
