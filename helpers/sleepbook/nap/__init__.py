"""Nap EEG and grey matter (Fitzroy et al., 2021): the steps that the chapter calls."""

from sleepbook.exports import exported
from sleepbook.nap import plots
from sleepbook.nap.amplitude import envelopes, filter_gains
from sleepbook.nap.paper import (
    beside_published,
    false_mediators,
    findings,
    planted_findings,
    printed_tests,
    proportion_intervals,
)
from sleepbook.nap.parameters import Parameters
from sleepbook.nap.pipeline import Analysis, extract, headlines, load_nap
from sleepbook.nap.reaction import expected_trials, reaction_times, trials_of
from sleepbook.nap.simulate import simulate_cohort
from sleepbook.nap.sites import neighbours
from sleepbook.nap.statistics import by_participant, comparable, region_amplitudes, scalp_tests

__all__ = exported(globals())
