"""The parameters of the analysis of grey-matter maps."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from sleepbook.parameters import Settings


class BrainSettings(Settings):
    """How maps are smoothed, divided into regions and tested."""

    smooth_sigma_mm: float = Field(3.0, gt=0, le=10)
    """SD of the smoothing kernel, in mm; FWHM is 2.355 times it."""
    atlas_dir: Path | None = None
    """The folder of FSL's atlases; null looks in $FSLDIR/data/atlases."""
    atlas_probability: float = Field(0.15, gt=0, le=1)
    """Least probability of a region's voxels, from 0 to 1."""
    mask_threshold: float = Field(0.1, gt=0, lt=1)
    """Least mean grey matter of a voxel that is tested."""
    n_voxel_permutations: int = Field(1000, ge=0, le=100_000)
    """Permutations of the voxelwise test; 0 skips it."""

    @field_validator("atlas_dir")
    @classmethod
    def _absolute_atlas(cls, path: Path | None) -> Path | None:
        return path and path.expanduser().resolve()


class MapSettings(BrainSettings):
    """The settings for maps that were made elsewhere, which may be smoothed or have gaps."""

    maps_smoothed: bool = False
    """Whether the maps are smoothed already."""
    missing_voxels: Literal["exclude", "zero"] = "exclude"
    """For a map with NaN voxels: exclude it, or read them as 0."""
