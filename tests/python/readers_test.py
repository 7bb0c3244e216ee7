"""Recordings, cameras and live ROS messages as batches."""

import unittest

import bag_writer as bags
import harness
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import rvsm

CAMERA = rvsm.Camera.from_matrix([[5, 0, 2.5], [0, 5, 1.5], [0, 0, 1]], 6, 4)
CLOUD = np.array([[5, 0, -1.5, 40], [5, 1, 0, 50]])


class Files(harness.ServedTest):
    def test_a_recording_gives_the_batches_that_the_command_line_sends(self):
        sequence = harness.write_sequence(self.folder / "00", range(3))
        bag = bags.write_bag(
            self.folder / "bag", bags.STATIC + bags.TF + bags.small_camera("/depth")
        )
        cloud = self.save("yard.npy", harness.yard())
        self.ok("ingest", sequence, "--classes", "semantic-kitti", "--start-time", 2.5)
        self.ok("ingest", bag, "--label-topic", "/labels")
        self.ok("ingest", cloud, "--origin", "1,2,3")
        recordings = (
            rvsm.read(sequence, start_time=2.5),
            rvsm.read(bag, classes="semantic-kitti", label_topic="/labels"),
            rvsm.read(str(cloud), origin=[1, 2, 3]),
        )
        self.assertEqual([len(one) for one in recordings], [3, 1, 1])
        client = rvsm.Client(self.address, "m")
        batches = [batch for one in recordings for batch in one]
        self.assertEqual([client.add(batch).duplicate for batch in batches], [True] * 5)
        assert_array_equal(batches[-1].points, harness.yard()[:, :3])

    def test_errors_and_warnings_name_arguments_and_not_flags(self):
        with self.assertRaisesRegex(rvsm.InvalidArgument, "`topic` is only for"):
            rvsm.read(self.save("a.npy", harness.yard()), topic="/points")
        with self.assertWarnsRegex(rvsm.DataWarning, "`label_field`"):
            rvsm.read(self.write("a.csv", "x,y,z\n1,2,3\n"))
        with self.assertRaisesRegex(rvsm.NotFound, r"caf\\xe9"):
            rvsm.read(self.folder / "caf\udce9")


class Cameras(unittest.TestCase):
    def test_depths_become_points_and_points_find_their_labels_again(self):
        labels = np.arange(24).reshape(4, 6)
        v, u = np.mgrid[:4, :6].reshape(2, -1)[:, 1:]
        expected = np.c_[(u - 2.5) * 0.4, (v - 1.5) * 0.4, np.full(23, 2)]
        for depth in np.full((4, 6), 2.0), np.full((4, 6), 2000, "u2", order="F"):
            depth[0, 0] = 0
            points, found = rvsm.points_from_depth(CAMERA, depth, labels)
            assert_allclose(points, expected, atol=1e-6)
            assert_array_equal(found, range(1, 24))
        shift = np.eye(4) + np.eye(4, k=3)
        moved = np.r_[points - [1, 0, 0], [[0, 0, -5]]]
        found = rvsm.labels_from_pictures(moved, [rvsm.LabelView(CAMERA, shift, labels)])
        assert_array_equal(found, [*range(1, 24), rvsm.NO_LABEL])
        with self.assertRaisesRegex(rvsm.InvalidArgument, r"shape \(height, width\)"):
            rvsm.points_from_depth(CAMERA, depth, np.zeros((4, 6, 3)))

    def test_colours_become_labels(self):
        found = rvsm.labels_from_colors([[[255, 0, 255], [1, 2, 3]]], "semantic-kitti")
        assert_array_equal(found, [[40, rvsm.NO_LABEL]])


class Live(unittest.TestCase):
    def send(self, scans, *messages):
        for topic, message in messages:
            kind = message.__msgtype__
            scans.add(
                topic, kind, bytes(bags.STORE.serialize_cdr(message, kind)), bags.nanoseconds(1)
            )

    def take(self, scans):
        return harness.eventually(scans.take)

    def test_a_scan_waits_for_the_pose_after_it(self):
        scans = rvsm.LiveScans("base", patience=5)
        self.send(
            scans, *bags.STATIC, bags.TF[0], ("/points", bags.fields_message(0.5, "lidar", CLOUD))
        )
        self.assertIsNone(scans.take(0.05))
        self.send(scans, bags.TF[1])
        scan = self.take(scans)
        self.assertEqual(
            (scan.topic, scan.map_frame, scan.stamp_ns), ("/points", "map", bags.nanoseconds(0.5))
        )
        assert_allclose(scan.base, [-2, 1, 0], atol=1e-9)
        # The base has turned by 0.5, which undoes the mount's turn.
        expected = np.c_[np.eye(3), [-2 + 0.5 * np.cos(0.5), 1 + 0.5 * np.sin(0.5), 1.5]]
        assert_allclose(scan.batches[0].pose[:3], expected, atol=1e-9)
        assert_array_equal(scan.batches[0].labels, [40, 50])

    def test_a_localiser_s_last_correction_holds_for_a_while(self):
        for corrected_at, taken in (-5, 1), (-20, 0):
            scans = rvsm.LiveScans("base", patience=5 * taken)
            self.send(
                scans,
                *bags.STATIC,
                ("/tf", bags.transform("map", "odom", corrected_at, 0, [9, 0, 0])),
            )
            self.send(
                scans, *(("/tf", bags.transform("odom", "base", *step)) for step in bags.DRIVE)
            )
            self.send(scans, ("/points", bags.fields_message(0.5, "lidar", CLOUD)))
            scan = scans.take()
            self.assertEqual((scans.counts().taken, scans.counts().unusable), (taken, 1 - taken))
            if scan:
                assert_allclose(scan.base, [7, 1, 0], atol=1e-9)

    def test_a_sensor_frame_is_for_its_own_topic(self):
        scans = rvsm.LiveScans("base", sensor_frames={"/front": "lidar"})
        rear = "/tf_static", bags.transform("base", "rear_lidar", 0, 0, [-3, 0, 1])
        self.send(scans, *bags.STATIC, rear, *bags.TF)
        for topic, frame, at in (
            ("/front", "base", bags.MOUNT[1]),
            ("/rear", "rear_lidar", [-3, 0, 1]),
        ):
            self.send(scans, (topic, bags.fields_message(0.5, frame, CLOUD)))
            assert_allclose(self.take(scans).base_from_sensor[:3, 3], at, atol=1e-9)

    def test_depth_pictures_take_their_labels_and_do_without(self):
        # The base turns between the two pictures, which takes one column out of the labels' view.
        for left_out, row in ("", [40] * 5 + [rvsm.NO_LABEL]), ("/labels", [rvsm.NO_LABEL] * 6):
            scans = rvsm.LiveScans("base", classes="semantic-kitti", label_topic="/labels")
            messages = bags.STATIC + bags.TF + bags.small_camera("/depth")
            self.send(scans, *(one for one in messages if one[0] != left_out))
            assert_array_equal(self.take(scans).batches[0].labels, row * 4)
            self.assertEqual(scans.counts().without_picture, bool(left_out))

    def test_each_scan_that_is_dropped_is_counted(self):
        scans = rvsm.LiveScans("base", patience=0)
        self.send(scans, *bags.STATIC, *bags.TF)
        self.send(
            scans, *(("/points", bags.fields_message(i / 100, "lidar", CLOUD)) for i in range(50))
        )
        self.assertEqual(self.take(scans).stamp_ns, bags.nanoseconds(0.49))
        self.send(scans, ("/points", bags.fields_message(0.5, "elsewhere", CLOUD)))
        self.assertIsNone(scans.take())
        self.assertIn("elsewhere", scans.counts().problem)
        scans.add("/points", "sensor_msgs/msg/PointCloud2", b"\0\1\0\0short", 0)
        self.assertIsNone(scans.take())
        counts = scans.counts()
        self.assertEqual(
            (counts.received, counts.taken, counts.overtaken, counts.unusable, counts.waiting),
            (52, 1, 49, 2, 0),
        )


if __name__ == "__main__":
    unittest.main()
