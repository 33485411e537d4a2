"""The parameters of voxel-based morphometry."""

from typing import Literal

from pydantic import Field

from sleepbook.brain.parameters import BrainSettings, MapSettings
from sleepbook.parameter_types import Alpha
from sleepbook.parameters import CohortParameters, Settings


class Segmentation(Settings):
    """What a scan's segmentation depends on. Changing any of these recomputes everything."""

    voxel_mm: int = Field(2, ge=1, le=4)
    """Size of the voxels worked in, in mm."""
    prior_weight: float = Field(0.25, ge=0, lt=1)
    """Weight of the tissue priors against the scan's intensities."""
    least_similarity: float = Field(0.5, ge=0, lt=1)
    """A registered scan that correlates less with its template is left out."""


class Parameters(BrainSettings, Segmentation, CohortParameters):
    """Every parameter of ``sleepbook vbm``."""

    modulation: Literal["nonlinear", "full"] = "nonlinear"
    """nonlinear, as the paper, gives grey matter relative to head size; full keeps each person's
    volume."""
    alpha: Alpha = 0.05

    @property
    def segmentation(self) -> Segmentation:
        """The parameters of the work on each scan."""
        return self.only(Segmentation)

    @property
    def map_settings(self) -> MapSettings:
        """How the finished maps are analysed."""
        return MapSettings(**dict(self.only(BrainSettings)))
