"""Grey-matter maps: their regions, and tests of every voxel."""

from sleepbook.brain import plots
from sleepbook.brain.maps import read_maps
from sleepbook.brain.regions import find_atlases, read_gmv_table, regional_gmv, regions_for
from sleepbook.brain.statistics import region_tests, voxel_clusters, voxel_design, voxelwise_test

__all__ = [
    "find_atlases",
    "plots",
    "read_gmv_table",
    "read_maps",
    "region_tests",
    "regional_gmv",
    "regions_for",
    "voxel_clusters",
    "voxel_design",
    "voxelwise_test",
]
