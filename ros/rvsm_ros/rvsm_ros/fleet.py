"""The robot's side of a fleet's server. Only its own thread waits for the network."""

import dataclasses
import threading
import time

import rvsm
from rvsm_ros.settings import Settings
from rvsm_ros.window import Point, Window

CALL_TIMEOUT_S = 10


@dataclasses.dataclass(frozen=True)
class FleetView:
    """The server's costmap, from when it had the robot's first `batches`."""

    costmap: rvsm.Costmap
    window: Window
    batches: int
    local_map: rvsm.LocalMap | None
    voxel_m: float
    asked_at: float
    zones: tuple[rvsm.Zone, ...] = ()
    calibration: rvsm.Calibration | None = None


class Fleet:
    """Sends the robot's scans, and keeps the fleet's costmap and a local map around the robot."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.uploader = rvsm.Uploader(
            settings.server,
            settings.map,
            when_full="drop-oldest",
            spool=settings.spool,
            max_bytes=round(settings.spool_mib * 2**20),
            compact_step_m=settings.compact_step_m,
            thin=settings.thin and settings.compact_step_m > 0,
            **settings.access,
        )
        # The mapping thread sets the place, and `follow` sets the other two.
        self.place: Point | None = None
        self.view: FleetView | None = None
        self.problem = "the server has not answered yet"
        self._client: rvsm.Client | None = None
        self._local_map: rvsm.LocalMap | None = None

    def follow(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self._refresh()
                self.problem = ""
            except rvsm.Error as error:
                self.problem = str(error)
            stop.wait(self._settings.fleet_period_s)

    def close(self) -> int:
        """Gives the link a moment, and returns how many batches are lost for want of a spool."""
        try:
            self.uploader.flush(timeout=2)
        except rvsm.Error as error:
            self.problem = str(error)
        waiting = self.uploader.stats().waiting
        self.uploader.close()
        return 0 if self._settings.spool else waiting

    def _refresh(self) -> None:
        settings = self._settings
        if self._client is None:
            self._client = rvsm.Client(
                settings.server, settings.map, timeout=CALL_TIMEOUT_S, **settings.access
            )
        try:
            info = self._client.describe()
        except rvsm.NotFound:
            self.view = self._local_map = None
            info = self._client.create_map(settings.spec)
        if (place := self.place) is None:
            return
        window = Window.around(place, settings.fleet_cells_across, settings.cell_m)
        stats, asked_at = self.uploader.stats(), time.monotonic()
        costmap = self._client.costmap(
            window.box, window.cell_m, vehicle=settings.vehicle, start=place
        )
        had = stats.submitted - stats.waiting
        try:
            self._follow_window(self._client, window)
        finally:
            zones = tuple(self._local_map.zones()) if self._local_map else ()
            self.view = FleetView(
                costmap,
                window,
                had,
                self._local_map,
                info.voxel_size_m,
                asked_at,
                zones,
                self._calibration_of(info),
            )

    def _calibration_of(self, info: rvsm.MapInfo) -> rvsm.Calibration:
        """Its matrix fits the robot's own map only if that has the same classes."""
        size = len(info.calibration.confusion)
        if list(info.spec.names[:size]) == list(self._settings.spec.names[:size]):
            return info.calibration
        return dataclasses.replace(info.calibration, confusion=())

    def _follow_window(self, client: rvsm.Client, window: Window) -> None:
        if self._local_map is None:
            self._local_map = rvsm.LocalMap(
                client, window.box, interval=self._settings.fleet_period_s
            )
        else:
            self._local_map.move_to(window.box)
