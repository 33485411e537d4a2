"""What each study's steps after the features have in common."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import pandas as pd

from sleepbook.io.cohort import Cohort
from sleepbook.io.sources import Tables

P = TypeVar("P")
F = TypeVar("F", bound=Tables | None)


@dataclass(frozen=True, eq=False)
class Steps(Generic[P, F]):
    """The steps from everyone's features to the results, for the chapter and for sweeps alike."""

    cohort: Cohort
    features: F
    p: P

    @property
    def measures(self) -> pd.DataFrame:
        """Each person's main measures."""
        raise NotImplementedError

    @property
    def overall(self) -> dict[str, float]:
        """The findings about the whole cohort, if the study has any."""
        return {}

    @classmethod
    def headlines(cls, cohort: Cohort, features: F, p: P) -> tuple[pd.DataFrame, dict]:
        """Give each person's main measures, and the findings about the whole cohort."""
        analysis = cls(cohort, features, p)
        return analysis.measures, analysis.overall
