"""What defines a map: its classes and its settings."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvsm import _arrays, _core
from rvsm._batch import PointCounts
from rvsm._calibration import Calibration, calibration_from
from rvsm._errors import InvalidArgument
from rvsm._record import Record

if TYPE_CHECKING:
    from typing_extensions import Unpack

NO_CLASS = 255


@dataclasses.dataclass(frozen=True)
class SemanticClass:
    """A class, the point labels that mean it, and its colour as red, green and blue."""

    name: str
    labels: Sequence[int]
    color: Sequence[int] = (128, 128, 128)


@dataclasses.dataclass(frozen=True)
class MapSpec:
    """A map's class table and settings. `map_spec` makes one, and says what they mean."""

    classes: Sequence[SemanticClass]
    ignored_labels: Sequence[int] = ()
    tile_size_m: float = 4
    voxel_size_m: float = 0
    min_range_m: float = 0.1
    max_range_m: float = 300
    free_range_m: float = 0
    clock_tolerance_s: float = 3
    body: Sequence[Sequence[Sequence[float]]] = ()

    @cached_property
    def names(self) -> NDArray[np.str_]:
        """The classes' names, in the order in which answers list them."""
        return np.array([one.name for one in self.classes])

    def names_of(self, classes: ArrayLike) -> NDArray[np.str_]:
        """The names of these class indices, with "" for NO_CLASS."""
        names: NDArray[np.str_] = np.append(self.names, [""] * (256 - len(self.classes)))
        return names[np.asarray(classes, np.uint8)]

    def colors_of(self, classes: ArrayLike) -> NDArray[np.uint8]:
        """Red, green and blue for each of these class indices, with grey for NO_CLASS."""
        return _core.palette(self._arguments())[np.asarray(classes, np.uint8)]

    def labels_of(self, classes: ArrayLike) -> NDArray[np.uint32]:
        """A label that means each of these class indices, with NO_LABEL for NO_CLASS."""
        labels = np.full(256, _arrays.NO_LABEL, np.uint32)
        for index, one in enumerate(self.classes):
            labels[index] = one.labels[0] if one.labels else _arrays.NO_LABEL
        return labels[np.asarray(classes, np.uint8)]

    def index_of(self, name: str) -> int:
        """The index of the class of that name."""
        return _arrays.choice("a class", name, [one.name for one in self.classes])

    def _arguments(self) -> dict[str, Any]:
        classes = [vars(one) for one in self.classes]
        return vars(self) | {"classes": classes, "body": _arrays.boxes("body", self.body)}


class Settings(TypedDict, total=False):
    ignored_labels: Sequence[int]
    tile_size_m: float
    voxel_size_m: float
    min_range_m: float
    max_range_m: float
    free_range_m: float
    clock_tolerance_s: float
    body: ArrayLike


Classes = (
    MapSpec | _arrays.FilePath | Mapping[str, int | Iterable[int]] | Iterable[str | SemanticClass]
)


def map_spec(classes: Classes, **settings: Unpack[Settings]) -> MapSpec:
    """The definition of a map.

    `classes` is one of these:

    - "semantic-kitti" or "nyu13", or the path of a class table in CSV or YAML;
    - a list of names, whose labels are 0, 1, 2 and so on, or a list of SemanticClass;
    - a dict from each name to its label or labels;
    - a MapSpec.

    The settings, with the defaults of a table that has none of its own:

    ignored_labels: labels that are expected and teach no class.
    tile_size_m (4): the scale of the class model. A tile is 20 cells across.
    voxel_size_m (0.2): the resolution of occupancy and of planning.
    min_range_m (0.1), max_range_m (300): points nearer to the sensor or farther are dropped.
    free_range_m (40): how far from the sensor rays show free space.
    clock_tolerance_s (3): how far the clocks of the map's sources may differ.
    body: boxes of the vehicle in the sensor's frame, its hull first. Returns in them are dropped.
    """
    _arrays.check_names(settings, Settings)
    changes: dict[str, Any] = dict(settings)
    if "body" in changes:
        changes["body"] = _arrays.boxes("body", changes["body"]).tolist()
    if "ignored_labels" in changes:
        changes["ignored_labels"] = label_list("ignored_labels", changes["ignored_labels"])
    spec = dataclasses.replace(_table(classes), **changes)
    if "voxel_size_m" in changes:
        _core.check_voxel_size(spec._arguments())
    return spec


def label_list(name: str, labels: int | Iterable[int]) -> tuple[int, ...]:
    several = list(labels) if isinstance(labels, Iterable) else [labels]
    return tuple(_arrays.labels(name, several).tolist())


def _table(classes: Classes) -> MapSpec:
    if isinstance(classes, MapSpec):
        return classes
    if isinstance(classes, str | os.PathLike):
        return spec_from(_core.load_classes({"classes": os.fsencode(classes)}))
    if isinstance(classes, Mapping):
        if not all(isinstance(name, str) for name in classes):
            raise InvalidArgument('a dict of classes goes from name to label, as {"road": 40}')
        listed = [
            SemanticClass(name, label_list(f"the labels of {name}", labels))
            for name, labels in classes.items()
        ]
        return MapSpec(tuple(listed))
    if not isinstance(classes, Iterable) or isinstance(classes, set | frozenset):
        raise InvalidArgument(
            f"classes must be a preset, a path, a list or a dict, found {classes!r}"
        )
    return MapSpec(
        tuple(
            one if isinstance(one, SemanticClass) else SemanticClass(one, (label,))
            for label, one in enumerate(classes)
        )
    )


def spec_from(raw: dict[str, Any]) -> MapSpec:
    raw["classes"] = tuple(
        SemanticClass(name, tuple(labels), tuple(color)) for name, labels, color in raw["classes"]
    )
    raw["ignored_labels"] = tuple(raw["ignored_labels"])
    raw["body"] = () if raw["body"] is None else raw["body"].tolist()
    return MapSpec(**raw)


class MapInfo(Record):
    """A map's definition and size.

    `bounds` is the box around the tiles that hold points, or None for an empty map. It and the
    figures on tiles leave out a cluster's `unavailable_shards`. `pending_tiles` wait to be trained,
    the oldest for `staleness_s`.
    """

    name: str
    spec: MapSpec
    calibration: Calibration
    voxel_size_m: float
    points: PointCounts
    batches: int
    retracted_batches: int
    tiles: int
    pending_tiles: int
    staleness_s: float
    relevance_vectors: int
    model_bytes: int
    bounds: NDArray[np.float64] | None
    unavailable_shards: list[int]


def info_from(raw: dict[str, Any]) -> MapInfo:
    raw["calibration"] = calibration_from(raw["calibration"])
    return MapInfo(**raw | {"spec": spec_from(raw["spec"]), "points": PointCounts(**raw["points"])})
