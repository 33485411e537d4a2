"""What the columns of a scoring's table are, by their headings and their content."""

import re

import pandas as pd

from sleepbook.errors import InputError, did_you_mean
from sleepbook.io.text import MISSING, column_name, to_numbers
from sleepbook.sleep.stage_names import NoStagesError, code_key, is_number, stage_from_name

_UNITS = {"": 1, "_s": 1, "_sec": 1, "_seconds": 1, "_ms": 1e-3, "_min": 60}


def _timed(names: str) -> dict[str, float]:
    return {name + unit: factor for name in names.split() for unit, factor in _UNITS.items()}


ONSET = _timed("onset start start_time epoch_start_time onset_time time")
ONSET |= _timed("début debut beginn zeit inicio")
DURATION = _timed("duration length durée duree dauer duración duracion durata duur")
END = _timed("end stop end_time fin ende")
_EVENT = ["event", "description", "trial_type", "label", "annotation", "événement", "ereignis"]
STAGE = ["stage", "stages", "sleep_stage", "stade", "stadium", "hypnogram", "state", "score"]
STAGE += ["brain_state", "staging", *_EVENT, "class", "value"]
_NUMBERED = ("", "_number", "_no", "_nr", "_index")
EPOCH = [word + end for word in ("epoch", "epoche", "époque", "época") for end in _NUMBERED]
_CHANNEL = ["channel", "channels", "ch_names", "signal", "location", "kanal", "canal"]
_ARTEFACT = ["artefact", "artifact", "artefacts", "artifacts"]
_FLAGS = dict.fromkeys(["1", "true", "yes", "y", "x", "*"], True)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", *MISSING], False)


def seconds(table: pd.DataFrame, headings: dict[str, float]) -> pd.Series | None:
    """Give the first column with one of these headings, in s."""
    name = next((name for name in headings if name in table), None)
    return to_numbers(table[[name]], "")[name] * headings[name] if name else None


def stage_column(table: pd.DataFrame, column: str | None) -> str:
    """Find the one column of stages, or ask for it."""
    if column and column_name(column) in table:
        return column_name(column)
    stages = {name: _named_stages(table[name]) for name in table}
    clearly = [name for name in table if re.search("stag(e|ing)|stad[ei]|hypno", name)]
    headed = clearly or [name for name in STAGE if name in table]
    # Without a heading, one label proves nothing: a subject may be called S2.
    worded = [
        name
        for name, own in stages.items()
        if (name in STAGE + headed and own.count())
        or (own.nunique() > 1 and own.notna().mean() > 0.1)
    ] or [name for name in table if table.shape[1] == 1]
    # A column of notes may name a stage here and there.
    worded = [name for name in worded if (table[name] != "").mean() > 0.5] or worded
    if len(worded) == 2:
        # RemLogic gives each event the stage that it falls in; only the event column tells which.
        fewer, more = sorted(worded, key=lambda name: stages[name].count())
        if (stages[fewer] == stages[more])[stages[fewer].notna()].all():
            worded = [fewer]
    numbered = [name for name in clearly if is_number(code_key(table[name].iloc[-1]))]
    if numbered := [name for name in numbered if name not in worded]:
        worded = [name for name in worded if stages[name].notna().mean() > 0.5]
    # Numbers beside words are a second scoring, unless they only repeat the words.
    rivals = [n for n in numbered if not worded or table.groupby(n)[worded[0]].nunique().max() > 1]
    found = worded + rivals or headed
    if not column and len(found) == 1:
        return found[0]
    cause = f"has no column '{column}'" if column else "has no single column of stages"
    choices = ", ".join(found if found[1:] else table)
    raise (InputError if column or found else NoStagesError)(
        f"it {cause}."
        + (f" Set hypnogram_column to one of: {choices}." if choices else "")
        + did_you_mean(column or "", table.columns)
    )


def _named_stages(cells: pd.Series) -> pd.Series:
    worded = cells[cells.str.contains(r"[^\W\d]")]
    stages = cells.map({label: stage_from_name(label) for label in worded.unique()[:1000]})
    return stages.mask(stages.isin(["ART", "UNS"]))


def flagged(table: pd.DataFrame) -> pd.Series | bool:
    """Read a column that says which rows have an artefact, if there is one."""
    if not (names := [name for name in _ARTEFACT if name in table]):
        return False
    flags = table[names[0]].map(code_key).map(_FLAGS)
    if len(unknown := flags.index[flags.isna()]):
        raise InputError(f"line {unknown[0]}: under '{names[0]}', write 1 or 0.")
    return flags.astype(bool)


def with_events(found: pd.DataFrame, table: pd.DataFrame, stages: str) -> pd.DataFrame | None:
    """Add any ``channel`` to the rows `found`; give them again if another column names events."""
    if named := [name for name in _CHANNEL if name in table]:
        found["channel"] = table[named[0]]
    others = [name for name in _EVENT if name in table and name != stages]
    return found.assign(label=table[others[0]]) if others else None
