"""Lays the robot's own costmap over the fleet's, which lacks the robot's newest scans."""

import math

import numpy as np
from numpy.typing import NDArray

import rvsm
from rvsm import BLOCKED_COST, UNKNOWN_COST, Occupancy
from rvsm_ros.fleet import FleetView
from rvsm_ros.levels import beside_another_level, is_same_level
from rvsm_ros.window import Window

NEVER = np.iinfo(np.int64).min
MOST_RELEASED_SAMPLES = 500_000  # Bounds the time. Cells past it stay blocked.


class Overlay:
    """Remembers, for each cell, after how many of the robot's batches it last changed."""

    def __init__(self, mapper: rvsm.Mapper, vehicle: rvsm.Vehicle, voxel_m: float) -> None:
        self._mapper, self._vehicle, self._voxel_m = mapper, vehicle, voxel_m
        self._window = Window((0, 0), 0, 1, np.zeros(3))
        self._cost = np.empty((0, 0), np.uint8)
        self._changed = self._unblocked = np.empty((0, 0), np.int64)

    def merge(
        self,
        own: rvsm.Costmap,
        window: Window,
        batches: int,
        forgotten: int,
        view: FleetView | None,
    ) -> rvsm.Costmap:
        """`own` has the robot's first `batches`, but may lack what the first `forgotten` showed."""
        self._remember(own, window, batches)
        if view is None:
            return own
        fleet = window.take(view.costmap.cost, view.window, UNKNOWN_COST)
        heights = window.take(view.costmap.ground_height, view.window, math.nan)
        heights += view.costmap.origin[2] - own.origin[2]
        if not is_same_level(own, window, heights, view.window):
            return own
        covered = window.take(np.ones_like(view.costmap.free), view.window, False)
        newer = self._changed > view.batches

        # What the robot has not seen the ground of may still hold an obstacle that it has seen.
        borrowed = (own.cost == UNKNOWN_COST) & (fleet < BLOCKED_COST)
        borrowed &= ~beside_another_level(own, heights, self._vehicle) & (view.batches >= forgotten)
        offered = own.replace(cost=np.where(borrowed, fleet, UNKNOWN_COST), ground_height=heights)
        rechecked = self._mapper.recheck(offered, self._vehicle).cost
        gone = own.free & (fleet == BLOCKED_COST) & (self._unblocked > view.batches)
        cost = np.select(
            [
                own.cost == BLOCKED_COST,
                self._seen_through(gone, own, window, view),
                fleet == BLOCKED_COST,
                borrowed & newer & (rechecked != BLOCKED_COST),
                borrowed,
                (fleet == UNKNOWN_COST) & (newer | ~covered),
            ],
            [own.cost, own.cost, fleet, own.cost, rechecked, own.cost],
            np.maximum(own.cost, fleet),
        )
        return own.replace(
            cost=cost,
            ground_height=np.where(np.isnan(own.ground_height), heights, own.ground_height),
        )

    def _remember(self, own: rvsm.Costmap, window: Window, batches: int) -> None:
        before = window.take(self._cost, self._window, UNKNOWN_COST)
        self._changed = window.take(self._changed, self._window, NEVER)
        self._unblocked = window.take(self._unblocked, self._window, NEVER)
        self._changed[(own.cost != before) & ~(own.free & (before < BLOCKED_COST))] = batches
        self._unblocked[(before == BLOCKED_COST) & (own.cost != BLOCKED_COST)] = batches
        self._cost, self._window = own.cost, window

    def _seen_through(
        self, cells: NDArray[np.bool_], own: rvsm.Costmap, window: Window, view: FleetView
    ) -> NDArray[np.bool_]:
        """Those cells in which the robot has seen through all that the fleet has in its way."""
        through = np.zeros_like(cells)
        if view.local_map is None or not cells.any():
            return through
        step_m = min(self._voxel_m, view.voxel_m)
        across = _samples(-0.499 * window.cell_m, 0.499 * window.cell_m, step_m)
        up = _samples(self._vehicle.step_up_m, self._vehicle.height_m, step_m)
        offsets = np.stack(np.meshgrid(across, across, up), axis=-1).reshape(-1, 3)
        chosen = tuple(np.argwhere(cells)[: MOST_RELEASED_SAMPLES // len(offsets)].T)
        feet = np.column_stack(
            [window.centers()[chosen], own.ground_height[chosen] + own.origin[2]]
        )
        points = feet[:, None] + offsets
        low, high = view.local_map.state().region
        held = np.all((low <= points) & (points <= high), axis=-1)
        theirs = view.local_map.query(points, "none").occupancy
        ours = self._mapper.query(points, "none").occupancy
        solid = theirs == Occupancy.OCCUPIED
        through[chosen] = solid.any(axis=1) & np.all(
            held & (~solid | (ours == Occupancy.FREE)), axis=1
        )
        return through


def _samples(first: float, last: float, step: float) -> NDArray[np.float64]:
    return np.linspace(first, last, math.ceil((last - first) / step) + 1)
