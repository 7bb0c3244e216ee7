"""What a map says about places."""

import enum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rvsm._record import Record
from rvsm._spec import MapSpec

NEVER_SEEN = -(2**63)


class Occupancy(enum.IntEnum):
    """The values in an `occupancy` array."""

    UNKNOWN = 0
    FREE = 1
    OCCUPIED = 2


class Freshness(Record):
    """How far the classes of an answer lag the scans.

    `pending_tiles` of those consulted wait to be trained, the oldest for `staleness_s`.
    `newest_time_ns` is the time of the latest batch that the classes come from.
    """

    pending_tiles: int
    staleness_s: float
    newest_time_ns: int


class Result(Record):
    freshness: Freshness
    _spec: MapSpec


class Answers(Result):
    """An entry for each place. Classes say what a thing there would be, and not that there is one.

    best_class: an index into the map's classes, or NO_CLASS.
    confidence: that class's probability.
    probabilities: of all the classes, along a last axis. They are zero with NO_CLASS.
    uncertainty: the chance that the best class is wrong.
    occupancy: values of Occupancy.
    occupancy_probability: NaN where unknown.
    last_seen_ns: when a scan last hit the place or crossed it, or NEVER_SEEN.
    """

    best_class: NDArray[np.uint8]
    confidence: NDArray[np.float32]
    probabilities: NDArray[np.float32]
    uncertainty: NDArray[np.float32]
    occupancy: NDArray[np.uint8]
    occupancy_probability: NDArray[np.float32]
    last_seen_ns: NDArray[np.int64]

    @property
    def names(self) -> NDArray[np.str_]:
        """The name of each best class, or ""."""
        return self._spec.names_of(self.best_class)

    @property
    def colors(self) -> NDArray[np.uint8]:
        """Red, green and blue of each best class."""
        return self._spec.colors_of(self.best_class)


class PointAnswers(Answers):
    """N x 3 `points` that the map has found, with their answers."""

    points: NDArray[np.float64]


class Mesh(Answers):
    """`triangles` index `vertices`, which have `normals` and a best class. Draw both sides."""

    vertices: NDArray[np.float64]
    normals: NDArray[np.float32]
    triangles: NDArray[np.uint32]


class RayHits(Result):
    """An entry for each ray. Distances are from its origin, and infinite if none is in range.

    hit_distance_m, hit_class: of the first occupied voxel.
    unknown_distance_m: of the first unknown voxel before that.
    """

    hit_distance_m: NDArray[np.float32]
    unknown_distance_m: NDArray[np.float32]
    hit_class: NDArray[np.uint8]


class Distances(Result):
    """An entry for each place.

    distance_m: to the nearest obstacle, up to the greatest distance. NaN means no answer.
    gradient: the unit vector away from that obstacle, or zero if none is in reach.
    surface_class: of the obstacle, or NO_CLASS.
    occupancy: of the place itself.
    """

    distance_m: NDArray[np.float32]
    gradient: NDArray[np.float32]
    surface_class: NDArray[np.uint8]
    occupancy: NDArray[np.uint8]


class Clearances(Result):
    """An entry for each trajectory. It is true if all of them are `clear`.

    clearance_m: the least gap to an obstacle, negative where they overlap. NaN means no answer.
    position, index: where that is. An index of 2.5 is halfway from sphere 2 to sphere 3.
    surface_class: of the obstacle, or NO_CLASS.
    touches_unknown: whether the moving sphere enters space that has not been seen.
    """

    clearance_m: NDArray[np.float32]
    position: NDArray[np.float64]
    index: NDArray[np.float64]
    surface_class: NDArray[np.uint8]
    touches_unknown: NDArray[np.bool_]

    @property
    def clear(self) -> NDArray[np.bool_]:
        """Whether each is known to keep a gap."""
        return self.clearance_m > 0

    def __bool__(self) -> bool:
        return bool(self.clear.all())


class Object(Record):
    """An upright box around what has been seen of one thing, of the class `name`.

    size: its length, its lesser width and its height.
    yaw: of its length, in radians from the x axis towards y.
    confidence: the class's mean probability over it.
    cells: how many its surfaces are in.
    """

    name: str
    class_index: int
    center: NDArray[np.float64]
    size: NDArray[np.float64]
    yaw: float
    confidence: float
    last_seen_ns: int
    cells: int


Kind = TypeVar("Kind", bound=Result)


def result_from(
    kind: type[Kind], raw: dict[str, Any], spec: MapSpec, shape: tuple[int, ...] | None = None
) -> Kind:
    """With a shape, each array's entries are laid out in it."""
    for name, value in raw.items():
        if name == "probabilities":
            value = raw[name] = value.reshape(raw["best_class"].size, len(spec.classes))
        if shape is not None and isinstance(value, np.ndarray):
            raw[name] = value.reshape(shape + value.shape[1:])
    return kind(**raw | {"freshness": Freshness(**raw["freshness"]), "_spec": spec})
