"""What every format's reader gives, and how that becomes a hypnogram."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.scorings.clock import Start
from sleepbook.io.scorings.names import CODINGS, MARK, code_key, resolve_coding, stage_from_name
from sleepbook.sleep.hypnogram import Hypnogram

_SLACK_S = 0.011
_NO_STAGE = ("ART", "UNS")


class NoStagesError(InputError):
    """The file is readable but holds no sleep stages."""


@dataclass(frozen=True, eq=False)
class Rows:
    """A scoring as written.

    Attributes
    ----------
    kind
        The format, in words.
    table
        By line: ``label``, and perhaps ``onset_s``, ``duration_s``, ``epoch`` (from 0) or
        ``artefact``. With neither onset nor epoch it is a list of consecutive epochs.
    coding
        What numbers mean, if the format fixes that.
    start, end_s
        The clock time of onset 0, and the time at which the last stage must end, if known.
    """

    kind: str
    table: pd.DataFrame
    coding: dict[str, str] = field(default_factory=dict)
    start: Start | None = None
    end_s: float | None = None


def stages_of(labels: pd.Series, coding: dict[str, str]) -> pd.Series:
    """Give each label's stage, or NaN."""
    keys = {label: code_key(label) for label in labels.unique()}
    named = {label: stage_from_name(label) if label else "UNS" for label in keys}
    # Where wake and REM have names, the numbers 1 to 4 can only be the stages of NREM.
    if {"W", "REM"} <= set(named.values()) and not coding and set(keys.values()).isdisjoint("05"):
        coding = {key: stage for key, stage in resolve_coding("rk").items() if key in "1234"}
    return labels.map({label: coding.get(key) or named[label] for label, key in keys.items()})


def to_hypnograms(
    rows: Rows, coding: dict[str, str], epoch_s: float
) -> tuple[Hypnogram, Hypnogram, list[str]]:
    """Give the stages; the same with marked artefacts as ``ART``; and the events skipped."""
    table = rows.table.assign(stage=stages_of(rows.table.label, coding))
    if "onset_s" in table:
        table, skipped = _without_events(table, rows.end_s)
    else:
        _refuse_unknown(table[table.stage.isna()])
        epochs = table.get("epoch", np.arange(len(table)))
        table, skipped = table.assign(onset_s=epochs * epoch_s, duration_s=epoch_s), []
    stages = table.stage.str.rstrip(MARK)
    marked = stages.mask(table.stage.str.endswith(MARK) | table.get("artefact", False), "ART")
    plain = Hypnogram.from_intervals(table.onset_s, table.duration_s, stages)
    if marked.equals(stages):
        return plain, plain, skipped
    return plain, Hypnogram.from_intervals(table.onset_s, table.duration_s, marked), skipped


def _refuse_unknown(table: pd.DataFrame) -> None:
    for line, label in table.label.head(1).items():
        raise InputError(
            f"line {line}: '{label[:40]}' is not a known stage. Correct it, or say what it means "
            "in hypnogram_codes."
        )


def _without_events(table: pd.DataFrame, end_s: float | None) -> tuple[pd.DataFrame, list[str]]:
    """Give each stage its duration, and drop what happens during stages.

    A row that stands in the place of a stage is kept, or refused if its label is unknown.
    """
    table = table.reindex(columns=list(dict.fromkeys([*table, "duration_s"])))
    table = table.drop_duplicates().sort_values("onset_s", kind="stable")
    is_stage = table.stage.notna() & ~table.stage.isin(_NO_STAGE)
    if not table.stage.notna().any():
        raise NoStagesError(
            f"it holds no sleep stages, only labels such as '{table.label.iloc[0][:40]}'. If they "
            "are stages, say which in hypnogram_codes."
        )
    if len(blank := table.index[is_stage & table.onset_s.isna()]):
        raise InputError(f"line {blank[0]}: a time is missing. Give it in seconds.")
    own = table[is_stage if is_stage.any() else table.stage.notna()]
    # Markers have no duration, or that of one sample.
    if (own.duration_s.fillna(0).abs() < 0.1).all():
        table = _with_durations(table, own, end_s)
    elif len(blank := own.index[own.duration_s.isna()]):
        raise InputError(f"line {blank[0]}: a time is missing. Give it in seconds.")

    own, others = table.loc[own.index], table.drop(own.index)
    starts, ends = own.onset_s.to_numpy(), (own.onset_s + own.duration_s).to_numpy()
    stops = others.onset_s + others.duration_s
    during = np.searchsorted(starts, stops - _SLACK_S) > np.searchsorted(
        ends, others.onset_s + _SLACK_S
    )
    free = others[~during & (others.duration_s >= 0.1) & (others.onset_s >= 0)]
    # Only a stage would have the length of whole epochs.
    epochs = free.duration_s / max(
        own.duration_s.iloc[:-1].min(skipna=True) if len(own) > 1 else 30, 0.1
    )
    whole = ((epochs - epochs.round()).abs() < 0.01) | (free.duration_s % 30 == 0)
    _refuse_unknown(free[free.stage.isna() & whole & (epochs > 0.5)])
    gaps = free.dropna(subset="stage")
    gaps = gaps[~(gaps.onset_s < (gaps.onset_s + gaps.duration_s).cummax().shift() - _SLACK_S)]
    return pd.concat([own, gaps]), list(others.drop(gaps.index).label.unique())


def _with_durations(table: pd.DataFrame, own: pd.DataFrame, end_s: float | None) -> pd.DataFrame:
    """Tell a row per epoch, of which some may be missing, from a row per change of stage."""
    steps, labels = np.diff(own.onset_s), own.label.to_numpy()
    repeats = np.flatnonzero(labels[1:] == labels[:-1])
    epoch_s = float(np.median(steps[steps < steps.min() + _SLACK_S])) if len(steps) else np.nan
    usual = np.abs(steps - epoch_s) < _SLACK_S
    if len(steps) and epoch_s <= 0:
        raise InputError(f"line {own.index[steps.argmin() + 1]}: two stages have the same time.")
    if len(steps) and (usual.all() or ((repeats < len(steps) - 1).any() and usual.mean() > 0.6)):
        phase = (table.onset_s - own.onset_s.iloc[0] + _SLACK_S) % epoch_s
        return table.assign(
            duration_s=np.where((phase < 2 * _SLACK_S) | table.index.isin(own.index), epoch_s, 0)
        )
    changes = table.dropna(subset="stage")
    _refuse_unknown(table[table.stage.isna() & table.label.str.contains(r"(?i)^.{1,3}$|sta[gd]")])
    if list(repeats[-1:]) == [len(steps) - 1]:  # the last row marks the end
        end_s = own.onset_s.iloc[-1] + 1e-9
    if end_s is None:
        raise InputError(
            "it does not say how long its last stage lasts. Add a duration column, in s."
        )
    return table.assign(duration_s=pd.Series(np.diff(changes.onset_s, append=end_s), changes.index))


def candidate_codings(rows: Rows, epoch_s: float) -> dict[str, Hypnogram]:
    """Read the numbers by each named coding that covers them."""
    found = {}
    for name in CODINGS:
        try:
            found[name] = to_hypnograms(rows, resolve_coding(name), epoch_s)[0]
        except InputError:
            continue
    return found
