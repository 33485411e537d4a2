"""Voxel-based morphometry: from T1 scans to modulated grey-matter maps, with ANTs."""

from sleepbook.exports import exported
from sleepbook.vbm import plots
from sleepbook.vbm.normalise import balanced, make_template, normalise
from sleepbook.vbm.parameters import Parameters
from sleepbook.vbm.segment import segment
from sleepbook.vbm.volumes import (
    as_data_folder,
    brain_volumes,
    modulated_maps,
    stored_images,
    with_scans,
)

__all__ = exported(globals())
