"""Tables whose rows give onsets in seconds or numbers of epochs, such as BIDS events."""

import json
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.scorings import columns
from sleepbook.io.scorings.rows import Rows
from sleepbook.io.text import column_name, find_table, read_text, to_numbers
from sleepbook.sleep.stage_names import NoStagesError, code_key, stage_from_name


def with_header(path: Path, column: str | None) -> Rows | None:
    """Read a table whose header names its onsets in seconds, or its epochs."""
    wanted = [column_name(column)] if column else []
    table = find_table(
        path, {*columns.ONSET, *columns.DURATION, *columns.STAGE, *columns.EPOCH, *wanted}
    )
    if table is None or table.shape[1] == 1:
        return None
    if table.empty:
        raise NoStagesError("it holds no sleep stages.")
    if table.iloc[0].str.fullmatch(r"\[.*\]|").all():  # a row of units
        table = table.iloc[1:]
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
        found = found.assign(
            onset_s=durations_s.cumsum().shift(fill_value=0), duration_s=durations_s
        )
    else:
        return with_spans(table.drop(columns=name), found.label)
    events = columns.with_events(found, table, name)
    return Rows("a table", found, _bids_levels(path, name), column=name, events=events)


def with_spans(others: pd.DataFrame, labels: pd.Series) -> Rows:
    """Read a table whose times have no heading, if their values show what they must be."""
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
    if (
        len(numbers) == 1
        and numbers[0].iloc[0] in (0, 1)
        and numbers[0].diff().iloc[1:].eq(1).all()
    ):
        return Rows("a numbered list", labels.to_frame("label"))
    raise InputError(
        "it does not say when each stage begins. Name the columns onset and duration, in seconds, "
        "or number the epochs in a column named epoch."
    )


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
            levels = {
                code_key(k): stage_from_name(v) for k, v in described[column]["Levels"].items()
            }
            return {code: stage for code, stage in levels.items() if stage}
    return {}
