"""Voxel-based morphometry: from T1 scans to modulated grey-matter maps, with ANTs."""

from sleepbook.exports import exported
from sleepbook.vbm.normalise import normalise  # at once, or its module would take the name
from sleepbook.vbm.segment import segment  # the same

_NAMES = {
    "normalise": "as_data_folder balanced brain_volumes make_template modulated_maps normalise "
    "stored_images with_scans",
    "parameters": "Parameters",
    "segment": "segment",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
