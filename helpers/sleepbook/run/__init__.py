"""Running chapters: parameters, the cached parallel map, reports and results folders."""

from sleepbook.run.cache import remembered
from sleepbook.run.chapter import Chapter, Need, notebook_parameters, open_cohort
from sleepbook.run.check import check_data

__all__ = ["Chapter", "Need", "check_data", "notebook_parameters", "open_cohort", "remembered"]
