"""Standard space: the MNI152 head that SUITPy ships, with nilearn's tissue maps fitted to it."""

from functools import cache
from typing import NamedTuple

import nibabel as nib
import numpy as np
from scipy.ndimage import binary_fill_holes, gaussian_filter

from sleepbook.brain.maps import on_grid
from sleepbook.io.images import load_map
from sleepbook.vbm.toolkit import register, require_extra, to_ants, to_nifti, workspace

_HALF_MM = (90, 108, 90)
_MIDDLE_MM = (0, -18, 18)  # at 2 mm this is FSL's grid, which is symmetric about the midline


class Standard(NamedTuple):
    """A T1 of the `head`, its brain `mask`, and the shares of `grey` and `white` matter."""

    head: nib.Nifti1Image
    mask: nib.Nifti1Image
    grey: nib.Nifti1Image
    white: nib.Nifti1Image


def coarsened(
    image: nib.Nifti1Image, affine: np.ndarray, shape: tuple[int, ...]
) -> nib.Nifti1Image:
    """Put an image on a grid, first averaging away any detail finer than its voxels."""
    ratio = affine[0, 0] / nib.affines.voxel_sizes(image.affine)
    sigma = np.sqrt(np.maximum(ratio**2 - 1, 0) / 12)  # the spread that a larger voxel adds
    smooth = nib.Nifti1Image(gaussian_filter(image.get_fdata(dtype="f4"), sigma), image.affine)
    return nib.Nifti1Image(on_grid(smooth, affine, shape), affine)


@cache
def standard(voxel_mm: int) -> Standard:
    """Give the templates in the space of FSL's atlases."""
    from nilearn import datasets

    half = np.array(_HALF_MM) // voxel_mm
    affine = nib.affines.from_matvec(voxel_mm * np.eye(3), _MIDDLE_MM - half * voxel_mm)
    folder, grid = require_extra(), (affine, tuple(2 * half + 1))
    head, mask = (
        coarsened(load_map(folder / f"tpl-MNI152NLin6Asym{name}.nii.gz"), *grid)
        for name in ("_T1w", "-brain_mask")
    )
    mask = nib.Nifti1Image(binary_fill_holes(mask.get_fdata() > 0.5).astype("f4"), affine)
    loaders = (
        datasets.load_mni152_template,
        datasets.load_mni152_gm_template,
        datasets.load_mni152_wm_template,
    )
    with workspace():
        # nilearn's brain is a later MNI152, which differs from FSL's by a millimetre or two.
        brain, *tissues = (to_ants(coarsened(load(1), *grid)) for load in loaders)
        warp = register(to_ants(head) * to_ants(mask), brain)
        return Standard(head, mask, *(to_nifti(warp.to_fixed(tissue)) for tissue in tissues))
