"""Running chapters: parameters, the cached parallel map, reports and results folders."""

from sleepbook.run.cache import remembered
from sleepbook.run.chapter import Chapter, Need, notebook_parameters

__all__ = ["Chapter", "Need", "notebook_parameters", "remembered"]
