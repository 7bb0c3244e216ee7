"""The node over real DDS, with simulated sensors."""

import own_network

own_network.enter()

import array
import signal
import tempfile
import time
import unittest

import numpy as np
import scenes
import yaml
from nav_msgs.msg import OccupancyGrid, Odometry
from rig import (
    LATCHED,
    RELAY,
    ROOT,
    Link,
    Rig,
    cell_at,
    cells_of,
    cloud_message,
    eventually,
    header,
    points_of,
    set_pose,
    stamp_of,
)
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from worlds import CRATE, batch_from, pose_at

FREE, BLOCKED, UNKNOWN = 0, 100, -1
OK, WARN, ERROR = range(3)
FACE = 6.1, 0.1
EMPTY, WITH_CRATE = (batch_from([*scenes.YARD, *things], 0, 0) for things in ([], [CRATE]))
# The camera looks along x from 1.5 m up.
EYE = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 1.5], [0, 0, 0, 1.0]])


def pictures(stamp_ns):
    """A camera's calibration, depths and labels of the yard with the crate."""
    v, u = np.mgrid[:240, :320].reshape(2, -1)
    rays = np.c_[(u - 159.5) / 200, (v - 119.5) / 200, np.ones(len(u))] @ EYE[:3, :3].T
    depths, labels = scenes.cast([*scenes.YARD, CRATE], EYE[:3, 3], rays)
    shape = {"header": header(stamp_ns, "eye"), "width": 320, "height": 240}
    info = CameraInfo(**shape, k=[200.0, 0, 159.5, 0, 200, 119.5, 0, 0, 1])
    depth = Image(
        **shape, encoding="32FC1", step=1280, data=array.array("B", depths.astype("f4").tobytes())
    )
    return (
        info,
        depth,
        Image(
            **shape,
            encoding="mono8",
            step=320,
            data=array.array("B", labels.astype("u1").tobytes()),
        ),
    )


class Node(unittest.TestCase):
    def setUp(self):
        self.rig = self.enterContext(Rig(self.enterContext(tempfile.TemporaryDirectory())))

    def start(self, *flags, **parameters):
        self.rig.start_node(*flags, **parameters)
        self.rig.mount(lidar=pose_at(0), eye=EYE)

    def scan(self, batch, x=0):
        now_ns = time.time_ns()
        self.rig.place(now_ns, pose_at(x, z=0))
        self.rig.publish("/points", cloud_message(now_ns, batch.points, batch.labels))

    def until(self, value, meanwhile, at=FACE):
        eventually(lambda: self.rig.grid and cell_at(self.rig.grid, *at) == value, meanwhile)

    def coloured_crate(self, meanwhile):
        """The points of the published cloud that are labelled as the crate is."""
        self.rig.listen(PointCloud2, "/rvsm/cloud")

        def found():
            cloud = self.rig.heard.get("/rvsm/cloud")
            return cloud and np.sum(points_of(cloud)["label"] == scenes.CAR) > 30 and cloud

        points = points_of(eventually(found, meanwhile))
        crate = points[points["label"] == scenes.CAR]
        self.assertAlmostEqual(np.median(crate["x"]), 6, delta=0.1)
        return crate

    def test_labelled_clouds_with_the_shipped_parameters(self):
        rig = self.rig
        self.start("--params-file", ROOT / "ros/rvsm_ros/config/rvsm.yaml")
        self.assertIn("no scan has come", rig.status("map")["message"])
        self.until(FREE, lambda: self.scan(EMPTY))
        self.until(BLOCKED, lambda: self.scan(WITH_CRATE))
        self.assertEqual((rig.grid.header.frame_id, cells_of(rig.grid).shape), ("map", (200, 200)))
        self.assertEqual([cell_at(rig.grid, 0, y) for y in (5, 8.15, 12)], [FREE, BLOCKED, UNKNOWN])
        self.assertEqual(rig.grid.info.origin.orientation.w, 1)

        rig.listen(PointCloud2, "/rvsm/distances")
        crate = self.coloured_crate(lambda: self.scan(WITH_CRATE))
        self.assertEqual(set(crate["rgb"].view("u4")), {0x6496F5})
        near = points_of(
            eventually(lambda: rig.heard.get("/rvsm/distances"), lambda: self.scan(WITH_CRATE))
        )
        (cell,) = near[np.hypot(near["x"] - 5.1, near["y"] - 0.1) < 0.05]
        np.testing.assert_allclose([cell["z"], cell["distance"]], [0.05, 0.8], atol=0.11)

        eventually(lambda: "older than max_age_s" in rig.status("map")["message"])
        self.assertEqual(rig.status("map")["level"], ERROR)
        self.assertGreater(rig.status("map")["map_age_s"], 1)
        # A planner that starts later gets the last costmap.
        last = rig.heard.pop("/rvsm/costmap")
        rig.listen(type(last), "/rvsm/costmap", LATCHED)
        self.assertEqual(eventually(lambda: rig.grid), last)
        self.assertEqual(rig.stop_node(), 0)
        self.assertNotIn("Traceback", rig.log.read_text())

    def test_depth_and_label_pictures_with_odometry_in_simulated_time(self):
        rig, stamps = self.rig, iter(range(10**9, 10**12, 10**8))
        self.start(
            depth_topics="eye/depth",
            label_topics="eye/labels",
            odometry_topic="odom",
            use_sim_time=True,
            costs="road=127",
            max_age_s=60,
        )
        now_ns = 0

        def tick():
            nonlocal now_ns
            now_ns = next(stamps)
            rig.publish("/clock", Clock(clock=header(now_ns, "").stamp))
            odometry = Odometry(header=header(now_ns, "odom"), child_frame_id="base_link")
            set_pose(odometry.pose.pose.position, odometry.pose.pose.orientation, np.eye(4))
            rig.publish("/odom", odometry)
            for topic, message in zip(
                ("camera_info", "depth", "labels"), pictures(now_ns), strict=True
            ):
                rig.publish(f"/eye/{topic}", message)

        self.until(50, tick, (4.1, 0.1))
        self.assertEqual((rig.grid.header.frame_id, cell_at(rig.grid, *FACE)), ("odom", BLOCKED))
        self.assertTrue(10**9 <= stamp_of(rig.grid) <= now_ns)
        self.coloured_crate(tick)
        rig.publish("/clock", Clock(clock=header(now_ns + 500 * 10**9, "").stamp))
        eventually(lambda: 500 <= rig.status("map")["map_age_s"] < 600)
        self.assertEqual(rig.stop_node(signal.SIGTERM), 0)

    def test_a_lidar_takes_its_labels_from_a_camera(self):
        self.start(label_topics="eye/labels", camera_infos="eye/labels=calibration")

        def tick():
            now_ns = time.time_ns()
            info, _, labels = pictures(now_ns)
            self.rig.place(now_ns, np.eye(4))
            self.rig.publish("/calibration", info), self.rig.publish("/eye/labels", labels)
            self.rig.publish("/points", cloud_message(now_ns, WITH_CRATE.points))

        self.coloured_crate(tick)

    def test_a_dead_server_holds_nothing_up_and_what_is_dropped_is_counted(self):
        rig = self.rig
        rig.start_server()
        self.enterContext(Link()).up = False
        self.start(server=RELAY, map="town", spool_mib=2, compact_step_m=0)
        self.until(BLOCKED, lambda: self.scan(WITH_CRATE))
        eventually(
            lambda: rig.status("server")["batches_dropped"] > 2, lambda: self.scan(WITH_CRATE)
        )
        status = rig.status("server")
        self.assertEqual((status["level"], status["batches_acknowledged"]), (WARN, 0))
        self.assertEqual(
            status["batches_submitted"], status["batches_dropped"] + status["batches_waiting"]
        )
        self.assertIn("oldest scans are dropped", status["message"])
        self.assertEqual(rig.stop_node(), 0)
        self.assertRegex(rig.log.read_text(), r"\d batches were not sent")

    def test_a_blind_or_silent_sensor_is_an_error_whatever_the_clock_says(self):
        rig = self.rig
        self.start(cloud_topics="points,rear", use_sim_time=True)  # There is no /clock.

        def scan(rear_points):
            self.scan(EMPTY)
            rig.publish("/rear", cloud_message(time.time_ns() - 10**8, rear_points))

        eventually(
            lambda: "no scan of /rear" in rig.status("map")["message"] and rig.grid,
            lambda: self.scan(EMPTY),
        )
        eventually(lambda: rig.status("map")["level"] < ERROR, lambda: scan(EMPTY.points))
        # On a busy machine the good scans may already be old, before any blind one is taken.
        eventually(lambda: rig.status("map")["scans_empty"], lambda: scan(EMPTY.points * np.nan))
        eventually(
            lambda: "of /rear is older" in rig.status("map")["message"],
            lambda: scan(EMPTY.points * np.nan),
        )
        self.assertEqual(rig.status("map")["level"], ERROR)
        self.assertGreater(rig.status("map")["scans_empty"], 0)

    def test_a_robot_in_a_namespace(self):
        flags = "-r", "__ns:=/rover", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"
        shipped = (ROOT / "ros/rvsm_ros/config/rvsm.yaml").read_text()
        (self.rig.folder / "own.yaml").write_text(shipped.replace("size_m: 40.0", "size_m: 20"))
        self.rig.start_node(*flags, "--params-file", "own.yaml")
        self.rig.namespace = "/rover"
        self.rig.listen(OccupancyGrid, "/rover/rvsm/costmap")
        self.rig.mount(lidar=pose_at(0))
        grid = eventually(
            lambda: self.rig.heard.get("/rover/rvsm/costmap"), lambda: self.scan(WITH_CRATE)
        )
        self.assertEqual((grid.info.width, cell_at(grid, *FACE)), (100, BLOCKED))

    def test_scans_without_a_pose_are_counted_with_the_cause(self):
        self.start(map_frame="world", **{"hieght_m": 1})
        eventually(lambda: self.rig.status("map")["scans_unusable"], lambda: self.scan(EMPTY))
        self.assertIn("world", self.rig.status("map")["message"])
        self.assertIsNone(self.rig.grid)
        self.assertIn(
            "there is no parameter hieght_m, but there is height_m", self.rig.log.read_text()
        )

    def test_a_wrong_parameter_ends_it_with_one_line(self):
        for parameters, message in [
            ({"classes": "missing.csv"}, "missing.csv"),
            ({"cloud_topics": "a b"}, "a b"),
        ]:
            self.rig.start_node(**parameters)
            self.assertEqual(self.rig.node.wait(60), 1)
            self.assertRegex(self.rig.log.read_text(), f"(?s)^rvsm: .*{message}")

    def test_the_files_for_nav2_and_rviz_name_the_node_s_topics(self):
        self.start()
        folder = ROOT / "ros/rvsm_ros"
        nav2, rviz = (
            yaml.safe_load((folder / name).read_text())
            for name in ("config/nav2.yaml", "rviz/rvsm.rviz")
        )
        topics = [
            nav2[one][one]["ros__parameters"]["rvsm_layer"]["map_topic"]
            for one in ("global_costmap", "local_costmap")
        ]
        topics += [
            "/" + one["Topic"]["Value"]
            for one in rviz["Visualization Manager"]["Displays"]
            if "Topic" in one
        ]
        self.assertEqual(len(set(topics)), 3)
        eventually(lambda: all(self.rig.ros.count_publishers(topic) for topic in topics))


if __name__ == "__main__":
    unittest.main()
