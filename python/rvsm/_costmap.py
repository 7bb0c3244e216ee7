"""A ground vehicle, and where it can drive."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvsm import _arrays, _core
from rvsm._errors import InvalidArgument
from rvsm._record import Record
from rvsm._results import Result
from rvsm._spec import MapSpec

BLOCKED_COST = 254
UNKNOWN_COST = 255

Unknown = Literal["no-answer", "obstacle", "free"]


def unknown_space(unknown: Unknown) -> int:
    return _arrays.choice("unknown", unknown, ("no-answer", "obstacle", "free"))


@dataclasses.dataclass(frozen=True)
class Vehicle:
    """What a vehicle can drive over and under.

    step_up_m, step_down_m: the highest step that it takes. Down is the same as up unless given.
    height_m: the headroom that it needs.
    max_slope: the steepest ground, as rise over run.
    costs: of ground by class name, from 0 to 254, which forbids it. "*" is every other class.
    """

    step_up_m: float = 0.3
    step_down_m: float | None = None
    height_m: float = 2
    max_slope: float = 0.25
    costs: Mapping[str, int] | None = None

    def _arguments(self, spec: MapSpec) -> dict[str, Any]:
        _arrays.positive("step_down_m", self.step_down_m)
        if not 0 < self.step_up_m < self.height_m:
            raise InvalidArgument(f"step_up_m must be above 0 and below height_m, found {self}")
        if not self.costs:
            return vars(self) | {"costs": None}
        costs = [self.costs.get("*", 0)] * len(spec.classes)
        for name, cost in self.costs.items():
            if cost not in range(BLOCKED_COST + 1):
                raise InvalidArgument(
                    f"the cost of {name} must be whole and from 0 to 254, found {cost!r}"
                )
            if name != "*":
                costs[spec.index_of(name)] = cost
        return vars(self) | {"costs": [int(cost) for cost in costs]}


class Costmap(Result):
    """Square cells from `origin` on. Each array is indexed [y, x], as a ROS OccupancyGrid is.

    cost: the ground's cost, BLOCKED_COST or UNKNOWN_COST. A cell is free only if all of it is.
    ground_class: an index into the map's classes, or NO_CLASS.
    ground_height: in metres above the origin, or NaN.
    distance_m, gradient: to the nearest blocked cell and away from it, if they were asked for.
    """

    origin: NDArray[np.float64]
    resolution_m: float
    cost: NDArray[np.uint8]
    ground_class: NDArray[np.uint8]
    ground_height: NDArray[np.float32]
    distance_m: NDArray[np.float32]
    gradient: NDArray[np.float32]

    @property
    def free(self) -> NDArray[np.bool_]:
        """Whether each cell is neither blocked nor unknown."""
        return self.cost < BLOCKED_COST

    def cost_at(self, places: ArrayLike) -> NDArray[np.uint8]:
        """The cost at each x and y. Outside the costmap it is UNKNOWN_COST."""
        cells = (
            _arrays.rows("places", places, np.float64, "xy") - self.origin[:2]
        ) / self.resolution_m
        inside = np.all((cells >= 0) & (cells < self.cost.shape[::-1]), axis=-1)
        index = np.where(inside[..., None], cells, 0).astype(np.int64)
        return np.where(inside, self.cost[index[..., 1], index[..., 0]], np.uint8(UNKNOWN_COST))

    def replace(self, **changes: Any) -> Costmap:
        """A costmap with some arrays changed, and without the distances of this one."""
        kept = {
            name: value
            for name, value in vars(self).items()
            if name not in ("distance_m", "gradient")
        }
        return Costmap(**kept | changes)

    def with_distances(self, max_distance_m: float, unknown: Unknown = "obstacle") -> Costmap:
        """With distances worked out from its costs. All around it counts as unknown."""
        options = {
            "max_distance_m": _arrays.positive("max_distance_m", max_distance_m),
            "unknown": unknown_space(unknown),
        }
        raw = _core.add_distances(self._arguments() | options)
        return self.replace(distance_m=raw["distance_m"], gradient=raw["gradient"])

    def save_for_ros(self, path: _arrays.FilePath) -> None:
        """Writes the YAML file that ROS's map_server loads, with its picture beside it."""
        _core.write_ros_map(self._arguments() | {"path": _arrays.path(path)})

    def _arguments(self) -> dict[str, Any]:
        height, width = self.cost.shape
        return {
            "origin": _arrays.point("origin", self.origin),
            "resolution_m": self.resolution_m,
            "width": width,
            "height": height,
            "cost": _arrays.packed(self.cost, np.uint8),
            "ground_height": _arrays.packed(self.ground_height, np.float32),
        }


class PathPlace(Record):
    """A `position` on a path, which is `distance_m` along it."""

    distance_m: float
    position: NDArray[np.float64]


class PathCheck(Result):
    """It is true if the path is `clear`: its disc touches no blocked and no unknown cell.

    clearance_m: the least gap between the disc and a blocked cell.
    class_lengths_m: how much of `length_m` runs over each class of ground.
    """

    clear: bool
    first_blocked: PathPlace | None
    first_unknown: PathPlace | None
    clearance_m: float
    length_m: float
    class_lengths_m: NDArray[np.float64]

    def __bool__(self) -> bool:
        return self.clear
