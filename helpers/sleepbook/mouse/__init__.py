"""Slow waves in young and old mice (Panagiotou et al., 2017): the steps that the chapter calls."""

from sleepbook.exports import exported
from sleepbook.mouse import plots
from sleepbook.mouse.paper import beside_published, printed_tests, slopes_by_gain
from sleepbook.mouse.parameters import Parameters
from sleepbook.mouse.pipeline import Analysis, extract, headlines, load_animal
from sleepbook.mouse.shapes import animal_means, matched_slopes, summarise_waves, with_quintiles
from sleepbook.mouse.simulate import simulate_cohort
from sleepbook.mouse.statistics import WAVE_MEASURES, designs, run_tests
from sleepbook.mouse.waves import filtered, find_waves

__all__ = exported(globals())
