"""The node. Callbacks queue scans, and threads of its own map them and talk to the server."""

import dataclasses
import difflib
import os
import re
import socket
import sys
import threading
import traceback
import warnings
from collections.abc import Callable

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import NameValidationException
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2

import rvsm
from rvsm_ros import clouds, inputs, messages
from rvsm_ros.fleet import Fleet
from rvsm_ros.health import Health, Level, in_node_terms
from rvsm_ros.robot_map import RobotMap, Snapshot
from rvsm_ros.settings import Settings, parse

QUIET_S = 0.25
TRAINING_NICENESS = 15
MOST_WARNINGS = 100


class MapNode:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._warned: set[str] = set()
        self._said: dict[str, tuple[Level, str]] = {}
        self._settings = settings = self._read_settings()
        robot = re.sub(r"[^A-Za-z0-9_.-]+", "-", socket.gethostname() + node.get_namespace())
        self._source = settings.source or robot.strip("-.")[:64]
        self._health = Health(settings.cloud_topics + settings.depth_topics, settings.max_age_s)
        self._fleet = Fleet(settings) if settings.server else None
        self._map = RobotMap(settings, self._source, self._fleet, self.warn)
        self._snapshot: Snapshot | None = None
        self._info = self._map.mapper.describe()
        self._scans = inputs.subscribe(node, settings, self._count_lost)

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._costmaps = node.create_publisher(OccupancyGrid, "~/costmap", latched)
        self._clouds = node.create_publisher(PointCloud2, "~/cloud", 1)
        self._distances = node.create_publisher(PointCloud2, "~/distances", 1)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        # It goes on when simulated time stands still.
        node.create_timer(0.5, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))

        self.stop = threading.Event()
        self.failed = False
        self._workers = list(
            map(self._start, [self._keep_mapping, self._keep_training, self._keep_drawing])
        )
        if self._fleet:
            self._start(self._fleet.follow)

    def warn(self, message: str) -> None:
        """Says each thing once."""
        if _gist(message) not in self._warned and len(self._warned) < MOST_WARNINGS:
            self._warned.add(_gist(message))
            self._node.get_logger().warning(message)

    def close(self) -> None:
        self.stop.set()
        for worker in self._workers:
            worker.join()
        if self._fleet and (lost := self._fleet.close()):
            print(
                f"rvsm: {lost} batches were not sent; a spool would have kept them", file=sys.stderr
            )

    def _read_settings(self) -> Settings:
        given = {name: one.value for name, one in self._node.get_parameters_by_prefix("").items()}
        known = [field.name for field in dataclasses.fields(Settings)]
        for name in given.keys() - known:
            # Other names may be meant for other nodes.
            if close := difflib.get_close_matches(name, known, 1, 0.7):
                self.warn(f"there is no parameter {name}, but there is {close[0]}")
        settings = parse(given)
        self._node.add_on_set_parameters_callback(_refuse_changes)

        def resolved(topics: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(dict.fromkeys(inputs.full_name(self._node, topic) for topic in topics))

        return dataclasses.replace(
            settings,
            cloud_topics=resolved(settings.cloud_topics),
            depth_topics=resolved(settings.depth_topics),
            label_topics=resolved(settings.label_topics),
        )

    def _start(self, work: Callable[[threading.Event], None]) -> threading.Thread:
        def run() -> None:
            try:
                work(self.stop)
            except Exception:
                # A node that lived on would leave an old costmap standing.
                if self._node.context.ok() and not self.stop.is_set():
                    traceback.print_exc()
                    self.failed = True
                self.stop.set()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread

    def _keep_mapping(self, stop: threading.Event) -> None:
        while not stop.is_set():
            # While scans come, the fleet's news goes out with them.
            scan = self._scans.take(QUIET_S)
            try:
                if scan is not None and not self._map.add(scan):
                    self._health.empty += 1
                elif scan is not None or self._map.fleet_has_news():
                    self._publish(self._map.snapshot(), scan)
            except rvsm.Error as error:
                self._health.refusal = str(error)
                self._health.refused += scan is not None
            try:
                self._map.upload()
            except rvsm.Error as error:
                self.warn(f"a scan is not sent: {error}")

    def _keep_training(self, stop: threading.Event) -> None:
        os.nice(TRAINING_NICENESS)  # On Linux, of this thread alone. Obstacles come before classes.
        while not stop.is_set():
            self._info = self._map.mapper.describe()
            if self._map.mapper.train(QUIET_S):
                stop.wait(0.02)

    def _publish(self, snapshot: Snapshot | None, scan: rvsm.LiveScan | None) -> None:
        if snapshot is None:
            return
        self._costmaps.publish(messages.occupancy_grid(snapshot))
        self._snapshot = snapshot
        if scan is not None:
            self._health.note_published(
                scan.topic, scan.stamp_ns, self._node.get_clock().now().nanoseconds
            )
        if self._distances.get_subscription_count():
            points = clouds.distance_slice(snapshot, self._settings.max_distance_m)
            self._distances.publish(messages.point_cloud(snapshot, points))

    def _keep_drawing(self, stop: threading.Event) -> None:
        while not stop.wait(self._settings.cloud_period_s):
            if (snapshot := self._snapshot) and self._clouds.get_subscription_count():
                try:
                    points = clouds.semantic_cloud(snapshot)
                    self._clouds.publish(messages.point_cloud(snapshot, points))
                except rvsm.Error as error:
                    self.warn(f"the cloud is not published: {error}")

    def _count_lost(self, count: int) -> None:
        self._health.lost += count

    def _report(self) -> None:
        for warning in self._scans.warnings():
            self.warn(in_node_terms(warning))
        now_ns = self._node.get_clock().now().nanoseconds
        reports = [self._health.of_map(self._scans.counts(), self._info, now_ns)]
        if self._fleet:
            reports.append(self._health.of_fleet(self._fleet))
        statuses = [
            messages.diagnostic_status(self._node.get_name(), self._source, one) for one in reports
        ]
        self._diagnostics.publish(
            DiagnosticArray(header=messages.header("", now_ns), status=statuses)
        )
        for report in reports:
            state = report.level, _gist(report.message)
            if self._said.get(report.name) == state:
                continue
            self._said[report.name] = state
            if report.level == Level.OK:
                self._node.get_logger().info(report.message)
            else:
                self._node.get_logger().warning(report.message)


def _gist(message: str) -> str:
    """What stays the same when a message comes again with other numbers."""
    return re.sub(r"[\d.]+", "", message)


def _refuse_changes(parameters: list[Parameter]) -> SetParametersResult:
    fixed = [one.name for one in parameters if one.name in Settings.__annotations__]
    return SetParametersResult(
        successful=not fixed, reason=f"restart the node to change {fixed[0]}" if fixed else ""
    )


def main() -> None:
    rclpy.init()
    node = Node("rvsm", automatically_declare_parameters_from_overrides=True)
    try:
        mapping = MapNode(node)
    except (ValueError, rvsm.Error, NameValidationException) as error:
        sys.exit(f"rvsm: {error}")
    warnings.simplefilter("always", rvsm.DataWarning)  # Otherwise Python keeps each one's text.
    warnings.showwarning = lambda message, *_, **__: mapping.warn(str(message))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while node.context.ok() and not mapping.stop.is_set():
            executor.spin_once()
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    except Exception:
        if node.context.ok():  # Otherwise a signal has ended ROS in the middle of a call.
            raise
    finally:
        mapping.close()
        rclpy.try_shutdown()
    sys.exit(int(mapping.failed))


if __name__ == "__main__":
    main()
