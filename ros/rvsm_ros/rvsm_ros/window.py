"""A square of cells on the lattice that all of the node's costmaps share."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

Point = NDArray[np.float64]

HALF_HEIGHT_M = 5  # Of its box, which only clouds and the local map go by.


@dataclasses.dataclass(frozen=True)
class Window:
    corner: tuple[int, int]  # Of its first cell, as x and y.
    size: int
    cell_m: float
    center: Point

    @staticmethod
    def around(center: Point, size: int, cell_m: float) -> Window:
        x, y = (round(float(value) / cell_m) - size // 2 for value in center[:2])
        return Window((x, y), size, cell_m, center)

    @property
    def box(self) -> NDArray[np.float64]:
        # It ends short of the last cell's edge, so that rounding adds no further cell.
        low, high = np.multiply(self.corner, self.cell_m), (self.size - 0.001) * self.cell_m
        z = self.center[2]
        return np.array([[*low, z - HALF_HEIGHT_M], [*(low + high), z + HALF_HEIGHT_M]])

    def centers(self) -> NDArray[np.float64]:
        """The x and y of each cell's centre, indexed [y, x]."""
        x, y = ((np.arange(self.size) + 0.5 + first) * self.cell_m for first in self.corner)
        return np.stack(np.meshgrid(x, y), axis=-1)

    def take(self, cells: NDArray[Any], of: Window, outside: float) -> NDArray[Any]:
        """Another window's cells, laid out as this one's."""
        taken = np.full((self.size, self.size), outside, cells.dtype)
        low = np.maximum(self.corner, of.corner)
        high = np.minimum(np.add(self.corner, self.size), np.add(of.corner, of.size))
        if np.all(low < high):
            taken[self._part(low, high)] = cells[of._part(low, high)]
        return taken

    def _part(self, low: NDArray[Any], high: NDArray[Any]) -> tuple[slice, slice]:
        (x0, y0), (x1, y1) = low - self.corner, high - self.corner
        return slice(y0, y1), slice(x0, x1)
