"""A map on a server."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvsm import _arrays, _core
from rvsm._batch import Added, Batch, BatchOptions, PointCounts, added_from, batch_of
from rvsm._connection import Access, connection_arguments
from rvsm._record import Record
from rvsm._spec import Classes, MapInfo, MapSpec, Settings, info_from, map_spec
from rvsm._whole_map import WholeMap

if TYPE_CHECKING:
    from typing_extensions import Unpack


class BatchInfo(Record):
    """A batch that a map has. Only a "revisable" one has a pose, and can be corrected."""

    source: str
    id: int
    time_ns: int
    state: Literal["revisable", "settled", "retracted", "unknown"]
    points: PointCounts
    pose: NDArray[np.float64] | None


class RevisionCounts(Record):
    """Numbers of batches. Those that were `skipped` are missing, or have left the log."""

    changed: int
    unchanged: int
    skipped: int


def correction(source: str, poses: Mapping[int, ArrayLike], revision: int) -> dict[str, Any]:
    listed = [{"id": id, "pose": _arrays.pose("a pose", pose)} for id, pose in poses.items()]
    return {"source": source, "poses": listed, "revision": revision}


class Client(WholeMap):
    """One map on a server, with the queries of a Mapper. Any number of threads may use it.

    server: HOST:PORT, or a cluster's nodes with commas between. The default is RVSM_SERVER, or
        else 127.0.0.1:7461.
    timeout: of each call, in seconds. `connect_timeout` (5) is for reaching the server now.
    wait_for_server: with False it is made even if no server answers, and calls fail until one does.
    token, token_file: the default is RVSM_TOKEN or RVSM_TOKEN_FILE. Without TLS, a token goes only
        to this machine, unless `allow_cleartext_token` is set.
    tls: uses TLS, as the next three also do.
    tls_ca: the file of who signed the server's certificate. The default is RVSM_TLS_CA.
    tls_cert, tls_key: this client's files, for mutual TLS.
    tls_server_name: the name on the server's certificate, if that is not its host.
    """

    _native: _core.Client

    def __init__(
        self,
        server: str | None = None,
        map: str = "",
        *,
        timeout: float | None = None,
        **access: Unpack[Access],
    ) -> None:
        arguments = {"map": map, "timeout": _arrays.positive("timeout", timeout)}
        self._native = _core.Client.connect(arguments | connection_arguments(server, access))
        self._spec = None

    @property
    def spec(self) -> MapSpec:
        """The map's classes and settings."""
        return self._spec or self.describe().spec

    def describe(self) -> MapInfo:
        """The map's definition, counts and bounds."""
        info = super().describe()
        self._spec = info.spec
        return info

    def create_map(self, classes: Classes, **settings: Unpack[Settings]) -> MapInfo:
        """Creates the map from the arguments of `map_spec`. It succeeds again for the same ones."""
        info = info_from(self._native.create_map(map_spec(classes, **settings)._arguments()))
        self._spec = info.spec
        return info

    def delete_map(self) -> None:
        """Deletes the map for good."""
        self._native.delete_map()
        self._spec = None

    def list_maps(self) -> list[MapInfo]:
        """All the server's maps that the token may see."""
        return [info_from(one) for one in self._native.list_maps()]

    def add(
        self,
        points: ArrayLike | Batch,
        labels: ArrayLike | None = None,
        **options: Unpack[BatchOptions],
    ) -> Added:
        """Adds a Batch, or the one that these arguments make, and waits until it is on disk.

        After an error it is safe to add it again with the same time.
        """
        return added_from(self._native.add(batch_of(points, labels, options)._arguments()))

    def wait_until_trained(self, timeout: float | None = None) -> None:
        """Waits until the classes have all that was added. The server trains by itself."""
        self._native.wait_until_trained(timeout)

    def list_batches(
        self, source: str = "", from_ns: int | None = None, to_ns: int | None = None
    ) -> list[BatchInfo]:
        """The batches of one source or of all, between two times that are included."""
        listed = self._native.list_batches({"source": source, "from_ns": from_ns, "to_ns": to_ns})
        return [BatchInfo(**one | {"points": PointCounts(**one["points"])}) for one in listed]

    def correct_poses(
        self,
        poses: Mapping[int, ArrayLike],
        source: str = "python",
        *,
        revision: int = 0,
        partial: bool = False,
    ) -> RevisionCounts:
        """Gives batches new poses, by their ids. The map follows in the background.

        revision: unless it is 0, a batch that was corrected with a higher one keeps that pose.
        partial: skips the batches that cannot be corrected, instead of failing.
        """
        return RevisionCounts(
            **self._native.correct_poses(correction(source, poses, revision) | {"partial": partial})
        )

    def retract(
        self,
        source: str,
        from_ns: int | None = None,
        to_ns: int | None = None,
        *,
        partial: bool = False,
    ) -> RevisionCounts:
        """Takes a source's batches between two times out of the map."""
        arguments = {"source": source, "from_ns": from_ns, "to_ns": to_ns, "partial": partial}
        return RevisionCounts(**self._native.retract(arguments))

    # The map may have been deleted and made anew with other classes.
    def _spec_for_names(self) -> MapSpec:
        return self.describe().spec
