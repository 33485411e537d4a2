"""Cohort tables, recordings and hypnograms, read into clean objects."""

from sleepbook.io.channels import read_derivation
from sleepbook.io.cohort import Cohort
from sleepbook.io.data_folder import read_cohort
from sleepbook.io.formats import open_recording
from sleepbook.io.hypnograms import read_hypnogram

__all__ = ["Cohort", "open_recording", "read_cohort", "read_derivation", "read_hypnogram"]
