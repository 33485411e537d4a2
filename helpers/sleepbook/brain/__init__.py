"""Grey-matter maps: their regions, and tests of every voxel."""

from sleepbook.exports import exported

_NAMES = {
    "maps": "read_maps",
    "regions": "check_atlases given_gmv regional_gmv regions_for",
    "statistics": "left_out model_for region_tests voxel_clusters voxel_design voxel_images "
    "voxelwise_test",
}
__all__, __getattr__, __dir__ = exported(__name__, _NAMES)
