"""Turns a running robot's ROS 2 messages into batches. It does not need ROS itself."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rvsm import _arrays, _core
from rvsm._batch import Batch
from rvsm._errors import InvalidArgument, without_flags
from rvsm._record import Record
from rvsm._recordings import MessageOptions, reader_arguments

if TYPE_CHECKING:
    from typing_extensions import Unpack


class LiveScan(Record):
    """One message's `batches`, posed in `map_frame`.

    If the robot has a base frame, `base` is where that was, and `base_from_sensor` is the mount of
    the sensor whose pose the batches have.
    """

    batches: list[Batch]
    topic: str
    map_frame: str
    stamp_ns: int
    base: NDArray[np.float64] | None
    base_from_sensor: NDArray[np.float64] | None


class LiveCounts(Record):
    """Each scan that was `received` is either `waiting`, `taken` or dropped.

    Those `overtaken` came faster than they were taken. Those `unusable` had no pose in time or
    could not be read, and `problem` says why for the last. Some that were taken may have been
    `without_picture` of their labels.
    """

    received: int
    waiting: int
    taken: int
    overtaken: int
    unusable: int
    without_picture: int
    problem: str


class LiveScans:
    """Matches clouds and depth pictures with their poses and label pictures, as they arrive.

    A scan waits up to `patience` seconds for them. `sensor_frames` says for some topics where their
    clouds were seen from. The options are those of `read` for a bag. Any number of threads may
    use it.
    """

    def __init__(
        self,
        base_frame: str = "base_link",
        patience: float = 0.5,
        sensor_frames: Mapping[str, str] | None = None,
        **options: Unpack[MessageOptions],
    ) -> None:
        _arrays.check_names(options, MessageOptions)
        if not 0 <= patience <= 5:
            raise InvalidArgument(f"patience must be from 0 to 5 s, found {patience}")
        self._native = _core.LiveScans(
            reader_arguments(options)
            | {
                "base_frame": base_frame,
                "patience": patience,
                "sensor_frames": dict(sensor_frames or {}),
            }
        )

    def add(self, topic: str, type: str, message: bytes, now_ns: int) -> None:
        """Takes a serialised message at once. `type` is such as "tf2_msgs/msg/TFMessage"."""
        self._native.add(topic, type, message, now_ns)

    def take(self, timeout: float = 0) -> LiveScan | None:
        """A topic's newest ready scan, or None. It waits for the timeout, but at most 1 s."""
        raw = self._native.take(min(timeout, 1) if timeout > 0 else 0)
        return (
            None
            if raw is None
            else LiveScan(**raw | {"batches": [Batch(**one) for one in raw["batches"]]})
        )

    def counts(self) -> LiveCounts:
        """What has become of the scans so far."""
        raw = self._native.counts()
        return LiveCounts(**raw | {"problem": without_flags(raw["problem"])})

    def warnings(self) -> list[str]:
        """What has looked wrong since the last call."""
        return [without_flags(warning) for warning in self._native.warnings()]
