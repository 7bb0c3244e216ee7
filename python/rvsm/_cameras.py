"""Turns a camera's depth and label pictures into labelled points."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvsm import _arrays, _core
from rvsm._errors import InvalidArgument
from rvsm._spec import Classes, map_spec


@dataclasses.dataclass(frozen=True)
class Camera:
    """A calibration in pixels, as OpenCV gives it. Its frame has x right, y down and z forward.

    distortion: k1, k2, p1, p2, k3, k4, k5, k6 or the first of them, or k1 to k4 for a `fisheye`.
    """

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: Sequence[float] = ()
    fisheye: bool = False

    @staticmethod
    def from_matrix(
        matrix: ArrayLike,
        width: int,
        height: int,
        distortion: Sequence[float] = (),
        fisheye: bool = False,
    ) -> Camera:
        """From OpenCV's 3 x 3 camera matrix, or the nine numbers of a CameraInfo's `k`."""
        k = _arrays.numbers("matrix", matrix)
        if k.shape not in ((3, 3), (9,)):
            raise InvalidArgument(f"matrix must have the shape (3, 3), found {k.shape}")
        fx, _, cx, _, fy, cy, *last_row = k.ravel().tolist()
        if last_row != [0, 0, 1]:
            raise InvalidArgument(f"the last row of matrix must be 0, 0, 1, found {last_row}")
        return Camera(width, height, fx, fy, cx, cy, distortion, fisheye)

    def _arguments(self) -> dict[str, Any]:
        terms = _arrays.numbers("distortion", self.distortion).ravel().tolist()
        if any(terms[8:]):
            raise InvalidArgument(f"distortion may have 8 terms, found {len(terms)}")
        return vars(self) | {"distortion": (terms + [0.0] * 8)[:8]}


@dataclasses.dataclass(frozen=True)
class LabelView:
    """A picture of `labels` in any size, and the pose from the points' frame to its camera's."""

    camera: Camera
    camera_from_points: ArrayLike
    labels: ArrayLike


def _picture(name: str, pixels: NDArray[Any]) -> dict[str, Any]:
    if pixels.ndim != 2 and pixels.shape[2:] != (1,):
        raise InvalidArgument(f"{name} must have the shape (height, width), found {pixels.shape}")
    return {"height": pixels.shape[0], "width": pixels.shape[1], "pixels": pixels}


def points_from_depth(
    camera: Camera,
    depth: ArrayLike,
    labels: ArrayLike | None = None,
    depth_scale: float | None = None,
) -> tuple[NDArray[np.float32], NDArray[np.uint32]]:
    """Points in the camera's frame and their labels, for the pixels that have a depth.

    depth_scale: its units in a metre. The default is 1 for floats and 1000 for integers.
    labels: a picture of the same view in any size. Without it, all points get NO_LABEL.
    """
    pixels = _arrays.numbers("depth", depth)
    if labels is not None and pixels.shape[:2] != np.shape(labels)[:2] == pixels.shape[1::-1]:
        raise InvalidArgument(f"labels must lie as depth does, found the shape {np.shape(labels)}")
    floats = np.asarray(depth).dtype.kind == "f"
    return _core.points_from_depth(
        {
            "camera": camera._arguments(),
            "depth": _picture("depth", _arrays.packed(pixels, np.float32)),
            "labels": None
            if labels is None
            else _picture("labels", _arrays.labels("labels", labels)),
            "units_per_m": (1 if floats else 1000) if depth_scale is None else depth_scale,
        }
    )


def labels_from_pictures(points: ArrayLike, views: Iterable[LabelView]) -> NDArray[np.uint32]:
    """The labels of one scan's points. One that no camera can see gets NO_LABEL."""
    places = _arrays.rows("points", points, np.float32)
    listed = [
        {
            "camera": view.camera._arguments(),
            "camera_from_points": _arrays.pose("camera_from_points", view.camera_from_points),
            "labels": _picture("labels", _arrays.labels("labels", view.labels)),
        }
        for view in views
    ]
    return _core.labels_from_pictures({"points": places, "views": listed}).reshape(
        places.shape[:-1]
    )


def labels_from_colors(picture: ArrayLike, classes: Classes) -> NDArray[np.uint32]:
    """The labels of a picture that is painted in the classes' colours, as red, green and blue."""
    colors = _arrays.rows("picture", picture, np.float32, "rgb")
    if not np.all((colors == np.floor(colors)) & (colors >= 0) & (colors <= 255)):
        raise InvalidArgument("picture must hold whole numbers from 0 to 255")
    arguments = {"pixels": colors.astype(np.uint8), "spec": map_spec(classes)._arguments()}
    return _core.labels_from_colors(arguments).reshape(colors.shape[:-1])
