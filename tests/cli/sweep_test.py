"""Points with their own times are corrected for the sensor's motion."""

import unittest

import numpy as np
from bag_cases import BagTest
from bag_writer import START, fields_message, transform
from cloud_writers import tum_line
from harness import KITTI
from scenes import POLE, YARD, rings, scan

POST = (6.1, -1.3, 0, 6.3, -1.1, 3, POLE)
SHARES = np.repeat(np.arange(720) / 720, 32)  # Of the 0.1 s that a turn takes.


def sweep(speed=15.0, turn=0.0, boxes=(*YARD, POST), start=0.0):
    """From a sensor that drives along x and turns. It reaches the post last."""
    times = start + 0.1 * SHARES
    origins = np.c_[speed * times, np.zeros(len(times)), np.full(len(times), 1.5)]
    own = rings(steps=720)
    turned = (own[:, 0] + 1j * own[:, 1]) * np.exp(1j * turn * times)
    points = scan(boxes, origins, np.c_[turned.real, turned.imag, own[:, 2]])
    return np.c_[own * np.linalg.norm(points[:, :3], axis=1)[:, None], points[:, 3]]


def poses(speed=15.0, turn=0.0, times=(0, 0.1, 0.2)):
    return [("/tf", transform("map", "lidar", t, turn * t, [speed * t, 0, 1.5])) for t in times]


class Sweeps(BagTest):
    def assert_the_post_is_in_its_place(self):
        rows = self.surface()
        post = rows[rows["class"] == "pole"]
        self.assertGreater(len(post), 5)
        np.testing.assert_allclose(post["x"], 6.2, atol=0.12)
        np.testing.assert_allclose(post["y"], -1.2, atol=0.12)
        self.assertEqual(self.answers("state", (6.15, -1.15, 1)), ["occupied"])

    def test_each_drivers_field(self):
        for stamp, name, times in (
            (0, "time", (0.1 * SHARES).astype("f4")),
            (0.1, "time", (0.1 * SHARES - 0.1).astype("f4")),
            (0, "t", (1e8 * SHARES).astype("u4")),
            (0, "offset_time", (1e5 * SHARES).astype("u4")),
            (0.05, "timestamp", START + 0.1 * SHARES),
            (0, "timestamp", 1e9 * START + 1e8 * SHARES),
        ):
            with self.subTest(name=name, last=times[-1]):
                cloud = fields_message(stamp, "lidar", sweep(), **{name: times})
                self.assertEqual(self.warnings([*poses(), ("/points", cloud)]), "")
                self.assert_the_post_is_in_its_place()

    def test_a_turning_sensor_and_points_in_any_order(self):
        order = np.random.default_rng(0).permutation(len(SHARES))
        cloud = fields_message(0, "lidar", sweep(2, 3)[order], time=0.1 * SHARES[order])
        self.warnings([*poses(2, 3), ("/points", cloud)])
        self.assert_the_post_is_in_its_place()

    def test_rays_start_where_the_sensor_was(self):
        """A van stands beside the way. From the scan's start, late rays would pass through it."""
        van = (0.2, -4, 0, 2.1, -2.1, 3, 10)
        points = sweep(30, boxes=[*YARD, van])
        points[::50, :3] = 0
        self.warnings([*poses(30), ("/points", fields_message(0, "lidar", points, t=0.1 * SHARES))])
        inside = np.mgrid[0.5:1.8:0.2, -3.7:-2.4:0.2, 0.5:2:0.4].reshape(3, -1).T
        self.assertEqual(set(self.answers("state", *inside)), {"unknown"})
        way = [(x, 0, 1.5) for x in np.arange(0.1, 3, 0.2)]
        self.assertEqual(set(self.answers("state", *way)), {"free"})

    def test_a_still_sensor_and_a_corrected_cloud_stay_one_batch(self):
        cloud = fields_message(0, "lidar", sweep(0), time=0.1 * SHARES)
        for messages, flags in (
            ([*poses(0), ("/points", cloud)], []),
            ([*poses(0, times=(-0.1, 0)), ("/points", cloud)], []),
            ([*poses(), ("/points", cloud)], ["--time-field=none"]),
            ([*poses(), ("/points_deskewed", cloud)], []),
        ):
            self.assertEqual(self.warnings(messages, *flags), "")
            self.assertEqual(self.positions(), [(0, 0, 1.5)])

    def test_what_cannot_be_corrected_is_said(self):
        clouds = [
            ("/points", fields_message(t, "lidar", sweep(start=t), time=0.1 * SHARES))
            for t in (0, 0.1)
        ]
        self.assertIn("1 of 2 scans are left out", self.warnings(poses(times=(0, 0.1)) + clouds))
        self.assert_the_post_is_in_its_place()
        shares = [("/points", fields_message(t, "lidar", sweep(), time=SHARES)) for t in (0, 0.1)]
        self.assertIn("do not fit one scan", self.warnings(poses() + shares))

    def test_a_folder_is_corrected_too_and_can_be_given_new_poses(self):
        names = "x,y,z,label,time"
        (self.folder / "drive").mkdir()
        self.save("drive/5.0.npy", np.rec.fromarrays([*sweep().T, 0.1 * SHARES], names=names))

        def write_poses(speed):
            lines = (tum_line(5 + t, 0, [speed * t, 0, 1.5]) for t in (0, 0.2))
            self.write("drive/poses.txt", "".join(lines))

        write_poses(15)
        self.ok("ingest", "drive", *KITTI)
        self.assert_the_post_is_in_its_place()
        before = np.array(self.positions())
        write_poses(3)
        self.ok("correct", "drive", "--wait")
        np.testing.assert_allclose(self.positions(), before * [0.2, 1, 1], atol=0.01)


if __name__ == "__main__":
    unittest.main()
