"""A night's scoring as bouts in seconds, so that any epoch length is exact."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbook.errors import InputError

HUMAN_STAGES = ("W", "N1", "N2", "N3", "REM")
RODENT_STAGES = ("W", "NREM", "REM")
NREM_STAGES = ("N1", "N2", "N3", "NREM")
SLEEP_STAGES = (*NREM_STAGES, "REM")
STAGES = ("W", *SLEEP_STAGES, "ART", "UNS")

# Exported times are rounded, so rows that miss each other by less than this do meet.
_ROUNDING_S = 0.011


@dataclass(frozen=True, eq=False)
class Hypnogram:
    """Stages over time. Build one with `from_epochs` or `from_intervals`.

    Attributes
    ----------
    edges_s
        The n + 1 borders of the bouts, in s from the start of the recording. The first is 0.
    stages
        The n stages. ``ART`` is artefact and ``UNS`` is unscored.

    Examples
    --------
    >>> import sleepbook as sb
    >>> night = sb.Hypnogram.from_epochs(["W", "N2", "N2", "N3"], epoch_s=30)
    >>> night.minutes("N2"), night.at([10, 100]).tolist()
    (1.0, ['W', 'N3'])
    """

    edges_s: np.ndarray
    stages: np.ndarray

    @classmethod
    def _merged(cls, edges_s: ArrayLike, stages: ArrayLike) -> Self:
        edges, names = np.asarray(edges_s, dtype=float), np.asarray(stages, dtype=str)
        if unknown := sorted(set(names.tolist()) - set(STAGES)):
            raise InputError(f"Stages must be among {', '.join(STAGES)}; got {unknown}.")
        if not len(names):
            raise InputError("The hypnogram has no stages.")
        changes = np.r_[True, names[1:] != names[:-1]]
        return cls(np.r_[edges[:-1][changes], edges[-1]], names[changes].astype("U4"))

    @classmethod
    def from_epochs(cls, stages: Sequence[str] | np.ndarray, epoch_s: float = 30.0) -> Self:
        """Build from one stage per epoch of `epoch_s` seconds."""
        return cls._merged(np.arange(len(stages) + 1) * epoch_s, stages)

    @classmethod
    def from_intervals(
        cls, onsets_s: Iterable[float], durations_s: Iterable[float], stages: Iterable[str]
    ) -> Self:
        """Build from onsets and durations in s. Time that no interval covers is unscored."""
        edges, names = [0.0], []
        for onset, duration, stage in sorted(zip(onsets_s, durations_s, stages, strict=True)):
            if not (onset >= 0 and duration > 0):
                raise InputError(
                    f"A stage has onset {onset:g} s and duration {duration:g} s. Onsets count "
                    "from the start of the recording and durations must be above 0."
                )
            if onset < edges[-1] - _ROUNDING_S:
                raise InputError(
                    f"The stage at {onset:g} s begins before the one before it ends "
                    f"({edges[-1]:g} s). Give onsets and durations in seconds, without overlap."
                )
            if onset > edges[-1] + _ROUNDING_S:
                edges.append(onset)
                names.append("UNS")
            edges.append(onset + duration)
            names.append(stage)
        return cls._merged(edges, names)

    @property
    def duration_s(self) -> float:
        """The end of the scoring, in s."""
        return float(self.edges_s[-1])

    def bouts(self, stages: Sequence[str] = STAGES) -> pd.DataFrame:
        """List the runs of the given stages: ``start_s``, ``end_s`` and ``stage``."""
        columns = {"start_s": self.edges_s[:-1], "end_s": self.edges_s[1:], "stage": self.stages}
        return pd.DataFrame(columns)[np.isin(self.stages, stages)].reset_index(drop=True)

    def at(self, times_s: ArrayLike) -> np.ndarray:
        """Give the stage at each time in s; outside the scoring it is ``UNS``."""
        padded = np.r_[["UNS"], self.stages, ["UNS"]]
        return padded[np.searchsorted(self.edges_s, times_s, side="right")]

    def mask(self, stages: Sequence[str], n_samples: int, rate_hz: float) -> np.ndarray:
        """Mark the samples of a signal that lie in the given stages."""
        first_samples = np.ceil(self.edges_s * rate_hz - 1e-6).astype(int).clip(max=n_samples)
        inside = np.repeat(np.isin(self.stages, stages), np.diff(first_samples))
        return np.pad(inside, (0, n_samples - len(inside)))

    def minutes(self, *stages: str) -> float:
        """Add up the minutes spent in the given stages."""
        return float(np.diff(self.edges_s)[np.isin(self.stages, stages)].sum() / 60)

    def minutes_between(self, edges_s: np.ndarray, *stages: str) -> np.ndarray:
        """Give the minutes spent in the given stages between each two successive times in s."""
        return np.diff(self.seconds_by(edges_s, *stages)) / 60

    def seconds_by(self, times_s: ArrayLike, *stages: str) -> np.ndarray:
        """Give the seconds that have been spent in the given stages by each time in s."""
        so_far = np.r_[0, np.cumsum(np.diff(self.edges_s) * np.isin(self.stages, stages))]
        return np.interp(np.asarray(times_s, float), self.edges_s, so_far)

    def ending_at(self, end_s: float) -> Self:
        """Cut the scoring at `end_s` seconds, or extend it to there as unscored."""
        starts = self.edges_s[self.edges_s < end_s]
        return self._merged(np.r_[starts, end_s], self.at(starts))

    def shifted(self, by_s: float) -> Self:
        """Move the stages later by `by_s` seconds. What comes to lie before 0 is cut off."""
        edges = np.r_[0, (self.edges_s + by_s).clip(min=0)]
        lasting = np.diff(edges) > 0
        return self._merged(np.r_[0, edges[1:][lasting]], np.r_[["UNS"], self.stages][lasting])

    def with_artefacts(self, bad_seconds: np.ndarray) -> Self:
        """Rescore as ``ART`` each second of the recording for which `bad_seconds` is true."""
        bad = np.r_[bad_seconds, False]
        changes = np.flatnonzero(np.diff(bad, prepend=False))
        edges = np.union1d(self.edges_s, changes[changes < self.duration_s])
        is_bad = bad[np.minimum(edges[:-1].astype(int), len(bad) - 1)]
        return self._merged(edges, np.where(is_bad, "ART", self.at(edges[:-1])))
