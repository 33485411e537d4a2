"""A cohort's grey-matter maps, checked, smoothed and stacked."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import nibabel as nib
import numpy as np

from sleepbook.brain.parameters import MapSettings
from sleepbook.errors import InputError
from sleepbook.io.images import MapSource, load_map

_FWHM_PER_SIGMA = np.sqrt(8 * np.log(2))
_MOST_GREY = 10  # a modulated share of a voxel; per cent, or a T1 scan, goes far beyond
_LEAST_LIKENESS = 0.6


@dataclass(frozen=True, eq=False)
class Maps:
    """Smoothed maps on one grid."""

    volumes: dict[str, np.ndarray]  # each participant's, by identifier
    affine: np.ndarray  # from voxel indices to mm
    problems: dict[str, str]  # why each of the others is left out
    notes: list[str]  # what the user should know of how they were read

    @property
    def mean(self) -> np.ndarray:
        """The mean map."""
        return np.asarray(sum(self.volumes.values())) / len(self.volumes)

    def image(self, values: np.ndarray, mask: np.ndarray, outside: float = 0) -> nib.Nifti1Image:
        """Put one value per voxel of `mask` back on the grid."""
        volume = np.full(mask.shape, outside, np.float32)
        volume[mask] = values
        return nib.Nifti1Image(volume, self.affine)


@cache
def template(voxel_mm: int) -> nib.Nifti1Image:
    """Give the ICBM152 (2009) grey-matter template that nilearn ships."""
    from nilearn.datasets import load_mni152_gm_template  # slow to import

    # nilearn's coarser grids lie on this one's voxels, so its slow interpolation changes nothing.
    fine, step = load_mni152_gm_template(1), slice(None, None, voxel_mm)
    grey = np.pad(fine.get_fdata(), (0, voxel_mm - 1))[step, step, step].copy()
    return nib.Nifti1Image(grey, fine.affine @ np.diag([voxel_mm] * 3 + [1]))


def on_grid(image: nib.Nifti1Image, affine: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Interpolate an atlas or a template, never a participant's map, onto a grid."""
    from nibabel.processing import resample_from_to

    return resample_from_to(image, (shape, affine), order=1).get_fdata(dtype=np.float32)


def read_maps(sources: Mapping[str, MapSource], settings: MapSettings) -> Maps:
    """Read and smooth the maps. One that is faulty, or not on the usual grid, is left out."""
    from nilearn.image import smooth_img

    images, problems, notes = {}, {}, []
    names = {who: str(s) if isinstance(s, Path) else f"of {who}" for who, s in sources.items()}
    for who, source in sources.items():
        try:
            image = load_map(source)
            if n_missing := _check(image, names[who], settings):
                notes.append(f"The map of {who} has {n_missing:,} missing voxels, read as 0.")
        except InputError as error:
            problems[who] = str(error)
            continue
        fwhm_mm = settings.smooth_sigma_mm * _FWHM_PER_SIGMA
        images[who] = image if settings.maps_smoothed else smooth_img(image, fwhm_mm)
    smooth = [re.match(r"s\d*m0?w[pc]1|.*_s\d+\.nii", Path(name).name) for name in names.values()]
    if any(smooth) and not settings.maps_smoothed:
        notes.append("The maps are named like smoothed ones. If they are, set maps_smoothed.")
    if not images:
        return Maps({}, np.eye(4), problems, notes)

    grids = {who: _grid(image) for who, image in images.items()}
    usual = Counter(grids.values()).most_common(1)[0][0]
    first = next(image for who, image in images.items() if grids[who] == usual)
    expected, volumes = on_grid(template(2), first.affine, first.shape).ravel(), {}
    for who, image in images.items():
        volume = image.get_fdata(dtype=np.float32)
        if grids[who] != usual:
            problems[who] = (
                f"The map {names[who]} is on another grid ({grids[who]}) than most ({usual}). "
                "Normalise all of them to one template."
            )
        elif not (r := _likeness(volume.ravel(), expected)) >= _LEAST_LIKENESS:
            problems[who] = (
                f"The map {names[who]} is unlike grey matter in MNI space (r = {r:.2f}). Give "
                "the normalised, modulated grey matter."
            )
        else:
            volumes[who] = volume
    return Maps(volumes, first.affine, problems, notes)


def _check(image: nib.Nifti1Image, name: str, settings: MapSettings) -> int:
    """Refuse what is no grey matter; set missing voxels to 0 if that is allowed, and count them."""
    volume = np.asanyarray(image.dataobj)
    missing = ~np.isfinite(volume)
    if missing.any() and settings.missing_voxels == "exclude":
        raise InputError(
            f"The map {name} has {missing.sum():,} missing (NaN) voxels. If they all lie outside "
            "the brain, set missing_voxels to zero."
        )
    volume[missing] = 0
    if volume.min() < -0.5 or not 0 < np.quantile(volume, 0.999) < _MOST_GREY:
        raise InputError(
            f"The map {name} runs from {volume.min():.3g} to {volume.max():.3g}. Give modulated "
            "grey matter, which is about 0 to 1."
        )
    return int(missing.sum())


def _grid(image: nib.Nifti1Image) -> str:
    rows = "; ".join(" ".join(f"{value:zg}" for value in row) for row in image.affine[:3].round(2))
    return f"{' × '.join(map(str, image.shape))} voxels, affine {rows}"


def _likeness(volume: np.ndarray, expected: np.ndarray) -> float:
    return float(np.corrcoef(volume[::7], expected[::7])[0, 1]) if expected.any() else 0.0
