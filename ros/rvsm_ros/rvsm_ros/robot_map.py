"""The robot's own map, and the costmap that it makes together with a fleet's."""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import rvsm
from rvsm_ros.clock import ScanClock
from rvsm_ros.fleet import Fleet, FleetView
from rvsm_ros.overlay import Overlay
from rvsm_ros.settings import Settings
from rvsm_ros.trimming import Trimming
from rvsm_ros.window import Point, Window


@dataclasses.dataclass(frozen=True)
class Snapshot:
    """The costmap after the scan with that stamp, and the maps that it came from."""

    costmap: rvsm.Costmap
    window: Window
    frame: str
    stamp_ns: int
    mapper: rvsm.Mapper
    view: FleetView | None


class RobotMap:
    """One thread uses it, and any may use its mapper."""

    def __init__(
        self, settings: Settings, source: str, fleet: Fleet | None, warn: Callable[[str], None]
    ) -> None:
        self._settings, self._source, self._fleet, self._warn = settings, source, fleet, warn
        self._clock = ScanClock()
        self._body = np.reshape(settings.body, (-1, 2, 3)) if settings.body else None
        self._frame, self._stamp_ns, self._batches = "", 0, 0
        self._unsent: list[rvsm.Batch] = []
        self._view: FleetView | None = None
        self._begin()
        # A wrong setting fails now, and not with each scan.
        empty = rvsm.Batch([], pose=np.eye(4), source=source, body=self._body)
        rvsm.Mapper(settings.spec).add(empty)
        across = settings.fleet_cells_across if fleet else settings.cells_across
        self._own_costmap(Window.around(np.zeros(3), across, settings.cell_m)).with_distances(
            settings.max_distance_m
        )

    def add(self, scan: rvsm.LiveScan) -> bool:
        """Returns whether the scan had any point that the map could use."""
        if self._clock.has_restarted(scan.topic, scan.stamp_ns):
            self._warn("the scans' clock went back, so the robot's own map starts again")
            self._begin()
        if self._frame not in ("", scan.map_frame):
            self._warn(f"the frame is now {scan.map_frame}, so the map starts again; set map_frame")
            self._begin()
        self._frame = scan.map_frame
        accepted = 0
        for read in scan.batches:
            batch = self._with_body(read, scan).replace(
                source=self._source, time_ns=self._clock.map_time_ns(read.time_ns)
            )
            added = self.mapper.add(batch)
            accepted += added.points.accepted
            self._batches += added.points.accepted > 0
            if self._fleet and added.points.accepted:
                self._unsent.append(batch)
        if accepted:
            self._stamp_ns = max(self._stamp_ns, scan.stamp_ns)
            self._move_to(_place_of(scan))
        return accepted > 0

    def upload(self) -> None:
        """Call it after the snapshot, so that compressing the scans does not hold that up."""
        while self._fleet and self._unsent:
            self._fleet.uploader.add(self._unsent.pop(0))

    def fleet_has_news(self) -> bool:
        return (
            self._fleet is not None
            and self._place is not None
            and self._fleet.view is not self._view
        )

    def snapshot(self) -> Snapshot | None:
        if self._place is None:
            return None
        window = Window.around(self._place, self._settings.cells_across, self._settings.cell_m)
        if self._fleet:
            self._view = self._fleet.view
            self._take_zones()
            self._take_calibration()
        costmap = self._own_costmap(window)
        if self._fleet:
            costmap = self._overlay.merge(
                costmap, window, self._batches, self._trimming.forgotten, self._view
            )
        if self._settings.start_clear_radius_m:
            costmap = costmap.replace(cost=self._with_clear_start(costmap.cost, window))
        return Snapshot(costmap, window, self._frame, self._stamp_ns, self.mapper, self._view)

    def _begin(self) -> None:
        self.mapper = rvsm.Mapper(self._settings.spec, auto_train=False)
        self._overlay = Overlay(self.mapper, self._settings.vehicle, self._settings.voxel_m)
        self._zones: tuple[rvsm.Zone, ...] = ()
        self._calibration: rvsm.Calibration | None = None
        self._stamp_ns = 0
        self._place: Point | None = None
        # The user has vouched for where the node starts, and not for where its map starts again.
        self._start: Point | None = None
        self._may_vouch = not self._frame
        self._trimming = Trimming(self.mapper, self._settings.keep_radius_m, self._batches)

    def _take_calibration(self) -> None:
        if self._view is not None and self._view.calibration != self._calibration:
            self._calibration = self._view.calibration
            self.mapper.set_calibration(self._calibration)

    def _take_zones(self) -> None:
        """So they hold beyond the fleet's last costmap too, when the link is down."""
        if self._view is None or self._view.zones == self._zones:
            return
        self._zones = self._view.zones
        present = set(self.mapper.zones())
        for zone in present - set(self._zones):
            self.mapper.remove_zone(zone.name)
        for zone in set(self._zones) - present:
            if zone.class_name in (None, *self.mapper.spec.names):
                self.mapper.set_zone(zone)

    def _move_to(self, place: Point | None) -> None:
        if place is None:
            return
        self._place = place
        if self._start is None and self._may_vouch:
            self._start = place
        if self._fleet:
            self._fleet.place = place
        self._trimming.move_to(place, self._batches)

    def _with_body(self, batch: rvsm.Batch, scan: rvsm.LiveScan) -> rvsm.Batch:
        """A body's boxes lie along a batch's axes, so the batch is given the axes of the base."""
        if self._body is None or batch.pose is None:
            return batch
        if (mount := scan.base_from_sensor) is None:
            self._warn(f"body is not used for {scan.topic}, since tf has no way to base_frame")
            return batch
        turn, pose = mount[:3, :3], batch.pose.copy()
        pose[:3, :3] = pose[:3, :3] @ turn.T
        with np.errstate(invalid="ignore"):
            points = np.einsum("ij,nj->ni", turn.astype(np.float32), batch.points)
        return batch.replace(points=points, pose=pose, body=self._body - mount[:3, 3])

    def _own_costmap(self, window: Window) -> rvsm.Costmap:
        return self.mapper.costmap(
            window.box, window.cell_m, vehicle=self._settings.vehicle, start=window.center
        )

    def _with_clear_start(self, cost: NDArray[np.uint8], window: Window) -> NDArray[np.uint8]:
        """It holds until the robot has first left that circle."""
        radius_m = self._settings.start_clear_radius_m
        if self._start is not None and np.linalg.norm(window.center - self._start) > radius_m:
            self._start, self._may_vouch = None, False
        if self._start is None:
            return cost
        farthest_m = np.linalg.norm(
            np.abs(window.centers() - self._start[:2]) + window.cell_m / 2, axis=-1
        )
        return np.where((farthest_m <= radius_m) & (cost == rvsm.UNKNOWN_COST), np.uint8(0), cost)


def _place_of(scan: rvsm.LiveScan) -> Point | None:
    """The robot's base if it has one, or else its sensor."""
    if scan.base is not None or not scan.batches:
        return scan.base
    last = scan.batches[-1]
    return last.origin if last.pose is None else last.pose[:3, 3]
