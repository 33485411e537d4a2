"""The rows that each format's reader gives, and how they become a hypnogram."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.marks import Mark, marks_among
from sleepbook.io.scorings.clock import Start
from sleepbook.io.scorings.timeline import refuse_unknown, without_events
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.stage_names import CODINGS, MARK, code_key, resolve_coding, stage_from_name


@dataclass(frozen=True, eq=False)
class Rows:
    """A scoring as written."""

    kind: str  # the format, in words
    # By line: `label`, and perhaps `onset_s`, `duration_s`, `epoch` (from 0), `artefact` or
    # `channel`. With neither onset nor epoch it is a list of epochs.
    table: pd.DataFrame
    # What numbers mean, if the format fixes that.
    coding: dict[str, str] = field(default_factory=dict)
    # The clock time of onset 0, and the time at which the last stage must end, if known.
    start: Start | None = None
    end_s: float | None = None
    column: str = ""  # the heading of the stages, in a table
    # Rows like those of `table`, if the format keeps its events apart from its stages.
    events: pd.DataFrame | None = None

    @property
    def marks(self) -> list[Mark]:
        """The arousals, artefacts and respiratory events."""
        rows = pd.concat([self.table, self.events])
        rows = rows.reindex(columns=["onset_s", "duration_s", "label", "channel"])
        texts = rows.label.astype(str) + "@@" + rows.channel.astype(str).fillna("")
        return marks_among(zip(rows.onset_s, rows.duration_s.astype(float), texts, strict=True))


def stages_of(labels: pd.Series, coding: dict[str, str]) -> pd.Series:
    """Give each label's stage, or NaN."""
    keys = {label: code_key(label) for label in labels.unique()}
    named = {label: stage_from_name(label) if label else "UNS" for label in keys}
    stages = set(named.values())
    # Where wake and REM have names and NREM has none, 1 to 4 can only be its stages.
    unnamed = stages >= {"W", "REM"} and "NREM" not in stages
    if unnamed and not coding and not {"0", "5"} & {*keys.values()}:
        coding = {key: stage for key, stage in resolve_coding("rk").items() if key in "1234"}
    if "N2" in stages:  # then L is Luna's lights on, and not light sleep
        coding = {"l": "UNS"} | coding
    return labels.map({label: coding.get(key) or named[label] for label, key in keys.items()})


def to_hypnograms(
    rows: Rows, coding: dict[str, str], epoch_s: float
) -> tuple[Hypnogram, Hypnogram, list[str]]:
    """Give the stages; the same with marked artefacts as ``ART``; and the events skipped."""
    table = rows.table.drop(columns="channel", errors="ignore")
    table = table.assign(stage=stages_of(table.label, coding))
    if "onset_s" in table:
        table, skipped = without_events(table, rows.end_s)
    else:
        refuse_unknown(table[table.stage.isna()])
        epochs = table.get("epoch", np.arange(len(table)))
        table, skipped = table.assign(onset_s=epochs * epoch_s, duration_s=epoch_s), []
    # BIDS lets an event begin before its recording does.
    ends_s, early = table.onset_s + table.duration_s, table.onset_s < 0
    table = table.assign(duration_s=table.duration_s.mask(early, ends_s))
    table = table.assign(onset_s=table.onset_s.clip(lower=0))[~early | (ends_s > 0)]
    stages = table.stage.str.rstrip(MARK)
    marked = stages.mask(table.stage.str.endswith(MARK) | table.get("artefact", False), "ART")
    plain = Hypnogram.from_intervals(table.onset_s, table.duration_s, stages)
    if marked.equals(stages):
        return plain, plain, skipped
    return plain, Hypnogram.from_intervals(table.onset_s, table.duration_s, marked), skipped


def candidate_codings(rows: Rows, epoch_s: float) -> dict[str, Hypnogram]:
    """Read the numbers by each named coding that covers them."""
    found = {}
    for name in CODINGS:
        with suppress(InputError):
            found[name] = to_hypnograms(rows, resolve_coding(name), epoch_s)[0]
    return found
