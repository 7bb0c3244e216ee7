"""A robot's side of the node: it publishes sensors, and hears what the node says.

Call own_network.enter() before importing this.
"""

import array
import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import rclpy
import scenes
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

import rvsm

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["RVSM_BUILD"])
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SERVER, RELAY = "127.0.0.1:7461", "127.0.0.1:7460"  # The network is this test's own.


def eventually(condition, meanwhile=lambda: None):
    """The limit only ends a test that would otherwise hang."""
    limit = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < limit, "the condition never held"
        meanwhile()
        time.sleep(0.1)
    return result


def header(stamp_ns, frame):
    return Header(stamp=Time(sec=stamp_ns // 10**9, nanosec=stamp_ns % 10**9), frame_id=frame)


def set_pose(position, rotation, pose):
    """From a matrix whose turn is less than half a circle."""
    position.x, position.y, position.z = map(float, pose[:3, 3])
    rotation.w = float(np.sqrt(1 + np.trace(pose[:3, :3])) / 2)
    axis = (pose - pose.T)[[2, 0, 1], [1, 2, 0]] / (4 * rotation.w)
    rotation.x, rotation.y, rotation.z = map(float, axis)


def transform(stamp_ns, parent, child, pose):
    stamped = TransformStamped(header=header(stamp_ns, parent), child_frame_id=child)
    set_pose(stamped.transform.translation, stamped.transform.rotation, pose)
    return stamped


def cloud_message(stamp_ns, points, labels=None):
    columns = [*points.T] + ([] if labels is None else [labels])
    fields = [
        PointField(name=name, offset=4 * i, datatype=PointField.FLOAT32, count=1)
        for i, name in enumerate(["x", "y", "z", "label"][: len(columns)])
    ]
    message = PointCloud2(
        header=header(stamp_ns, "lidar"), height=1, width=len(points), fields=fields
    )
    message.point_step, message.row_step = 4 * len(fields), 4 * len(fields) * len(points)
    message.data = array.array("B", np.column_stack(columns).astype("f4").tobytes())
    return message


def points_of(cloud):
    kinds = {PointField.FLOAT32: "f4", PointField.UINT32: "u4"}
    return np.frombuffer(cloud.data, [(one.name, kinds[one.datatype]) for one in cloud.fields])


def cells_of(grid):
    return np.array(grid.data, np.int8).reshape(grid.info.height, grid.info.width)


def cell_at(grid, x, y):
    corner, size = grid.info.origin.position, grid.info.resolution
    column, row = int((x - corner.x) // size), int((y - corner.y) // size)
    inside = 0 <= column < grid.info.width and 0 <= row < grid.info.height
    return grid.data[row * grid.info.width + column] if inside else None


def stamp_of(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def with_obstacle(batch, ahead_m, left_m):
    """A KITTI scan with a person standing there, and the x and y of their front in the map."""
    person = ahead_m, left_m - 0.25, -1.7, ahead_m + 0.3, left_m + 0.25, 0, 30
    points, labels = batch.points.copy(), batch.labels.copy()
    near = np.flatnonzero(
        np.abs(points[:, 1] * ahead_m - points[:, 0] * left_m) < points[:, 0] * 0.6
    )
    shares = scenes.cast([person], np.zeros(3), points[near])[0]
    hidden = near[shares < 1]
    points[hidden] *= shares[shares < 1, None]
    labels[hidden] = person[-1]
    front = batch.pose @ [ahead_m, left_m, -0.8, 1]
    return batch.replace(points=points, labels=labels), front[:2]


class Rig(contextlib.ExitStack):
    namespace = ""  # Of what it publishes.

    def __init__(self, folder):
        super().__init__()
        if not rclpy.ok():
            rclpy.init()
        self.folder, self.heard, self.publishers = Path(folder), {}, {}
        self.ros = rclpy.create_node("robot")
        self.callback(self.ros.destroy_node)
        self.listen(OccupancyGrid, "/rvsm/costmap", LATCHED)
        self.listen(DiagnosticArray, "/diagnostics", 10)
        executor, stop = SingleThreadedExecutor(), threading.Event()
        executor.add_node(self.ros)

        def spin():
            while not stop.is_set():
                executor.spin_once(0.1)

        thread = threading.Thread(target=spin)
        thread.start()
        self.callback(thread.join)
        self.callback(stop.set)

    def listen(self, kind, topic, qos=1):
        self.ros.create_subscription(kind, topic, lambda one: self.heard.update({topic: one}), qos)

    def run(self, *command, **options):
        process = self.enter_context(subprocess.Popen(command, cwd=self.folder, **options))
        self.callback(process.kill)
        return process

    def start_node(self, *flags, **parameters):
        command = [sys.executable, "-m", "rvsm_ros.node", "--ros-args", *flags]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={value}"]
        self.log = self.folder / "node.log"
        self.node = self.run(*command, stderr=self.enter_context(open(self.log, "w")))

    def stop_node(self, number=signal.SIGINT):
        self.node.send_signal(number)
        return self.node.wait(60)

    def start_server(self, *wrapper):
        self.server = self.run(*wrapper, BUILD / "rvsm", "serve", stderr=subprocess.PIPE)
        while b"serving" not in self.server.stderr.readline():
            assert self.server.poll() is None
        return rvsm.Client(SERVER, "town")

    def publish(self, topic, message, qos=qos_profile_sensor_data):
        """The first on a topic waits until the node listens."""
        topic = self.namespace + topic
        if topic not in self.publishers:
            self.publishers[topic] = self.ros.create_publisher(type(message), topic, qos)
            eventually(
                lambda: self.publishers[topic].get_subscription_count()
                or self.node.poll() is not None
            )
            assert self.node.poll() is None, self.log.read_text()
        self.publishers[topic].publish(message)

    def mount(self, **poses):
        stamped = [transform(0, "base_link", name, pose) for name, pose in poses.items()]
        self.publish("/tf_static", TFMessage(transforms=stamped), LATCHED)

    def place(self, stamp_ns, pose):
        self.publish(
            "/tf", TFMessage(transforms=[transform(stamp_ns, "map", "base_link", pose)]), 100
        )

    @property
    def grid(self):
        return self.heard.get("/rvsm/costmap")

    def status(self, name):
        """Its level, its message and its values."""
        report = eventually(lambda: self.heard.get("/diagnostics"))
        (one,) = (one for one in report.status if one.name == f"rvsm: {name}")
        values = {pair.key: float(pair.value or "nan") for pair in one.values}
        return values | {"level": one.level[0], "message": one.message}


class Link(contextlib.AbstractContextManager):
    """Relays RELAY to SERVER. While it is cut it is silent, as a radio is."""

    def __init__(self):
        self.up, self.ends = True, []
        self.listener = socket.create_server(("127.0.0.1", int(RELAY.split(":")[1])))
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with contextlib.suppress(OSError):
            while near := self.listener.accept()[0]:
                far = socket.create_connection(("127.0.0.1", int(SERVER.split(":")[1])))
                self.ends += near, far
                for pair in (near, far), (far, near):
                    threading.Thread(target=self.relay, args=pair, daemon=True).start()

    def relay(self, source, sink):
        with contextlib.suppress(OSError):
            while (data := source.recv(1 << 16)) and self.up:
                sink.sendall(data)

    def mend(self):
        self.up, ends, self.ends = True, self.ends, []
        for end in ends:
            with contextlib.suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)

    def __exit__(self, *error):
        self.ends.append(self.listener)
        self.mend()
