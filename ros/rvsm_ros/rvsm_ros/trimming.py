"""Bounds the memory of the robot's own map."""

import collections

import numpy as np

import rvsm
from rvsm_ros.window import Point

EVERY_M = 5
EVERY_BATCHES = 10_000  # A mapper also holds the id of each batch.
EVERYWHERE_M = 5e7


class Trimming:
    """`forgotten` counts the first batches, of which the map may have lost a part."""

    def __init__(self, mapper: rvsm.Mapper, radius_m: float, batches: int) -> None:
        self._mapper, self._radius_m = mapper, radius_m or EVERYWHERE_M
        self.forgotten = batches
        # Where the robot was at each trimming, and how many batches it had when it left there.
        self._stops: collections.deque[tuple[Point, int]] = collections.deque(maxlen=1000)
        self._place, self._batches = np.full(3, np.inf), batches

    def move_to(self, place: Point, batches: int) -> None:
        if np.abs(place - self._place).max() <= EVERY_M and batches - self._batches < EVERY_BATCHES:
            return
        if np.isfinite(self._place).all():
            self._stops.append((self._place, batches))
        self._place, self._batches = place, batches
        self._mapper.keep_only([place - self._radius_m - EVERY_M, place + self._radius_m + EVERY_M])
        for stop, until in self._stops:
            if np.abs(place - stop).max() > self._radius_m / 2:
                self.forgotten = max(self.forgotten, until)
        while self._stops and self._stops[0][1] <= self.forgotten:
            self._stops.popleft()
