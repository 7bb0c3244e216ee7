"""A whole map in this process."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from rvsm import _arrays, _core
from rvsm._batch import Added, Batch, BatchOptions, added_from, batch_of
from rvsm._costmap import Costmap, Vehicle
from rvsm._spec import Classes, MapSpec, Settings, map_spec
from rvsm._whole_map import WholeMap

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Mapper(WholeMap):
    """A map in this process, with no server. Given the same batches, it gives a server's answers.

    `classes` and the settings are those of `map_spec`. With `auto_train`, a query that may need
    classes first trains what is due. Any number of threads may use one mapper.
    """

    _native: _core.Mapper

    def __init__(
        self, classes: Classes, *, auto_train: bool = True, **settings: Unpack[Settings]
    ) -> None:
        self._spec = map_spec(classes, **settings)
        self._native = _core.Mapper(self._spec._arguments())
        self.auto_train = auto_train

    @classmethod
    def open(cls, file: _arrays.FilePath, *, auto_train: bool = True) -> Mapper:
        """The map in a map file, whose tiles it reads as it needs them. It never writes to it."""
        mapper = cls.__new__(cls)
        mapper._native = _core.Mapper.open({"path": _arrays.path(file)})
        mapper._spec, mapper.auto_train = None, auto_train
        return mapper

    @property
    def spec(self) -> MapSpec:
        """The map's classes and settings."""
        return self._spec or self._read_spec()

    def add(
        self,
        points: ArrayLike | Batch,
        labels: ArrayLike | None = None,
        **options: Unpack[BatchOptions],
    ) -> Added:
        """Adds a Batch, or the one that these arguments make. A refused one changes nothing."""
        return added_from(self._native.add(batch_of(points, labels, options)._arguments()))

    def train(self, timeout: float | None = None) -> bool:
        """Trains what is due, and returns whether it got through. Other threads need not wait.

        With a timeout in seconds, it begins no further tile after that time.
        """
        return self._native.train(timeout)

    def save(
        self, file: _arrays.FilePath, box: ArrayLike | None = None, *, queries_only: bool = False
    ) -> int:
        """Trains what is due and writes a map file, as Client.save does. Returns its size."""
        self.train()
        return super().save(file, box, queries_only=queries_only)

    def keep_only(self, box: ArrayLike) -> None:
        """Forgets the tiles outside a box, and which batches it has had. This bounds its memory."""
        self._native.keep_only({"box": _arrays.box("box", box)})

    def recheck(self, costmap: Costmap, vehicle: Vehicle | None = None) -> Costmap:
        """Another map's costmap, without the free cells that this map contradicts."""
        return costmap.replace(
            cost=self._native.recheck(costmap._arguments() | self._vehicle(vehicle))["cost"]
        )

    def _ask(self, query: str, arguments: dict[str, Any]) -> dict[str, Any]:
        if self.auto_train and arguments.get("detail") != 0:
            self.train()
        return super()._ask(query, arguments)
