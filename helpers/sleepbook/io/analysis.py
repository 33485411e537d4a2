"""What each study's steps after the features have in common."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import pandas as pd

from sleepbook.io.cohort import Cohort
from sleepbook.io.sources import Tables
from sleepbook.parameters import StudyParameters
from sleepbook.stats.ageing import doubts, group_effects, slopes

P = TypeVar("P", bound=StudyParameters)
F = TypeVar("F", bound=Tables | None)


@dataclass(frozen=True, eq=False)
class Steps(Generic[P, F]):
    """The steps from everyone's features to the results, for the chapter and for sweeps alike."""

    cohort: Cohort
    features: F
    p: P

    def call(self, step: Callable[..., pd.DataFrame], *arguments: object) -> pd.DataFrame:
        """Give ``step(*arguments)``, by way of the cache if the features come from one."""
        features: Tables | None = self.features
        return features.remembered(step, *arguments) if features else step(*arguments)

    @property
    def measures(self) -> pd.DataFrame:
        """Each person's main measures."""
        raise NotImplementedError

    @property
    def overall(self) -> dict[str, float]:
        """The findings about the whole cohort, if the study has any."""
        return {}

    @cached_property
    def main(self) -> pd.DataFrame:
        """The `measures` of every participant, which all the comparisons below rest on."""
        return self.measures.astype(float).reindex(self.cohort.table.participant_id)

    @property
    def people(self) -> pd.DataFrame:
        """The participants table with the main measures: ``measures.csv``."""
        return self.cohort.table.join(self.main, on="participant_id", lsuffix="_given")

    @cached_property
    def age_effects(self) -> pd.DataFrame:
        """Each main measure's slope with age; empty unless the ages differ."""
        ages, others = self.cohort.ages, self.cohort.adjusting(self.p.adjust_for, "age")
        return slopes(self.main if ages.nunique() > 1 else self.main[[]], ages, others)

    @cached_property
    def group_effects(self) -> pd.DataFrame:
        """Each main measure's difference between the groups; empty without two of two people."""
        others = self.cohort.adjusting(self.p.adjust_for, "group")
        group = self.cohort.table.group.set_axis(self.main.index)
        test: Any = getattr(self.p, "t_test", "welch")
        return group_effects(self.main, group, self.cohort.groups, others, test)

    @classmethod
    def headlines(cls, cohort: Cohort, features: F, p: P) -> tuple[pd.DataFrame, dict]:
        """Give each person's main measures, and the findings about the whole cohort."""
        analysis = cls(cohort, features, p)
        return analysis.measures, analysis.overall


def doubts_of(cohort: Cohort, adjust_for: Sequence[str]) -> list[str]:
    """Validate ``adjust_for``, and give the `doubts` about the models of age and of group."""
    in_second = (cohort.table.group != cohort.groups[0]).set_axis(cohort.table.participant_id)
    notes = []
    for name, x in {"age": cohort.ages, "group": in_second}.items():
        others = cohort.adjusting(adjust_for, name)
        notes += doubts(x, others, name) if x.nunique() > 1 else []
    if "age" in cohort.table and cohort.table.age.notna().any() and cohort.ages.isna().all():
        notes.append("The column 'age' holds no numbers, so there are no effects of age.")
    return notes
