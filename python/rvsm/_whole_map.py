"""What a mapper and a client can do to a whole map, besides adding scans and asking about them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvsm import _arrays, _core
from rvsm._batch import PointCounts
from rvsm._calibration import Calibration, CalibrationFit, calibration_from
from rvsm._errors import InvalidArgument
from rvsm._queries import Queries
from rvsm._record import Record
from rvsm._spec import NO_CLASS, label_list
from rvsm._zones import Zone

MOST_CALIBRATED_VALUES = 4_000_000  # Points times classes.


class Alignment(Record):
    """The `pose` that puts some points on a map's surfaces, and how well they fit there.

    overlap: the share of the points that are in tiles where the map has points.
    fit: of those where the map knows what is there, the share on its surfaces, floors aside.
    residual_m: how far the points that fit are from the surfaces, as a root mean square.
    offset_m: likewise, how far they are from where the guess put them.
    """

    pose: NDArray[np.float64]
    overlap: float
    fit: float
    residual_m: float
    offset_m: float


class Merged(Record):
    """A file that is in the map as `parts` batches of `source`. `new_parts` were not there before.

    Points of `missing_classes` are obstacles without a class. `added_zones` have a number after
    any name that the map had already.
    """

    source: str
    map_from_file: NDArray[np.float64]
    alignment: Alignment | None
    created: bool
    parts: int
    new_parts: int
    points: PointCounts
    added_classes: list[str]
    missing_classes: list[str]
    added_zones: list[str]


class WholeMap(Queries):
    def save(
        self, file: _arrays.FilePath, box: ArrayLike | None = None, *, queries_only: bool = False
    ) -> int:
        """Writes a map file once the map is trained, and returns its size in bytes.

        box: takes only what is over or under it.
        queries_only: makes a smaller file, which cannot be merged or given more scans.
        """
        arguments = {
            "path": _arrays.path(file),
            "box": None if box is None else _arrays.box("box", box),
            "queries_only": bool(queries_only),
        }
        size: int = self._native.save(arguments)
        return size

    def merge(
        self,
        file: _arrays.FilePath,
        transform: ArrayLike | None = None,
        *,
        align: bool = False,
        source: str = "",
        add_classes: bool = False,
        zones: bool = True,
    ) -> Merged:
        """Adds a map file. Classes are matched by name, and merging it again counts once.

        transform: the 4 x 4 pose of the file's frame in the map.
        align: that is a guess, which may be 2 m and 10 degrees off.
        source: to retract it by. The default comes from the file's contents.
        add_classes, zones: whether to add the file's classes and zones that the map lacks.
        """
        arguments = {
            "path": _arrays.path(file),
            "transform": None if transform is None else _arrays.pose("transform", transform),
            "align": bool(align),
            "source": source,
            "add_classes": bool(add_classes),
            "zones": bool(zones),
        }
        raw = self._native.merge(arguments)
        self._read_spec()
        raw["alignment"] = raw["alignment"] and Alignment(**raw["alignment"])
        return Merged(**raw | {"points": PointCounts(**raw["points"])})

    def align(
        self, points: ArrayLike, guess: ArrayLike | None = None, classes: ArrayLike | None = None
    ) -> Alignment:
        """Finds where N x 3 points lie on the map's surfaces, from a guess of their 4 x 4 pose.

        `classes` are indices, or NO_CLASS. It raises an Error if the points do not overlap the
        map, do not fit it, or could slide in it.
        """
        indices = None if classes is None else np.minimum(_arrays.labels("classes", classes), 255)
        arguments = {
            "points": _arrays.rows("points", points, np.float64),
            "guess": None if guess is None else _arrays.pose("guess", guess),
            "classes": None if indices is None else _arrays.packed(indices, np.uint8),
        }
        return Alignment(**self._native.align(arguments))

    def add_class(
        self, name: str, labels: int | Iterable[int] = (), color: Sequence[int] = (128, 128, 128)
    ) -> int:
        """Adds a class that these labels teach from the next batch on, and returns its index."""
        listed = label_list("labels", labels)
        self._native.add_class({"name": name, "labels": listed, "color": color})
        return self._read_spec().index_of(name)

    def calibrate(self, points: ArrayLike, labels: ArrayLike) -> CalibrationFit:
        """Fits a calibration to the true labels of N x 3 points in the map's frame, and sets it.

        The map must have been trained on what the network said of those places.
        """
        places = _arrays.rows("points", points, np.float64).reshape(-1, 3)
        given = _arrays.labels("labels", labels).ravel()
        if len(given) != len(places):
            raise InvalidArgument(f"{len(places)} points but {len(given)} labels")
        spec, classes = self._read_spec(), np.full(len(given), NO_CLASS, np.uint8)
        for index, one in enumerate(spec.classes):
            classes[np.isin(given, one.labels)] = index
        known = np.random.default_rng(0).permutation(np.flatnonzero(classes != NO_CLASS))
        known = np.sort(known[: MOST_CALIBRATED_VALUES // len(spec.classes)])
        answers = self.query(places[known], occupancy=False, uncalibrated=True)
        raw = _core.fit_calibration(
            {
                "points": places[known],
                "classes": classes[known],
                "probabilities": answers.probabilities,
                "tile_size_m": spec.tile_size_m,
            }
        )
        fit = CalibrationFit(**raw | {"calibration": calibration_from(raw["calibration"])})
        self.set_calibration(fit.calibration)
        return fit

    def set_calibration(self, calibration: Calibration | None) -> None:
        """Replaces the map's calibration, which `describe` gives. None removes it."""
        self._native.set_calibration((calibration or Calibration())._arguments())

    def set_zone(self, zone: Zone) -> None:
        """Adds a zone, in place of any of the same name."""
        self._native.set_zone(zone._arguments())

    def remove_zone(self, name: str) -> None:
        """Raises NotFound if the map has no zone of that name."""
        self._native.remove_zone({"name": name})
