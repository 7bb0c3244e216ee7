"""A copy of a part of a server's map."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvsm import _arrays, _core
from rvsm._client import Client
from rvsm._local_queries import LocalQueries
from rvsm._record import Record
from rvsm._spec import MapSpec, spec_from


class LocalMapState(Record):
    """`age_s` is the time since it last had all the server's changes in its `region`."""

    age_s: float
    link_error: str | None
    region: NDArray[np.float64]
    bytes_received: int


class LocalMap(LocalQueries):
    """Follows a box of a client's map, and answers for it without the network.

    It is made once the region has arrived. Outside the region its answers are "unknown". While the
    link is down it answers from what it has, and it catches up by itself.

    occupancy: without it, only classes are sent.
    interval: the least time between updates, in seconds.
    max_distance_m: lets it answer queries for distances up to this, at several times the bytes.
    start_file: a file of the same map. It is then made at once from that, and takes new regions
        from it while the link is down.
    """

    _native: _core.LocalMap

    def __init__(
        self,
        client: Client,
        region: ArrayLike,
        *,
        occupancy: bool = True,
        interval: float = 0.25,
        max_distance_m: float | None = None,
        start_file: _arrays.FilePath | None = None,
    ) -> None:
        arguments = {
            "region": _arrays.box("region", region),
            "occupancy": occupancy,
            "interval": interval,
            "max_distance_m": max_distance_m,
            "start_file": _arrays.path(start_file),
        }
        self._native = _core.LocalMap.follow(client._native, arguments)
        self._read_spec()

    @property
    def spec(self) -> MapSpec:
        """The map's classes and settings."""
        return self._spec

    def _read_spec(self) -> MapSpec:
        self._spec = spec_from(self._native.spec())
        return self._spec

    def _spec_for_names(self) -> MapSpec:
        return self._read_spec()

    def move_to(self, region: ArrayLike) -> None:
        """Does not wait. The old region stays in force until the server has answered."""
        self._native.move_to({"region": _arrays.box("region", region)})

    def state(self) -> LocalMapState:
        """How old the copy is, and why the link is down if it is."""
        return LocalMapState(**self._native.state())

    def wait_for_changes(self, timeout: float | None = None) -> NDArray[np.float64]:
        """N x 2 x 3 boxes around the changes since the last call, or none after the timeout."""
        return self._native.wait_for_changes(timeout).reshape(-1, 2, 3)

    def close(self) -> None:
        """Stops following the server, and frees the copy."""
        self._native.close()

    def __enter__(self) -> LocalMap:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
