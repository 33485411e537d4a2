"""Running chapters: parameters, the cached parallel map, sweeps, reports and results folders."""

from sleepbook.exports import exported

_NAMES = {
    "answers": "check_answer",
    "cache": "remembered",
    "chapter": "Chapter notebook_parameters open_cohort",
    "check": "check_data",
    "findings": "Findings",
    "page": "Need Page",
    "sweeps": "sweep sweep_figure",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
