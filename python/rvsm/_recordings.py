"""Reads labelled scans from files."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from numpy.typing import ArrayLike

from rvsm import _arrays, _core
from rvsm._batch import Batch
from rvsm._errors import DataWarning, without_flags
from rvsm._spec import Classes, map_spec

if TYPE_CHECKING:
    from typing_extensions import Unpack


class MessageOptions(TypedDict, total=False):
    classes: Classes
    label_field: str | int
    confidence_field: str | int
    time_field: str | int
    depth_scale: float | None
    label_topic: str | Iterable[str]
    camera_info: Mapping[str, str]
    map_frame: str


class ReadOptions(MessageOptions, total=False):
    labels: _arrays.FilePath
    poses: _arrays.FilePath
    intrinsics: _arrays.FilePath
    origin: ArrayLike
    viewpoint: Literal["origin", "pose"]
    start_time: float
    topic: str
    tf_topic: str
    pose_frame: str
    sensor_frame: str


def reader_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    if "classes" in given:
        given["spec"] = map_spec(given["classes"])._arguments()
        if isinstance(given["classes"], str | os.PathLike):
            given["class_file"] = _arrays.path(given["classes"])
    for name in given.keys() & {"labels", "poses", "intrinsics"}:
        given[name] = _arrays.path(given[name])
    for name in given.keys() & {"label_field", "confidence_field", "time_field"}:
        given[name] = str(given[name])
    if "origin" in given:
        given["origin"] = _arrays.point("origin", given["origin"])
    if "viewpoint" in given:
        given["viewpoint"] = 1 + _arrays.choice("viewpoint", given["viewpoint"], ("origin", "pose"))
    topics = given.get("label_topic", ())
    return given | {
        "label_topic": [topics] if isinstance(topics, str) else list(topics),
        "camera_info": [f"{topic}={info}" for topic, info in given.get("camera_info", {}).items()],
        "start_time_ns": _arrays.nanoseconds("start_time", given.get("start_time", 0)),
    }


class Recording(Iterator[Batch]):
    """The batches of a recording, which are read one at a time and once. `len` counts them all."""

    def __init__(self, native: _core.Recording, source: str) -> None:
        self._native, self._source = native, source
        self._left = native.size()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return self._native.size()

    def __next__(self) -> Batch:
        with self._lock:
            if self._left == 0:
                raise StopIteration
            self._left -= 1
            raw = self._native.next()
        self._warn()
        return Batch(**raw, source=self._source)

    def _warn(self) -> None:
        for warning in self._native.warnings():
            warnings.warn(without_flags(warning), DataWarning, stacklevel=3)


def read(
    path: _arrays.FilePath, *, source: str = "files", **options: Unpack[ReadOptions]
) -> Recording:
    """Opens and checks a recording, as `rvsm ingest` does, and gives the same batches.

    It is a cloud (PLY, PCD, CSV, .npy) or a folder of them, a SemanticKITTI sequence, an RGB-D
    folder or a ROS 2 bag. The options are that command's flags:

    classes: needed where labels are names or colours, as for `map_spec`.
    labels: the label folder of a sequence or of RGB-D frames.
    label_field, confidence_field, time_field: a cloud's field, its column from 1, or "none".
    poses: a file of KITTI matrices or TUM lines. For a bag, they are those of `pose_frame`.
    origin: where a cloud was seen from. viewpoint: what a PCD's VIEWPOINT is.
    start_time: seconds to add to the scans' times.
    intrinsics, depth_scale: a depth camera's file, and its units in a metre.
    topic, label_topic, tf_topic: a bag's scans, its label pictures and its transforms.
    camera_info: the CameraInfo topic for each topic of pictures.
    sensor_frame, map_frame: the frames that a bag's clouds were seen from and are mapped in.
    """
    _arrays.check_names(options, ReadOptions)
    recording = Recording(
        _core.Recording.open(reader_arguments(options) | {"path": os.fsencode(path)}), source
    )
    recording._warn()
    return recording
