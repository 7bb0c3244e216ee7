"""The queries that a mapper, a client and a local map all answer."""

from __future__ import annotations

import abc
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from rvsm import _arrays
from rvsm._costmap import Unknown, unknown_space
from rvsm._errors import InvalidArgument
from rvsm._results import Answers, Clearances, Distances, PointAnswers, result_from
from rvsm._spec import NO_CLASS, MapSpec
from rvsm._zones import Zone

if TYPE_CHECKING:
    from typing_extensions import Unpack

Detail = Literal["none", "best_class", "probabilities", "uncertainty"]


class Obstacles(TypedDict, total=False):
    max_distance_m: float
    only: str | Iterable[str]
    without: str | Iterable[str]
    min_height_m: float
    unknown: Unknown


def fields(detail: Detail, occupancy: bool) -> dict[str, Any]:
    levels = "none", "best_class", "probabilities", "uncertainty"
    return {"detail": _arrays.choice("detail", detail, levels), "occupancy": bool(occupancy)}


class LocalQueries(abc.ABC):
    _native: Any

    @property
    @abc.abstractmethod
    def spec(self) -> MapSpec:
        """The map's classes and settings."""

    @abc.abstractmethod
    def _read_spec(self) -> MapSpec:
        """Brings `spec` up to date."""

    def _ask(self, query: str, arguments: dict[str, Any]) -> dict[str, Any]:
        answer: dict[str, Any] = getattr(self._native, query)(arguments)
        if self._has_more_classes(answer):
            self._read_spec()
        return answer

    def _has_more_classes(self, answer: dict[str, Any]) -> bool:
        """Whether a class has been added to the map since `spec` was read."""
        count = len(self.spec.classes)
        if "probabilities" in answer:
            return bool(answer["probabilities"].size != count * answer["best_class"].size)
        # NO_CLASS wraps around to 0.
        return any(
            name.endswith("_class") and (indices + np.uint8(1)).max(initial=0) > count
            for name, indices in answer.items()
        )

    def _spec_for_names(self) -> MapSpec:
        return self.spec

    def zones(self) -> list[Zone]:
        """The map's zones, in order of name."""
        return [Zone(**one) for one in self._native.zones()]

    def query(
        self,
        points: ArrayLike,
        detail: Detail = "probabilities",
        occupancy: bool = True,
        *,
        last_seen: bool = False,
        uncalibrated: bool = False,
    ) -> Answers:
        """The classes and the occupancy at N x 3 points in the map's frame.

        Points of any shape that ends in 3 give answers of that shape. Each `detail` includes those
        before it: "none", "best_class", "probabilities" and "uncertainty". A local map does not
        know when a place was `last_seen`. `uncalibrated` leaves out the map's calibration.
        """
        places = _arrays.rows("points", points, np.float64)
        more = {"points": places, "last_seen": bool(last_seen), "uncalibrated": bool(uncalibrated)}
        raw = self._ask("query", more | fields(detail, occupancy))
        return result_from(Answers, raw, self.spec, places.shape[:-1])

    def grid(self, box: ArrayLike, resolution_m: float, detail: Detail = "best_class") -> Answers:
        """Answers for cubes from the box's lowest corner on, indexed [z, y, x].

        A box is its lowest and its highest corner. A cube is occupied if any part of it is, and
        free only if all of it is.
        """
        raw = self._grid(box, resolution_m, detail, False)
        order, size = raw.pop("indices"), raw.pop("size")
        if np.any(order[1:] < order[:-1]):
            order = np.argsort(order)
            for name in raw.keys() - {"freshness"}:
                values = raw[name]
                raw[name] = values.reshape(len(order), -1)[order].reshape(values.shape)
        return result_from(Answers, raw, self.spec, tuple(reversed(size)))

    def occupied_cells(
        self, box: ArrayLike, resolution_m: float, detail: Detail = "best_class"
    ) -> PointAnswers:
        """The centres of the occupied cubes of that `grid`, with their answers."""
        raw = self._grid(box, resolution_m, detail, True)
        cells = np.transpose(np.unravel_index(raw.pop("indices"), raw.pop("size"), "F"))
        raw["points"] = _arrays.box("box", box)[0] + resolution_m * (cells + 0.5)
        return result_from(PointAnswers, raw, self.spec)

    def distances(self, points: ArrayLike, **obstacles: Unpack[Obstacles]) -> Distances:
        """How far the nearest obstacle is from each point, and in which direction.

        max_distance_m (5): how far to look.
        only, without: names of the classes to measure to, or to leave out. "unlabelled" is one.
        min_height_m: leaves out the floor, and what is at most this high above it (0.25 to 0.7).
        unknown: what unseen space is: "no-answer" (NaN inside it), "obstacle" or "free".
        """
        places = _arrays.rows("points", points, np.float64)
        raw = self._ask("distances", {"points": places} | self._obstacles(obstacles))
        return result_from(Distances, raw, self.spec, places.shape[:-1])

    def distance_grid(
        self, box: ArrayLike, resolution_m: float, **obstacles: Unpack[Obstacles]
    ) -> Distances:
        """The `distances` at the centres of the cubes of a `grid`, indexed [z, y, x]."""
        arguments = {"box": _arrays.box("box", box), "resolution_m": resolution_m}
        raw = self._ask("distance_grid", arguments | self._obstacles(obstacles))
        shape = tuple(reversed(raw.pop("size")))
        return result_from(Distances, raw, self.spec, shape)

    def check_trajectories(
        self,
        trajectories: Iterable[ArrayLike],
        radius_m: float | None = None,
        **obstacles: Unpack[Obstacles],
    ) -> Clearances:
        """The least gap between obstacles and a sphere that moves along each trajectory.

        Each is N x 3 centres with a `radius_m`, or N x 4 with the radius last. The other
        arguments are those of `distances`.
        """
        spheres = [np.empty((0, 4))]
        for one in trajectories:
            rows = _arrays.rows(
                "a trajectory", one, np.float64, "xyzr" if radius_m is None else "xyz"
            )
            if rows.ndim != 2:
                raise InvalidArgument("trajectories is a list of arrays; give one as [trajectory]")
            spheres.append(rows if radius_m is None else np.insert(rows, 3, radius_m, axis=1))
        arguments = {
            "spheres": np.concatenate(spheres),
            "lengths": [len(one) for one in spheres[1:]],
        }
        raw = self._ask("check_trajectories", arguments | self._obstacles(obstacles))
        return result_from(Clearances, raw, self.spec)

    def _grid(
        self, box: ArrayLike, resolution_m: float, detail: Detail, occupied_only: bool
    ) -> dict[str, Any]:
        arguments = {
            "box": _arrays.box("box", box),
            "resolution_m": resolution_m,
            "occupied_only": occupied_only,
        }
        return self._ask("grid", arguments | fields(detail, True))

    def _obstacles(self, given: Obstacles) -> dict[str, Any]:
        _arrays.check_names(given, Obstacles)
        _arrays.positive("max_distance_m", given.get("max_distance_m"))
        arguments: dict[str, Any] = {
            **given,
            "unknown": unknown_space(given.get("unknown", "no-answer")),
        }
        for name in ("only", "without"):
            if (names := arguments.get(name)) is not None:
                spec = self._spec_for_names()
                arguments[name] = [
                    NO_CLASS
                    if one == "unlabelled" and one not in spec.names
                    else spec.index_of(one)
                    for one in ([names] if isinstance(names, str) else names)
                ]
        if arguments.get("only") == []:  # To the C++ that means all.
            raise InvalidArgument("only names no class")
        return arguments
