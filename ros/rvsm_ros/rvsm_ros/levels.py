"""Keeps the fleet's ground from passing for the robot's where a place has several levels."""

import numpy as np
from numpy.typing import NDArray

import rvsm
from rvsm_ros.window import Window

SAME_HEIGHT_M = 0.5
NEAR_M = 8
LEAST_AGREEMENT = 0.95


def is_same_level(
    own: rvsm.Costmap, now: Window, heights: NDArray[np.float32], then: Window
) -> bool:
    """Whether the robot is on the ground of these heights, which was followed from `then`."""
    if abs(now.center[2] - then.center[2]) <= SAME_HEIGHT_M:
        return True
    near = np.linalg.norm(now.centers() - now.center[:2], axis=-1) <= NEAR_M
    apart = np.abs(own.ground_height - heights)[near & own.free & np.isfinite(heights)]
    return apart.size * now.cell_m**2 >= 1 and bool(
        np.mean(apart <= SAME_HEIGHT_M) >= LEAST_AGREEMENT
    )


def beside_another_level(
    own: rvsm.Costmap, heights: NDArray[np.float32], vehicle: rvsm.Vehicle
) -> NDArray[np.bool_]:
    """The cells whose height is more than a step from a neighbour that is free to the robot."""
    step_m = (
        min(vehicle.step_up_m, vehicle.step_down_m or np.inf)
        + 1.5 * vehicle.max_slope * own.resolution_m
    )
    around = np.pad(np.where(own.free, own.ground_height, np.nan), 1, constant_values=np.nan)
    rows, columns = heights.shape
    beside = np.zeros(heights.shape, bool)
    for y, x in np.ndindex(3, 3):
        beside |= np.abs(around[y : y + rows, x : x + columns] - heights) > step_m
    return beside
