"""A bag's scans get the poses that tf2 would give them, and rays that start at their sensor."""

import unittest

import numpy as np
from bag_cases import BagTest
from bag_writer import START, fields_message, transform
from scenes import CAR, YARD, rings, scan

FEW = scan(YARD, [0, 0, 1.5], rings(8, 90))
TENTHS = range(11)


def drive(topic="/tf", y=0, parent="map", child="lidar", times=TENTHS):
    """At 10 m/s along x, with a pose every 0.1 s."""
    return [(topic, transform(parent, child, i / 10, 0, [i, y, 0]), i / 10) for i in times]


def static(time, parent, child, at, topic="/tf_static"):
    return [(topic, transform(parent, child, 0, 0, at), time)]


def clouds(times=(0.25, 0.75), topic="/points", frame="lidar", points=FEW):
    return [(topic, fields_message(time, frame, points), time) for time in times]


class Transforms(BagTest):
    def test_bad_transforms_are_skipped_and_counted(self):
        bad = [
            ("/tf", transform("map", "lidar", 0.24, 0, [np.nan] * 3)),
            ("/tf", transform("map", "lidar", 0.26, [0, 0, 0, 0], [9, 9, 9])),
            ("/tf", transform("lidar", "lidar", 0.5, 0, [9, 9, 9])),
            ("/tf_static", transform("", "lidar", 0, 0, [9, 9, 9])),
        ]
        self.assertIn("4 bad transforms are skipped", self.warnings(bad + drive() + clouds()))
        self.assertEqual(self.positions(), [(2.5, 0, 0), (7.5, 0, 0)])

    def test_a_moving_transform_replaces_a_static_one_and_the_other_way_round(self):
        self.warnings(static(-1, "map", "lidar", [0, 0, 0]) + drive() + clouds())
        self.assertEqual(self.positions(), [(2.5, 0, 0), (7.5, 0, 0)])
        self.warnings(drive(times=range(5)) + static(0.5, "map", "lidar", [0, 3, 0]) + clouds())
        self.assertEqual(self.positions(), [(2.5, 0, 0), (0, 3, 0)])

    def test_a_static_transform_holds_until_it_changes(self):
        mounts = static(0, "base", "lidar", [0, 0, 1]) + static(0.5, "base", "lidar", [0, 0, 2])
        self.warnings(mounts + drive(child="base") + clouds())
        self.assertEqual(self.positions(), [(2.5, 0, 1), (7.5, 0, 2)])

    def test_a_frame_may_change_its_parent(self):
        later = static(0, "map", "odom", [0, 5, 0]) + drive(parent="odom", times=range(5, 11))
        self.warnings(drive(times=range(5)) + later + clouds((0.25, 0.45, 0.75)))
        self.assertEqual(self.positions(), [(2.5, 0, 0), (4, 0, 0), (7.5, 5, 0)])

    def test_nothing_is_extrapolated(self):
        said = self.warnings(drive() + clouds((-0.05, 0.25, 1.05)))
        self.assertIn("2 of 3 scans are left out", said)
        self.assertEqual(self.positions(), [(2.5, 0, 0)])
        done = self.ingest(drive(times=[0]) + clouds((60, 120)))
        self.assert_refused(done, 'frame "lidar" from 1700000000.000 to 1700000000.000')

    def test_two_robots_are_never_merged(self):
        both = drive() + drive("/two/tf", y=7) + drive("/three/tf", y=9)
        for topic, y in (("/points", 0), ("/two/lidar/points", 7), ("/three/points", 9)):
            self.assertEqual(self.warnings(both + clouds(topic=topic)), "")
            self.assertEqual(self.positions(), [(2.5, y, 0), (7.5, y, 0)])

    def test_a_tf_topic_in_a_namespace_is_found_or_named(self):
        two = drive("/two/tf", 7, child="base")
        for topic in ("/two/tf_static", "/tf_static"):
            self.warnings(two + static(0, "base", "lidar", [0, 0, 1], topic) + clouds())
            self.assertEqual(self.positions(), [(2.5, 7, 1), (7.5, 7, 1)])
        others = drive("/two/tf", y=7) + drive("/three/tf", y=9)
        self.assert_refused(
            self.ingest(others + clouds()), '"/three/tf", "/two/tf" with --tf-topic'
        )
        self.assert_refused(
            self.ingest(drive("/two/tf") + clouds(topic="/one/points")), '"/two/tf"'
        )
        self.warnings(others + clouds(), "--tf-topic=/three/tf")
        self.assertEqual(self.positions(), [(2.5, 9, 0), (7.5, 9, 0)])

    def test_a_robot_with_a_tf_topic_of_its_own_never_gets_anothers_poses(self):
        first = drive(child="base") + static(0, "base", "lidar", [0, 0, 1])
        scans = clouds(topic="/two/points")
        parked = static(0, "map", "lidar", [0, 3, 0], "/two/tf_static")
        self.warnings(first + parked + scans)
        self.assertEqual(self.positions(), [(0, 3, 0)] * 2)
        unmounted = first + drive("/two/tf", 7, child="base") + scans
        self.assert_refused(self.ingest(unmounted), "with --tf-topic")
        self.warnings(unmounted, "--tf-topic=/two/tf")
        self.assertEqual(self.positions(), [(2.5, 7, 1), (7.5, 7, 1)])

    def test_a_simulation_starts_at_zero(self):
        poses = [("/tf", transform("map", "lidar", t - START, 0, [t, 0, 0])) for t in (0, 2)]
        self.warnings(poses + [one[:2] for one in clouds(np.arange(3) - START)])
        self.assertEqual(self.positions(), [(0, 0, 0), (1, 0, 0), (2, 0, 0)])

    def test_a_clock_that_restarts_is_refused(self):
        def run(y, times):
            return [one[:2] for one in drive(y=y, times=times) + clouds(np.array(times) / 10)]

        self.assert_refused(
            self.ingest(run(0, range(50, 60)) + run(3, range(5))), "clock goes back"
        )
        self.assert_refused(self.ingest(run(0, range(6)) + run(3, range(6))), "the clock restarted")
        self.warnings(drive() + clouds((0.1, 0.3, 0.2, 900, 0.4, 0.5)))
        self.assertEqual([x for x, _, _ in self.positions()], [1, 2, 3, 4, 5])

    def test_wheels_that_turn_do_not_place_a_robot(self):
        robot = static(0, "base_link", "lidar", [0, 0, 1]) + drive(
            parent="base_link", child="wheel"
        )
        self.assert_refused(self.ingest(robot + clouds()), "give --poses")


class Sensors(BagTest):
    """The LiDAR is 2 m up, and a barrier hides the ground behind it."""

    POINTS = scan([*YARD, (5, -2, 0, 5.1, 2, 1, CAR)], [0, 0, 2], rings(64)) + [0, 0, 2, 0]
    HIDDEN, SEEN = [(x, 0.05, 0.55) for x in (5.7, 6.1, 6.5)], (3, 0.05, 1.3)

    def robot(self, frame, *mounts):
        still = [("/tf", transform("map", frame, time, 0, [0, 0, 0])) for time in (0, 1)]
        return still + [one for name, at in mounts for one in static(0, frame, name, at)]

    def assert_states(self, seen):
        states = self.answers(
            "state", *self.HIDDEN, self.SEEN, (5.05, 0, 0.7), (0, 0, 2), (0, 0, 0)
        )
        self.assertEqual(states[:5], ["unknown"] * 3 + [seen, "occupied"])
        self.assertNotIn("occupied", states[5:])

    def in_frame(self, frame):
        """With rays that had no return, as zeros before and after they were moved to the frame."""
        zeros = np.repeat([[0, 0, 0, 0], [0, 0, 2, 0]], 30, axis=0)
        return clouds(frame=frame, points=np.r_[self.POINTS, zeros])

    def test_the_sensor_of_a_cloud_in_a_bodys_frame_is_found(self):
        for frame, sensor in (
            ("base_footprint", "lidar"),
            ("base_link", "top"),
            ("rig", "os_sensor"),
        ):
            others = [("imu", [0, 0, 0.3]), ("front_camera", [1, 0, 1])] * (sensor != "top")
            robot = self.robot(frame, (sensor, [0, 0, 2]), *others)
            self.assertEqual(self.warnings(robot + self.in_frame(frame)), "")
            self.assert_states("free")

    def test_where_it_is_in_doubt_nothing_is_free_until_it_is_named(self):
        for frame, mounts in (
            ("base_link", [("top_lidar", [0, 0, 2]), ("front_lidar", [1, 0, 0.3])]),
            ("base_link", [("xt32", [0, 0, 2]), ("laser", [0.3, 0, 1])]),
            ("base_link", [("xt32", [0, 0, 2]), ("camera_link", [0.3, 0, 1])]),
            ("plattform", [("kopf", [0, 0, 2]), ("heck", [-1, 0, 1])]),
        ):
            messages = self.robot(frame, *mounts) + self.in_frame(frame)
            self.assertIn("they mark nothing free", self.warnings(messages))
            self.assert_states("unknown")
            self.assertEqual(self.warnings(messages, "--sensor-frame", mounts[0][0]), "")
            self.assert_states("free")

    def test_a_sensor_that_cannot_have_seen_the_cloud_is_not_believed(self):
        for frame, mounts in (
            ("base_footprint", []),
            ("rig", []),
            ("base_link", [("laser", [0, 0, 0.1])]),
        ):
            messages = self.robot(frame, *mounts) + clouds(frame=frame, points=self.POINTS)
            self.assertIn("they mark nothing free", self.warnings(messages))
            self.assert_states("unknown")

    def test_a_frame_beside_the_sensors_is_not_taken_for_it(self):
        for frame, state in (("imu_link", "free"), ("xsens", "unknown")):
            robot = self.robot("base_link", ("velodyne", [0, 0, 2]), (frame, [0, 0, 1]))
            self.warnings(robot + clouds(frame=frame, points=self.POINTS - [0, 0, 1, 0]))
            self.assert_states(state)

    def test_a_lidar_of_an_unknown_name_may_carry_a_camera(self):
        robot = self.robot("base_link", ("xt32", [0, 0, 2])) + static(0, "xt32", "cam", [0, 0, 1])
        self.warnings(robot + clouds(frame="xt32", points=self.POINTS - [0, 0, 2, 0]))
        self.assertEqual(self.positions(), [(0, 0, 2)] * 2)

    def test_merged_clouds_have_no_one_sensor(self):
        merged = clouds(topic="/merged_points", points=self.POINTS - [0, 0, 2, 0])
        said = self.warnings(self.robot("base_link", ("lidar", [0, 0, 2])) + merged)
        self.assertIn("they mark nothing free", said)

    def test_a_still_frame_beside_a_robot_that_moves_is_no_sensor(self):
        drift = [("/tf", transform("map", "odom", t, 0, [t / 1e3, 0, 0])) for t in (0, 1)]
        robot = (
            drift + drive(parent="odom", child="body") + static(0, "body", "velodyne", [0, 0, 2])
        )
        for frame in ("site", "scan_origin"):
            on_tf = [("/tf", transform("odom", frame, t, 0, [0, 0, 1])) for t in (0, 1)]
            for link in (on_tf, static(0, "odom", frame, [0, 0, 1])):
                scans = clouds(frame=frame, points=self.POINTS - [0, 0, 1, 0])
                self.assertIn(
                    "does not move with their sensor", self.warnings(robot + link + scans)
                )
                self.assert_states("unknown")

    def test_a_fixed_frame_of_any_name_is_no_sensor(self):
        for frame, parent in (
            ("odom", "odom"),
            ("lio", "lio"),
            ("camera", "camera"),
            ("site", "map"),
        ):
            body = [("/tf", transform(parent, "body", time, 0, [0, 0, 2])) for time in (0, 1)]
            messages = static(0, "map", frame, [0, 0, 0]) + body + self.in_frame(frame)
            self.assertIn("they mark nothing free", self.warnings(messages))
            self.assert_states("unknown")
            self.warnings(messages, "--sensor-frame=body")
            self.assert_states("free")


if __name__ == "__main__":
    unittest.main()
