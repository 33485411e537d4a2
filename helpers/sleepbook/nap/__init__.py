"""Nap EEG and grey matter (Fitzroy et al., 2021): the steps that the chapter calls."""

from sleepbook.nap import plots
from sleepbook.nap.amplitude import envelopes, filter_gains
from sleepbook.nap.features import extract, load_nap
from sleepbook.nap.parameters import Parameters
from sleepbook.nap.pitfall import false_mediators, proportion_intervals
from sleepbook.nap.published import beside_published, findings, printed_tests
from sleepbook.nap.reaction import reaction_times, read_trials
from sleepbook.nap.scalp import by_participant, comparable, region_amplitudes, scalp_tests
from sleepbook.nap.simulate import simulate_cohort
from sleepbook.nap.sites import neighbours

__all__ = [
    "Parameters",
    "beside_published",
    "by_participant",
    "comparable",
    "envelopes",
    "extract",
    "false_mediators",
    "filter_gains",
    "findings",
    "load_nap",
    "neighbours",
    "plots",
    "printed_tests",
    "proportion_intervals",
    "reaction_times",
    "read_trials",
    "region_amplitudes",
    "scalp_tests",
    "simulate_cohort",
]
