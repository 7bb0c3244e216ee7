"""What people know of a place that scans cannot show."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from rvsm import _arrays
from rvsm._errors import InvalidArgument


@dataclasses.dataclass(frozen=True)
class Zone:
    """The space over a polygon of N x 2 corners, between two heights. No scan changes it.

    It has one of three effects:

    keep_out: it is occupied and an obstacle.
    cost: ground that a vehicle could use has this cost, from 0 to 254, in place of its class's.
    class_name: whatever is in it has this class.

    One that came with a merge has that merge's `source`, and is retracted with it.
    """

    name: str
    polygon: Sequence[Sequence[float]]
    min_z_m: float | None = None
    max_z_m: float | None = None
    keep_out: bool = False
    cost: int | None = None
    class_name: str | None = None
    source: str = dataclasses.field(default="", compare=False)

    def __post_init__(self) -> None:
        corners = _arrays.rows("polygon", self.polygon, np.float64, "xy")
        if corners.ndim != 2:
            raise InvalidArgument(f"polygon must have the shape (N, 2), found {corners.shape}")
        if bool(self.keep_out) + (self.cost is not None) + (self.class_name is not None) != 1:
            raise InvalidArgument("a zone needs one of keep_out, cost and class_name")
        object.__setattr__(self, "polygon", tuple(map(tuple, corners.tolist())))

    def _arguments(self) -> dict[str, Any]:
        return vars(self) | {"polygon": np.array(self.polygon, np.float64)}
