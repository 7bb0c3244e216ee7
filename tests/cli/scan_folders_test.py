"""Folders of clouds or of depth pictures, with their poses."""

import unittest

import numpy as np
from cloud_writers import corner, kitti_line, moved, pcd, ply, pose, seen_from, tum_line
from harness import KITTI, ServedTest
from PIL import Image

ROAD, BUILDING = 8, 12  # Indices in the semantic-kitti preset.
CLOUD = corner() + [0.03, 0.03, 0.03, 0]  # Off the borders of cells.
PARTS = CLOUD[CLOUD[:, 3] == 40], CLOUD[CLOUD[:, 3] == 50]
POSES = pose(0.25, [-3, 0.5, 1.5]), pose(0.75, [-1, 1.5, 1.5])
NYU = ("--classes", "nyu13", "--wait")


class CloudFolders(ServedTest):
    def write_scans(self, *names):
        for name, part, at in zip(names, PARTS, POSES, strict=True):
            self.write(f"drive/{name}", (ply if "ply" in name else pcd)(seen_from(part, at)))

    def assert_maps_the_corner(self, *flags):
        done = self.run_command("ingest", "drive", *KITTI, *flags)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assert_surface_is(CLOUD[:, :3])
        self.assertEqual(list(self.query([[1, 0, 0.15], [3.15, 0, 2]]).argmax(1)), [ROAD, BUILDING])
        self.assertLess(self.query([[2, 0.7, 1.5]], "--field=occupancy")[0], 0.5)
        self.ok("delete")
        return done.stderr

    def test_matrices_go_with_files_in_the_order_of_their_numbers(self):
        self.write_scans("scan9.ply", "scan10.ply")
        self.write("drive/poses.txt", "".join(map(kitti_line, POSES)))
        self.assertEqual(self.assert_maps_the_corner(), "")

    def test_a_files_number_picks_its_line_of_a_longer_list(self):
        self.write_scans("01.pcd", "03.pcd")
        self.write("elsewhere.txt", "".join(kitti_line(pose()) + kitti_line(at) for at in POSES))
        self.assert_maps_the_corner("--poses", "elsewhere.txt")

    def test_tum_poses_are_interpolated_to_the_times_in_names_or_in_a_list(self):
        lines = tum_line(1700000000, 0, [-4, 0, 1.5]) + tum_line(1700000001, 1, [0, 2, 1.5])
        self.write("drive/poses.txt", "# timestamp tx ty tz qx qy qz qw\n" + lines)
        self.write_scans("1700000000.25.pcd", "1700000000.75.pcd")
        self.write("drive/1700000009.5.pcd", pcd(CLOUD))
        self.assertIn("1 of 3 scans are left out", self.assert_maps_the_corner())
        for i, path in enumerate(sorted(self.folder.glob("drive/*.pcd"))):
            path.rename(path.with_name(f"{i}.pcd"))
        self.assert_refused(self.run_command("ingest", "drive", *KITTI), "list them in times.txt")
        self.write("drive/times.txt", "1700000000.25\n1700000000.75\n1700000009.5\n")
        self.assert_maps_the_corner()
        self.write("drive/times.txt", "1\n2\n3\n")
        self.assert_refused(self.run_command("ingest", "drive", *KITTI), "share a clock")

    def test_a_gap_in_the_poses_gets_a_warning(self):
        self.write("drive/poses.txt", tum_line(0, 0, [-4, 0, 1.5]) + tum_line(100, 1, [0, 2, 1.5]))
        self.write_scans("25.0.pcd", "75.0.pcd")
        self.assertIn("a gap in the poses, of 100.0 s and 4.5 m", self.assert_maps_the_corner())

    def test_the_seconds_of_a_date_in_a_name_are_not_its_time(self):
        self.write_scans("2026-05-01_12-30-58.5.ply", "2026-05-01_12-30-59.5.ply")
        self.write(
            "drive/poses.txt", tum_line(0, 0.25, [-3, 0.5, 1.5]) + tum_line(1, 0.75, [-1, 1.5, 1.5])
        )
        self.assert_maps_the_corner()

    def test_a_header_says_which_column_is_which(self):
        self.write_scans("0.ply", "1.ply")
        rows = [
            f"{np.cos(yaw / 2)};0;0;{np.sin(yaw / 2)};{x};{y};1.5;{i};checked\n"
            for i, (yaw, x, y) in enumerate([(0.25, -3, 0.5), (0.75, -1, 1.5)])
        ]
        self.write(
            "drive/poses.csv",
            "Q_W;Q_X;Q_Y;Q_Z;POS_X;POS_Y;POS_Z;TimeStamp;note\n" + "".join(rows).replace(".", ","),
        )
        self.assert_maps_the_corner()

    def test_headers_as_data_sets_and_people_write_them(self):
        self.write_scans("1700000000.25.pcd", "1700000000.75.pcd")
        euroc = [f"p_RS_R_{a} [m]" for a in "xyz"] + [f"q_RS_{a} []" for a in "wxyz"]
        for header, separator, unit in (
            ("#timestamp, " + ", ".join(euroc), ",", 10**9),
            ("#timestamp [ns]," + ",".join(euroc), ",", 10**9),
            ("# ground truth\n# Format: time[s] x[m] y[m] z[m] qw qx qy qz\n# the end", " ", 1),
            ("# columns are time (ms) tx ty tz q_w q_x q_y q_z", " ", 1000),
            ("# timestamp tx ty tz qw qx qy qz (camera to world)", " ", 1),
            ("# quaternions are wxyz\n#sec,nsec,x,y,z,qw,qx,qy,qz", ",", 1),
            ("% stamp_us;x;y;z;qw;qx;qy;qz", ";", 10**6),
        ):
            rows = [
                (1700000000 * unit, -4, 0, 1.5, 1, 0, 0, 0),
                (1700000001 * unit, 0, 2, 1.5, np.cos(0.5), 0, 0, np.sin(0.5)),
            ]
            if "nsec" in header:
                rows = [(row[0] - 1, 10**9, *row[1:]) for row in rows]
            with self.subTest(header):
                lines = (separator.join(map(str, row)) for row in rows)
                self.write("drive/poses.txt", "\n".join([header, *lines]))
                self.assertEqual(self.assert_maps_the_corner(), "")

    def test_a_repeated_time_matters_only_with_poses_far_apart_next_to_a_scan(self):
        self.write_scans("0.25.pcd", "0.75.pcd")
        lines = tum_line(0, 0, [-4, 0, 1.5]) + tum_line(1, 1, [0, 2, 1.5])
        later = tum_line(60, 0, [0, 0, 0]) + tum_line(60, 0, [5, 0, 0])
        self.write("drive/poses.txt", lines + tum_line(1, 1.01, [0.002, 2, 1.5]) + later)
        self.assert_maps_the_corner()
        self.write("drive/poses.txt", lines + tum_line(1, 1, [1, 2, 1.5]))
        self.assert_refused(self.run_command("ingest", "drive", *KITTI), "two different poses")

    def test_a_fault_in_any_file_stops_all_of_it(self):
        self.write_scans("0.ply", "1.ply")
        for poses, message in [
            (kitti_line(pose()), "poses.txt has 1 lines for 2 scans"),
            ("0 0 0 0 0 0 1\n", "poses.txt line 1: expected 12 numbers"),
            ("0 0 0 0 0 0 0 1\n1 0 0 0 0 0 0 3\n", "line 2: the quaternion has length 3"),
            ("# time, position, quaternion (wxyz)\n0 0 0 0 1 0 0 0\n", "qw before qx"),
            ("# time x y z q0 q1 q2 q3\n0 0 0 0 1 0 0 0\n", "qw before qx"),
            ("# stamp pos qw qx qy qz\n0 0 0 0 1 0 0 0\n", "qw before qx"),
        ]:
            self.write("drive/poses.txt", poses)
            self.assert_refused(self.run_command("ingest", "drive", *KITTI), message)
        self.write("drive/poses.txt", "".join(map(kitti_line, POSES)))
        self.assert_refused(
            self.run_command("ingest", "drive", "--topic=a", *KITTI), "only for MCAP"
        )
        self.write("drive/1.ply", ply(CLOUD)[:-1])
        self.assert_refused(self.run_command("ingest", "drive", *KITTI), "1.ply byte")
        self.assert_refused(self.run_command("info"), "no map named")


class DepthPictures(ServedTest):
    """A wall 2.06 m ahead, with a painting (8) in the picture's top left quarter."""

    def setUp(self):
        super().setUp()
        self.depth = np.full((48, 64), 2060, np.uint16)
        self.depth[40:] = 0
        self.labels = np.full((48, 64), 12, np.uint8)
        self.labels[:24, :32] = 8
        self.write("room/intrinsics.txt", "60 0 31.5\n0 50 23.5\n0 0 1\n")
        self.picture("depth", self.depth)
        self.picture("labels", self.labels)

    def picture(self, kind, image, **options):
        image = image if isinstance(image, Image.Image) else Image.fromarray(image)
        image.save(self.write(f"room/{kind}/0.png", ""), **options)

    def optical_points(self):
        v, u = np.nonzero(self.depth)
        return 2.06 * np.c_[(u - 31.5) / 60, (v - 23.5) / 50, np.ones((len(u), 2))]

    def test_without_poses_the_camera_is_level_and_looks_along_x(self):
        self.assertEqual(self.ok("ingest", "room", *NYU), "accepted 2560 points in 1 batches\n")
        self.assert_surface_is(self.optical_points()[:, [2, 0, 1]] * [1, -1, -1])
        places = [[2.06, 0.5, 0.5], [2.06, -0.5, 0.5], [2.06, 0.5, -0.4]]
        self.assertEqual(list(self.query(places).argmax(1) + 1), [8, 12, 12])

    def test_poses_are_of_the_optical_frame(self):
        at = pose(0.5, [10, 20, 1])
        self.write("room/poses.txt", kitti_line(at))
        self.ok("ingest", "room", *NYU)
        self.assert_surface_is(moved(self.optical_points(), at)[:, :3])

    def test_labels_read_the_same_in_any_kind_of_picture(self):
        self.ok("ingest", "room", *NYU)
        palette = Image.fromarray(self.labels, "P")
        palette.putpalette([255, 0, 0, 0, 99, 200] * 8)
        grey = Image.fromarray(self.labels)
        for image in (
            palette,
            self.labels[::4, ::8].copy(),
            self.labels.astype("u2"),
            grey.convert("RGB"),
            np.where(self.labels[..., None] == 8, [106, 135, 204], [249, 139, 0]).astype("u1"),
        ):
            self.picture("labels", image)
            self.assert_read_before("room")
        self.assert_read_before("room/depth/0.png")
        self.picture("depth", 5 * self.depth)
        self.assert_read_before(
            "room", "--depth-scale", 5000, "--intrinsics", self.write("k", "60 50 31.5 23.5")
        )

    def test_float_depths_are_metres(self):
        (self.folder / "room/depth/0.png").unlink()
        self.save("room/depth/0.npy", np.asfortranarray(np.where(self.depth > 0, 2.06, np.nan)))
        self.assertEqual(self.ok("ingest", "room", *NYU), "accepted 2560 points in 1 batches\n")
        self.assert_surface_is(self.optical_points()[:, [2, 0, 1]] * [1, -1, -1])
        self.save(
            "room/depth/0.npy", np.where(self.depth > 0, 2.06, np.inf).astype("f4")[..., None]
        )
        self.save("room/labels/0.npy", self.labels.astype("i8"))
        self.assert_read_before("room/depth/0.npy")

    def test_without_labels_it_is_geometry(self):
        (self.folder / "room/labels").rename(self.folder / "room/other")
        self.assertIn("has no labels folder", self.run_command("ingest", "room", *NYU).stderr)
        self.assertEqual(set(self.surface()["class"]), {"unlabelled"})
        self.assert_read_before("room", "--label-field=none")

    def test_intrinsics_of_another_resolution_are_noticed(self):
        for numbers in ("30 25 15.5 11.5", "90 75 47.5 35.5", "120 100 63.5 47.5"):
            self.write("room/intrinsics.txt", numbers)
            self.assert_refused(
                self.run_command("ingest", "room", *NYU), "as if they were for about"
            )
        self.write("room/intrinsics.txt", "120 100 63.5 47.5 128 96")
        self.assertIn("scaled to fit", self.run_command("ingest", "room", *NYU).stderr)
        self.assert_surface_is(self.optical_points()[:, [2, 0, 1]] * [1, -1, -1])
        self.write("room/intrinsics.txt", "60 50 42 23.5")
        self.assertIn("for about 84 x 47", self.run_command("ingest", "room").stderr)

    def test_an_implausible_scale_gets_a_warning(self):
        for scale, depth in ((1, "2.06e+03 m"), (100_000, "0.0206 m")):
            done = self.run_command("ingest", "room", "--depth-scale", scale, *NYU)
            self.assertIn(f"the median depth is {depth}, which is implausible", done.stderr)

    def test_what_is_no_depth_or_no_label_is_refused(self):
        def assert_refused(message):
            self.assert_refused(self.run_command("ingest", "room", *NYU), message)

        self.save("room/labels/0.npy", self.labels / 16)
        (self.folder / "room/labels/0.png").unlink()
        assert_refused("labels/0.npy has the label 0.5 at pixel 0, 0")
        self.write("room/labels/0.png", (self.folder / "room/depth/0.png").read_bytes()[:60])
        assert_refused("the file is truncated")
        self.write("room/intrinsics.txt", "500 500 320 240")
        assert_refused("the intrinsics put its centre at 320, 240")
        self.picture("depth", self.labels)
        assert_refused("depth/0.png has 8 bits a pixel")


if __name__ == "__main__":
    unittest.main()
