"""Slow waves in young and old mice (Panagiotou et al., 2017): the steps that the chapter calls."""

from sleepbook.exports import exported

_NAMES = {
    "paper": "beside_published printed_tests slopes_by_gain",
    "parameters": "Parameters",
    "pipeline": "Analysis extract headlines load_animal",
    "shapes": "animal_means matched_slopes summarise_waves with_quintiles",
    "simulate": "simulate_cohort",
    "statistics": "WAVE_MEASURES designs run_tests",
    "waves": "filtered find_waves",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
