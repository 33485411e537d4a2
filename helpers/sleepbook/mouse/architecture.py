"""How much of each vigilance state there is, when, and in episodes of what length."""

import numpy as np
import pandas as pd

from sleepbook.mouse.schedule import INTERVAL_KEYS, edges_of, place
from sleepbook.sleep.hypnogram import RODENT_STAGES, Hypnogram
from sleepbook.tables import stack

_LIMITS_S = 4 * 2 ** np.arange(9)
DURATIONS = [*(f"≤{limit}" for limit in _LIMITS_S), f">{_LIMITS_S[-1]}"]
ENOUGH = 0.75  # of an interval or period must be scored for it to be compared with others


def scarce_cells(table: pd.DataFrame, factors: list[str]) -> pd.Index:
    """Give the cells of `factors` for which over a fifth of some group's animals have no row."""
    filled = table.groupby([*factors, "group"]).participant_id.nunique().unstack(fill_value=0)
    shares = filled / table.groupby("group").participant_id.nunique()
    return shares.index[shares.min(axis=1) < 0.8]


def state_minutes(hypnogram: Hypnogram, intervals: pd.DataFrame) -> pd.DataFrame:
    """Give each ``state``'s ``minutes`` per interval, and its ``pct`` of the scored time.

    ``pct`` is NaN where under three quarters of the interval has a state.
    """
    minutes = {s: hypnogram.minutes_between(edges_of(intervals), s) for s in RODENT_STAGES}
    scored = pd.Series(sum(minutes.values()))
    whole = scored.where(scored >= ENOUGH * (intervals.end_s - intervals.start_s) / 60)
    return stack(
        intervals[INTERVAL_KEYS].assign(state=state, minutes=values, pct=100 * values / whole)
        for state, values in minutes.items()
    )


def light_and_dark(time_course: pd.DataFrame) -> pd.DataFrame:
    """Add up `state_minutes` by ``day`` and ``light``, with the ``scored_h`` of each."""
    rows = time_course[time_course.day != "other"]
    table = rows.groupby(["day", "light", "state"], sort=False).minutes.sum().reset_index()
    table["scored_h"] = table.groupby(["day", "light"]).minutes.transform("sum") / 60
    return table[table.scored_h > 0].assign(pct=lambda t: t.minutes / t.scored_h / 0.6)


def episodes(hypnogram: Hypnogram, intervals: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    """Count unbroken runs of each state by ``duration_s``, in the period in which they begin.

    `periods` is from `light_and_dark`. ``per_h`` is the count ``n`` per scored hour.
    """
    bouts = hypnogram.bouts(RODENT_STAGES)
    own = intervals.iloc[place(bouts.start_s, intervals)]
    bins = np.searchsorted(_LIMITS_S, (bouts.end_s - bouts.start_s).round(2))
    keys = ["day", "light", "state", "duration_s"]
    columns = [own.day.array, own.light.array, bouts.stage, np.take(DURATIONS, bins)]
    counts = pd.DataFrame(dict(zip(keys, columns, strict=True))).value_counts().rename("n")
    table = periods.drop(columns=["minutes", "pct"])
    table = table.merge(pd.Series(DURATIONS, name="duration_s"), how="cross").join(counts, on=keys)
    return table.assign(n=table.n.fillna(0).astype(int), per_h=lambda t: t.n / t.scored_h)
