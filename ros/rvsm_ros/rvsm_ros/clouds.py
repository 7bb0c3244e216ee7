"""The points of the two clouds that the node publishes, as arrays with named fields."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import rvsm
from rvsm_ros.robot_map import Snapshot

XYZ = [("x", "<f4"), ("y", "<f4"), ("z", "<f4")]
# RViz and PCL take a colour as the bits of a float.
COLOURED = np.dtype([*XYZ, ("rgb", "<f4"), ("label", "<u4"), ("confidence", "<f4")])
MEASURED = np.dtype([*XYZ, ("distance", "<f4")])


def semantic_cloud(snapshot: Snapshot) -> NDArray[Any]:
    """The robot's own surfaces, and the fleet's voxels where the robot knows nothing."""
    mapper, view, box = snapshot.mapper, snapshot.view, snapshot.window.box
    cloud = _coloured(mapper.surface(box), mapper.spec)
    if view is None or view.local_map is None:
        return cloud
    region, voxel_m = view.local_map.state().region, view.voxel_m
    low = (np.floor(np.maximum(box[0], region[0]) / voxel_m) + 1) * voxel_m
    high = np.minimum(box[1], region[1]) - voxel_m
    if np.any(low >= high):
        return cloud
    try:
        voxels = view.local_map.occupied_cells([low, high], voxel_m)
    except rvsm.InvalidArgument:  # The region has just moved away.
        return cloud
    unseen = mapper.query(voxels.points, "none").occupancy == rvsm.Occupancy.UNKNOWN
    return np.concatenate([cloud, _coloured(voxels, view.local_map.spec)[unseen]])


def distance_slice(snapshot: Snapshot, max_distance_m: float) -> NDArray[Any]:
    """Each known cell at its ground, with the distance to the nearest that is not free."""
    costmap = snapshot.costmap.with_distances(max_distance_m)
    known = costmap.cost != rvsm.UNKNOWN_COST
    cloud = np.empty(np.count_nonzero(known), MEASURED)
    cloud["x"], cloud["y"] = snapshot.window.centers()[known].T
    heights = costmap.ground_height[known] + costmap.origin[2]
    cloud["z"] = np.where(np.isnan(heights), snapshot.window.center[2], heights)
    cloud["distance"] = costmap.distance_m[known]
    return cloud


def _coloured(answers: rvsm.PointAnswers, spec: rvsm.MapSpec) -> NDArray[Any]:
    cloud = np.empty(len(answers.points), COLOURED)
    cloud["x"], cloud["y"], cloud["z"] = answers.points.T
    red, green, blue = answers.colors.astype(np.uint32).T
    cloud["rgb"] = (red << 16 | green << 8 | blue).view(np.float32)
    cloud["label"], cloud["confidence"] = spec.labels_of(answers.best_class), answers.confidence
    return cloud
