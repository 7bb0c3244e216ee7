"""Gets a vehicle's batches to a server over a link that comes and goes."""

from __future__ import annotations

import warnings
import weakref
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from rvsm import _arrays, _core
from rvsm._batch import Batch, BatchOptions, batch_of
from rvsm._client import correction
from rvsm._connection import Access, connection_arguments
from rvsm._errors import DataWarning
from rvsm._record import Record
from rvsm._spec import Classes, map_spec

if TYPE_CHECKING:
    from typing_extensions import Unpack


class UploadStats(Record):
    """Numbers of batches and corrections since the start.

    Each one that was `submitted`, or `recovered` from the spool, is either `waiting`,
    `acknowledged`, `dropped`, `rejected` or `damaged`. Those `refused` found no room. `link_error`
    says why nothing is getting through. The rest is as in the C++ SDK's UploadStats.
    """

    submitted: int
    recovered: int
    waiting: int
    acknowledged: int
    dropped: int
    rejected: int
    damaged: int
    refused: int
    stranded: int
    skipped_poses: int
    waiting_bytes: int
    unspooled: int
    sent_bytes: int
    failures: int
    clock_warnings: int
    clock_warning: str
    link_error: str | None
    spool_error: str | None
    last_rejection: str | None


class Uploader:
    """Sends batches in the background, and keeps trying. It does not need the server to be up.

    when_full: "refuse-newest" makes `add` raise once `max_bytes` wait. "drop-oldest" makes room.
    classes: creates the map on connecting, as for `map_spec`.
    spool: a folder for this uploader alone, where batches outlive the process.
    compact_step_m: points with a pose are rounded to this and compressed. 0 sends them exactly.
    thin: sends only the part of each scan that adds to the map.

    The other arguments are those of a Client.
    """

    def __init__(
        self,
        server: str | None = None,
        map: str = "",
        *,
        when_full: Literal["refuse-newest", "drop-oldest"],
        classes: Classes | None = None,
        spool: _arrays.FilePath | None = None,
        max_bytes: int = 256 << 20,
        compact_step_m: float = 0.01,
        thin: bool = False,
        **access: Unpack[Access],
    ) -> None:
        arguments = {
            "map": map,
            "when_full": _arrays.choice("when_full", when_full, ("refuse-newest", "drop-oldest")),
            "create": None if classes is None else map_spec(classes)._arguments(),
            "spool": _arrays.path(spool),
            "max_bytes": max_bytes,
            "compact_step_m": compact_step_m,
            "thin": bool(thin),
        }
        self._native = _core.Uploader.start(arguments | connection_arguments(server, access))
        self._close = weakref.finalize(self, _close, self._native, bool(spool))

    def add(
        self,
        points: ArrayLike | Batch,
        labels: ArrayLike | None = None,
        **options: Unpack[BatchOptions],
    ) -> None:
        """Copies a Batch, or the one that these arguments make. It waits for no network or disk."""
        self._native.add(batch_of(points, labels, options)._arguments())

    def correct_poses(
        self, poses: Mapping[int, ArrayLike], source: str = "python", *, revision: int = 0
    ) -> None:
        """Queues new poses by batch id, to be sent after all that was added before."""
        self._native.correct_poses(correction(source, poses, revision))

    def flush(self, timeout: float | None = None) -> None:
        """Waits until nothing is waiting. Raises the first rejection since the last flush."""
        self._native.flush(timeout)

    def wait_until_spooled(self, timeout: float | None = None) -> None:
        """Waits until all that was added would survive a power loss, here or on the server."""
        self._native.wait_until_spooled(timeout)

    def stats(self) -> UploadStats:
        """What has become of the batches so far."""
        return UploadStats(**self._native.stats())

    def close(self) -> None:
        """Writes what waits to the spool, and does not wait for the server. `flush` does."""
        self._close()

    def __enter__(self) -> Uploader:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def _close(native: _core.Uploader, spooled: bool) -> None:
    waiting = native.stats()["waiting"]
    native.close()
    if waiting and not spooled:
        lost = f"an uploader closed with {waiting} batches unsent; flush it, or give it a spool"
        warnings.warn(lost, DataWarning, stacklevel=1)
