"""The parameters of voxel-based morphometry."""

from typing import Literal

from pydantic import Field

from sleepbook.brain.parameters import MapSettings
from sleepbook.parameters import CohortParameters, Settings


class Segmentation(Settings):
    """What a scan's segmentation depends on. Changing any of these recomputes everything."""

    voxel_mm: int = Field(2, ge=1, le=4, description="Size of the voxels worked in, in mm.")
    prior_weight: float = Field(
        0.25, ge=0, lt=1, description="Weight of the tissue priors against the scan's intensities."
    )
    least_similarity: float = Field(
        0.5,
        ge=0,
        lt=1,
        description="A registered scan that correlates less with its template is left out.",
    )


class Parameters(MapSettings, Segmentation, CohortParameters):
    """Every parameter of ``sleepbook vbm``."""

    modulation: Literal["nonlinear", "full"] = Field(
        "nonlinear",
        description="nonlinear, as the paper, gives grey matter relative to head size; full keeps "
        "each person's volume.",
    )
