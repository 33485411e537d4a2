"""Grey-matter maps: their regions, and tests of every voxel."""

from sleepbook.brain import plots
from sleepbook.brain.maps import read_maps
from sleepbook.brain.regions import check_atlases, given_gmv, regional_gmv, regions_for
from sleepbook.brain.statistics import (
    left_out,
    model_for,
    region_tests,
    voxel_clusters,
    voxel_design,
    voxel_images,
    voxelwise_test,
)
from sleepbook.exports import exported

__all__ = exported(globals())
