"""The queries that need a whole map, which a mapper and a client answer."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvsm import _arrays
from rvsm._costmap import Costmap, PathCheck, PathPlace, Unknown, Vehicle, unknown_space
from rvsm._errors import InvalidArgument, Unavailable
from rvsm._local_queries import Detail, LocalQueries, fields
from rvsm._results import Mesh, Object, PointAnswers, RayHits, result_from
from rvsm._spec import MapInfo, MapSpec, info_from


class Queries(LocalQueries):
    def describe(self) -> MapInfo:
        """The map's definition, counts and bounds."""
        return info_from(self._native.describe())

    def surface(
        self,
        box: ArrayLike | None = None,
        resolution_m: float | None = None,
        detail: Detail = "best_class",
    ) -> PointAnswers:
        """Points on the surfaces in a box or in the whole map, by default 1/20 of a tile apart."""
        spacing_m = self.spec.tile_size_m / 20 if resolution_m is None else resolution_m
        arguments = {"box": self._box_or_bounds(box), "resolution_m": spacing_m}
        return result_from(
            PointAnswers, self._ask("surface", arguments | fields(detail, False)), self.spec
        )

    def mesh(self, box: ArrayLike | None = None) -> Mesh:
        """The surfaces in a box or in the whole map, as triangles with corners a voxel apart."""
        return result_from(Mesh, self._ask("mesh", {"box": self._box_or_bounds(box)}), self.spec)

    def costmap(
        self,
        box: ArrayLike | None = None,
        resolution_m: float = 0.2,
        *,
        vehicle: Vehicle | None = None,
        start: ArrayLike | None = None,
        max_distance_m: float | None = None,
        unknown: Unknown = "obstacle",
    ) -> Costmap:
        """Where a ground vehicle can drive, in a box or in the whole map.

        start: where the vehicle stands. The ground is followed from the floor under it. Without
            it, the level is the lowest large floor between the box's heights.
        max_distance_m: asks for distances to blocked cells, up to this.
        unknown: what unknown cells are to those distances: "obstacle", "free" or "no-answer".
        """
        arguments = {
            "box": self._box_or_bounds(box),
            "resolution_m": resolution_m,
            "start": None if start is None else _arrays.point("start", start),
            "max_distance_m": max_distance_m,
            "unknown": unknown_space(unknown),
        }
        return result_from(
            Costmap, self._ask("costmap", arguments | self._vehicle(vehicle)), self.spec
        )

    def check_path(
        self,
        waypoints: ArrayLike,
        radius_m: float,
        *,
        vehicle: Vehicle | None = None,
        max_clearance_m: float = 5,
    ) -> PathCheck:
        """Moves a disc over the costmap, along straight lines between N x 3 waypoints.

        Their heights choose the level. `max_clearance_m` is how far beyond the disc to look.
        """
        places = _arrays.rows("waypoints", waypoints, np.float64)
        if places.ndim > 2:
            raise InvalidArgument(
                f"waypoints must be one path, with the shape (N, 3), found {places.shape}"
            )
        arguments = {
            "waypoints": places,
            "radius_m": float(radius_m),
            "max_clearance_m": max_clearance_m,
        }
        raw = self._ask("check_path", arguments | self._vehicle(vehicle))
        for name in ("first_blocked", "first_unknown"):
            raw[name] = raw[name] and PathPlace(**raw[name])
        return result_from(PathCheck, raw, self.spec)

    def cast_rays(self, origins: ArrayLike, directions: ArrayLike, max_range_m: float) -> RayHits:
        """What each ray meets first. One origin or one direction serves for all the rays."""
        starts = _arrays.rows("origins", origins, np.float64)
        ways = _arrays.rows("directions", directions, np.float64)
        try:
            rays = np.concatenate(np.broadcast_arrays(starts, ways), axis=-1)
        except ValueError:
            raise InvalidArgument(
                f"origins and directions must have one shape, found {starts.shape} and {ways.shape}"
            ) from None
        raw = self._ask(
            "cast_rays", {"rays": _arrays.packed(rays, np.float64), "max_range_m": max_range_m}
        )
        return result_from(RayHits, raw, self.spec, rays.shape[:-1])

    def objects(
        self,
        classes: str | Iterable[str] | None = None,
        box: ArrayLike | None = None,
        *,
        gap_m: float | None = None,
        min_cells: int | None = None,
    ) -> list[Object]:
        """The separate things of some classes, or of all but the ground's, with centres in a box.

        gap_m: surfaces of one class are one thing if they come this near. The default is 1/8 tile.
        min_cells: leaves out smaller things. The default goes by the class's typical size.
        """
        spec = self._spec_for_names()
        names = [classes] if isinstance(classes, str) else classes
        indices = None if names is None else [spec.index_of(name) for name in names]
        if indices == [] or (box is None and self._is_empty()):
            return []
        arguments = {
            "box": self._box_or_bounds(box),
            "classes": indices,
            "gap_m": _arrays.positive("gap_m", gap_m),
            "min_cells": _arrays.positive("min_cells", min_cells),
        }
        found = self._ask("objects", arguments)["objects"]
        return [Object(name=str(spec.names_of(one["class_index"])), **one) for one in found]

    def _is_empty(self) -> bool:
        info = self.describe()
        return info.bounds is None and not info.unavailable_shards

    def _read_spec(self) -> MapSpec:
        self._spec: MapSpec | None = self.describe().spec
        return self._spec

    def _vehicle(self, vehicle: Vehicle | None) -> dict[str, Any]:
        vehicle = vehicle or Vehicle()
        return vehicle._arguments(self._spec_for_names() if vehicle.costs else self.spec)

    def _box_or_bounds(self, box: ArrayLike | None) -> Any:
        if box is not None:
            return _arrays.box("box", box)
        info = self.describe()
        if info.unavailable_shards:
            raise Unavailable(f"no node answers for shards {info.unavailable_shards}; give a box")
        if info.bounds is None:
            raise InvalidArgument("the map is empty; give a box")
        return info.bounds
