"""Running chapters: parameters, the cached parallel map, sweeps, reports and results folders."""

from sleepbook.run.answers import check_answer
from sleepbook.run.cache import remembered
from sleepbook.run.chapter import Chapter, notebook_parameters, open_cohort
from sleepbook.run.check import check_data
from sleepbook.run.page import Need, Page
from sleepbook.run.sweeps import sweep, sweep_figure

__all__ = [
    "Chapter",
    "Need",
    "Page",
    "check_answer",
    "check_data",
    "notebook_parameters",
    "open_cohort",
    "remembered",
    "sweep",
    "sweep_figure",
]
