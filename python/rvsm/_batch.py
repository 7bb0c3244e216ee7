"""One scan on its way into a map, and what became of it."""

from __future__ import annotations

import operator
import time as clock
import warnings
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvsm import _arrays, _core
from rvsm._arrays import NO_LABEL as NO_LABEL
from rvsm._errors import DataWarning, InvalidArgument
from rvsm._record import Record


class Batch(Record):
    """One scan. It borrows arrays that have the right type already.

    points: N x 3, in metres. Any shape that ends in 3 will do, and so will fields x, y and z.
    labels: one for each point, or N x classes probabilities such as a softmax. Without them the
        points are obstacles that have no class.
    confidences: how sure each label is, from 0 to 1.
    pose: 4 x 4, from the sensor's frame to the map's. Without it the points are in the map's frame.
    origin: where points in the map's frame were seen from. Without it or a pose, they say nothing
        about free space.
    time, time_ns: when it was measured, in seconds or in nanoseconds. The default is now.
    source, id: together they name the batch, which counts once however often it is added. The
        default id follows from the content and the time.
    body: boxes of the vehicle in the sensor's frame, in place of the map's.
    """

    points: NDArray[np.floating[Any]]
    labels: NDArray[np.uint32] | None
    probabilities: NDArray[np.float32] | None
    confidences: NDArray[np.float32] | None
    pose: NDArray[np.float64] | None
    origin: NDArray[np.float64] | None
    time_ns: int
    source: str
    body: NDArray[np.float64] | None

    def __init__(
        self,
        points: ArrayLike,
        labels: ArrayLike | None = None,
        *,
        confidences: ArrayLike | None = None,
        pose: ArrayLike | None = None,
        origin: ArrayLike | None = None,
        time: float | None = None,
        time_ns: int | None = None,
        source: str = "python",
        id: int | None = None,
        body: ArrayLike | None = None,
    ) -> None:
        if pose is not None and origin is not None:
            raise InvalidArgument("give a pose or an origin; a pose holds the sensor's place")
        if pose is None and body is not None:
            raise InvalidArgument("a body is in the sensor's frame, so it needs a pose")
        if time is not None and time_ns is not None:
            raise InvalidArgument("give time or time_ns, not both")
        places: NDArray[Any] = _arrays.rows(
            "points", points, np.float64 if pose is None else np.float32
        )
        shape = places.shape[:-1]
        self.points = places.reshape(-1, 3)
        self.labels = self.probabilities = self.confidences = None
        given = np.full(shape, NO_LABEL, np.uint32) if labels is None else labels
        given = _arrays.numbers("labels", given)
        if given.shape[:-1] == shape and given.ndim == places.ndim and given.shape[-1] > 1:
            self.probabilities = _arrays.packed(given.reshape(-1, given.shape[-1]), np.float32)
        else:
            also = f", or probabilities with the shape {(*shape, 'classes')}".replace("'", "")
            self.labels = _arrays.labels("labels", _one_each("labels", given, shape, also))
        if confidences is not None:
            given = _one_each("confidences", _arrays.numbers("confidences", confidences), shape)
            self.confidences = _arrays.packed(given, np.float32)
        self.pose = None if pose is None else _arrays.pose("pose", pose)
        self.origin = None if origin is None else _arrays.point("origin", origin)
        self.body = None if body is None else _arrays.boxes("body", body)
        if time is not None:
            time_ns = _arrays.nanoseconds("time", time)
        self.time_ns = clock.time_ns() if time_ns is None else operator.index(time_ns)
        self.source = source
        self._id = None if id is None else operator.index(id)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def id(self) -> int:
        """What names the batch within its source, as for a later correction of its pose."""
        return _core.batch_id(self._arguments())

    def replace(self, **changes: Any) -> Batch:
        """A batch with some arguments changed. Another pose, time or content gets a new id."""
        kept = {
            name: value
            for name, value in vars(self).items()
            if name in BatchOptions.__annotations__
        }
        kept["points"] = self.points
        kept["labels"] = self.probabilities if self.labels is None else self.labels
        if changes.keys() <= {"source", "body"}:
            kept["id"] = self._id
        if "time" in changes:
            del kept["time_ns"]
        return Batch(**kept | changes)

    def _arguments(self) -> dict[str, Any]:
        return vars(self) | {"id": self._id}


class BatchOptions(TypedDict, total=False):
    confidences: ArrayLike | None
    pose: ArrayLike | None
    origin: ArrayLike | None
    time: float | None
    time_ns: int | None
    source: str
    id: int | None
    body: ArrayLike | None


def _one_each(
    name: str, array: NDArray[Any], shape: tuple[int, ...], also: str = ""
) -> NDArray[Any]:
    count = int(np.prod(shape))
    if array.ndim == 0:
        return np.full(count, array)
    if array.shape not in (shape, (*shape, 1), (count,)):
        raise InvalidArgument(
            f"{name} must have the shape {shape}, one for each point{also}, found {array.shape}"
        )
    return array.reshape(-1)


def batch_of(points: ArrayLike | Batch, labels: ArrayLike | None, options: BatchOptions) -> Batch:
    if not isinstance(points, Batch):
        return Batch(points, labels, **options)
    changes = dict(options) if labels is None else {**options, "labels": labels}
    return points.replace(**changes) if changes else points


class PointCounts(Record):
    """What became of points.

    Those with an `ignored_label` or an `undeclared_label` are among the `accepted`, as obstacles
    without a class. Those that are `non_finite` or `out_of_range` were dropped, and the returns
    `on_body` are among the last.
    """

    accepted: int
    ignored_label: int
    undeclared_label: int
    non_finite: int
    out_of_range: int
    on_body: int


class Added(Record):
    """What became of a batch. A `duplicate` changed nothing, and may have been `retracted`."""

    duplicate: bool
    retracted: bool
    points: PointCounts
    undeclared_labels: list[int]
    clock_warning: str


def added_from(raw: dict[str, Any]) -> Added:
    """Also warns the caller of `add` of what looks wrong."""
    added = Added(**raw | {"points": PointCounts(**raw["points"])})
    doubts = [added.clock_warning] if added.clock_warning else []
    if added.undeclared_labels:
        doubts.append(f"labels not in the map's class table: {sorted(added.undeclared_labels)}")
    if added.points.accepted == 0 and added.points.out_of_range > 0:
        doubts.append(
            "all points are out of the sensor's range; with a pose, they are in metres from it"
        )
    for doubt in doubts:
        warnings.warn(doubt, DataWarning, stacklevel=3)
    return added
