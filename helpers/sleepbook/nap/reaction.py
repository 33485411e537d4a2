"""The serial reaction time task: from a table of trials to six scores per person."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.cohort import Cohort
from sleepbook.io.text import MISSING, column_name, find_table, to_numbers
from sleepbook.nap.parameters import Parameters
from sleepbook.sleep.stage_names import code_key

_COLUMNS = ["participant_id", "session", "block", "block_type", "cue", "correct", "rt_ms"]
_WORDS: dict[str, dict[str, object]] = {
    "session": {"pre": "pre", "pre_nap": "pre", "before": "pre"}
    | {"post": "post", "post_nap": "post", "after": "post"},
    "block_type": {"sequence": "sequence", "seq": "sequence", "random": "random", "rand": "random"},
    "correct": dict.fromkeys(["1", "true", "yes"], True)
    | dict.fromkeys(["0", "false", "no"], False),
}
_LEAST_TRIALS = 3
_BLOCK = ["participant_id", "session", "block"]
SCORES = [f"{a}_{b}_ms" for a, b in product(("sequence", "random", "skill"), ("pre", "post"))]


def trials_of(cohort: Cohort) -> pd.DataFrame:
    """Give the cohort's table ``trials``, which is empty if it has none."""
    path = cohort.beside_table("trials")
    return read_trials(path, cohort) if path else cohort.extras.get("trials", pd.DataFrame())


def read_trials(path: Path, cohort: Cohort) -> pd.DataFrame:
    """Read one row per trial. Without a column ``trial``, the rows must be in order."""
    table = find_table(path, _COLUMNS)
    if table is None or (absent := [name for name in _COLUMNS if name not in table]):
        lacking = ", ".join(_COLUMNS if table is None else absent)
        raise InputError(f"{path} lacks the columns {lacking}. Name them in the header row.")
    table = cohort.own_rows(table, path)
    numeric = [name for name in ("block", "trial", "cue", "rt_ms") if name in table]
    trials = to_numbers(table[numeric], path).assign(participant_id=table.participant_id)
    for name, words in _WORDS.items():
        # A trial with no response has neither a time nor a verdict.
        unanswered = table[name].str.casefold().isin(MISSING) & (name == "correct")
        cells = table[name].mask(unanswered, "0")
        trials[name] = cells.map({c: words.get(column_name(code_key(c))) for c in cells.unique()})
    for name in trials.columns.drop("rt_ms"):
        if len(lines := trials.index[trials[name].isna()]):
            values = _WORDS.get(name, {0: "a number"}).values()
            allowed = " or ".join(dict.fromkeys(map(str, values)))
            raise InputError(f"{path}, line {lines[0]}: '{name}' must be {allowed}.")
    trials["correct"] = trials.correct.astype(bool)
    usual = trials.rt_ms.where(trials.correct).groupby(trials.participant_id).transform("median")
    in_seconds = trials.rt_ms.between(0, 10) & (trials.rt_ms.round(1) != trials.rt_ms)
    for line in trials.index[(usual < 50) | (usual > 10_000) | in_seconds][:1]:
        raise InputError(
            f"{path}, line {line}: {trials.participant_id[line]} has an rt_ms of "
            f"{trials.rt_ms[line]:g}. Give milliseconds, with no thousands separator."
        )
    if "trial" not in trials:
        return trials
    if len(twice := trials.index[trials.duplicated([*_BLOCK, "block_type", "trial"])]):
        raise InputError(f"{path}, line {twice[0]}: this trial is there twice. Keep one.")
    return trials.sort_values("trial", kind="stable")


def expected_trials(trials: pd.DataFrame, p: Parameters) -> pd.Series:
    """Mark the random trials that end a trill or a run of three, or whose transition is likely.

    A transition exactly at chance, as in a balanced block, is never too likely.
    """
    random = trials.block_type == "random"
    cues = trials.groupby([*_BLOCK, "block_type"]).cue
    last, step, step_before = cues.shift(), cues.diff(), cues.shift() - cues.shift(2)
    trill = (step == -step_before) & (step != 0)
    run = (step == step_before) & (step.abs() == 1)
    scope = _BLOCK if p.transitions_from == "block" else ["participant_id"]
    counted = trials.assign(last=last, n=~random if p.transitions_from == "sequence" else random)
    share = counted.groupby([*scope, "last", "cue"]).n.transform("sum")
    share /= counted.groupby([*scope, "last"]).n.transform("sum")
    # The limit is given to two places, and 1/3 must not count as more than 0.33.
    return random & (trill | run | (share.round(2) > p.transition_limit))


def _pair_numbers(trials: pd.DataFrame) -> pd.Series:
    """Count pairs of blocks from the usual first block, so that a missing one shifts nothing."""
    firsts = trials.groupby(["session", "participant_id"]).block.min()
    first = trials.session.map(firsts.groupby("session").agg(lambda own: own.mode().min()))
    numbered_in_pairs = trials.groupby(_BLOCK).block_type.nunique().max() > 1
    return ((trials.block - first) // (1 if numbered_in_pairs else 2)).rename("pair")


def reaction_times(trials: pd.DataFrame, p: Parameters) -> pd.DataFrame:
    """Give each person's median correct reaction times in ms, and skill: random minus sequence.

    Before the nap it is the mean of the last two pairs of blocks; after it, the second pair. A
    score that lacks one of its blocks is NaN.
    """
    kept = trials.rt_ms.where(trials.correct & (trials.rt_ms > 0) & ~expected_trials(trials, p))
    keys = [trials.participant_id, trials.block_type, trials.session, _pair_numbers(trials)]
    medians = kept.groupby(keys).median().where(kept.groupby(keys).count() >= _LEAST_TRIALS)
    wide = medians.unstack([1, 2, 3]).reindex(trials.participant_id.unique())
    last = keys[-1][trials.session == "pre"].groupby(trials.participant_id).max().mode().max()
    table = pd.DataFrame(np.nan, wide.index, SCORES)
    used = {"pre": (last - 1, last), "post": (1,)}
    for kind, (session, pairs) in product(("sequence", "random"), used.items()):
        blocks = wide.reindex(columns=[(kind, session, pair) for pair in pairs])
        table[f"{kind}_{session}_ms"] = blocks.mean(axis=1, skipna=False)
    for session in ("pre", "post"):
        random, sequence = table[f"random_{session}_ms"], table[f"sequence_{session}_ms"]
        table[f"skill_{session}_ms"] = random - sequence
    return table.rename_axis("participant_id")
