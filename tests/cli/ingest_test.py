import shutil
import unittest

import numpy as np
from harness import KITTI, ServedTest, yard

ROAD, BUILDING = 8, 12  # Indices in the semantic-kitti preset.


def numbers(matrix):
    return " ".join(f"{value:.9e}" for value in matrix[:3].ravel())


class Ingest(ServedTest):
    def write_sequence(self):
        """The yard in two scans, with poses in a camera's frame as KITTI has them."""
        folder = self.folder / "sequence"
        shutil.rmtree(folder, ignore_errors=True)
        (folder / "velodyne").mkdir(parents=True)
        (folder / "labels").mkdir()
        tr = np.array([[0, -1, 0, 0.1], [0, 0, -1, -0.2], [1, 0, 0, -0.3], [0, 0, 0, 1.0]])
        moved = np.array([[0, -1, 0, 2], [1, 0, 0, 1], [0, 0, 1, 1.7], [0, 0, 0, 1.0]])
        cloud = yard()
        parts = [(np.eye(4), cloud[cloud[:, 3] == 40]), (moved, cloud[cloud[:, 3] == 50])]
        for i, (pose, part) in enumerate(parts):
            scan = np.c_[part[:, :3], np.ones(len(part))] @ np.linalg.inv(pose).T
            scan.astype("<f4").tofile(folder / f"velodyne/{i:06d}.bin")
            (part[:, 3].astype("<u4") + (7 << 16)).tofile(folder / f"labels/{i:06d}.label")
        poses = [numbers(tr @ pose @ np.linalg.inv(tr)) for pose, _ in parts]
        (folder / "poses.txt").write_text("\n".join(poses) + "\n")
        (folder / "calib.txt").write_text(f"P0: {numbers(np.eye(4))}\nTr: {numbers(tr)}\n")
        return folder

    def test_a_sequence_lands_in_the_first_scans_lidar_frame_and_counts_once(self):
        self.ok("ingest", self.write_sequence(), *KITTI)
        info = self.info()
        self.assertEqual((info["points"], info["pending_tiles"]), (len(yard()), 0))
        answers = self.query([[5, 0, 0.1], [10.1, 2, 2], [500, 0, 0]])
        self.assertEqual((answers.dtype, answers.shape), (np.float32, (3, 19)))
        self.assertEqual(list(answers[:2].argmax(1)), [ROAD, BUILDING])
        np.testing.assert_allclose(answers.sum(1), [1, 1, 0], atol=1e-4)
        wall, air, behind = self.query([[10.1, 2, 2], [6, 1, 1.7], [12, 0, 2]], "--field=occupancy")
        self.assertTrue(wall > 0.5 > air and np.isnan(behind))

        copy = shutil.copytree(self.folder / "sequence", self.folder / "copy")
        self.assertIn("2 batches were in the map already", self.ok("ingest", copy, "--wait"))
        self.assertEqual(self.info(), info)

    def test_a_broken_sequence_is_refused_before_anything_is_sent(self):
        line = numbers(np.eye(4))
        for name, content, message in [
            ("velodyne/000001.bin", "x" * 100, "000001.bin is truncated"),
            ("labels/000001.label", "x" * 8, "000001.label has 2 labels but"),
            ("poses.txt", line, "poses.txt has 1 poses but scan 000001.bin needs 2"),
            ("poses.txt", f"{line}\n1 2 3", "poses.txt line 2: expected 12 numbers"),
            ("poses.txt", f"{line}\n2{line[1:]}", "line 2: the pose is not a rigid motion"),
            ("calib.txt", f"P0: {line}", 'calib.txt has no "Tr:" line'),
            ("times.txt", "0\nsoon", 'times.txt line 2: "soon" is not a finite number'),
        ]:
            with self.subTest(message):
                (self.write_sequence() / name).write_text(content)
                self.assert_refused(self.run_command("ingest", "sequence", *KITTI), message)
        self.assert_refused(self.run_command("ingest", ".", *KITTI), "no readable velodyne")
        self.assert_refused(self.run_command("info"), 'no map named "m"')

    def test_a_cloud_reads_the_same_in_any_layout(self):
        cloud = yard().astype(np.float32).astype(np.float64)
        self.ok("ingest", self.save("a.npy", cloud), *KITTI)
        for layout in (cloud.astype("<f4"), cloud.astype(">f8"), np.asfortranarray(cloud)):
            self.assertIn("in the map already", self.ok("ingest", self.save("b.npy", layout)))
        self.assertEqual(self.query(np.zeros((0, 3))).shape, (0, 19))
        self.assertFalse((self.query([[5, 0, 1]], "--field", "occupancy") < 0.5).any())

    def test_a_broken_cloud_is_refused(self):
        whole = self.save("whole.npy", yard()).read_bytes()
        (self.folder / "cut.npy").write_bytes(whole[:-1])
        (self.folder / "text.npy").write_text("1 2 3 4")
        for path, message in [
            ("cut.npy", "is truncated"),
            ("text.npy", "is not a .npy file"),
            ("absent.npy", "No such file"),
            (self.save("2.npy", np.zeros((5, 2))), "N x 4 (x, y, z, label)"),
            (self.save("half.npy", [[0, 0, 0, 1], [0, 0, 0, 1.5]]), "row 1 has the label 1.5"),
            (self.save("c.npy", np.zeros((5, 4), complex)), "save a plain float32"),
        ]:
            with self.subTest(message):
                self.assert_refused(self.run_command("ingest", path, *KITTI), message)

    def test_own_classes_with_undeclared_labels_reported_once(self):
        (self.folder / "classes.csv").write_text("id,name\n50,wall\n40 41,ground\n0,ignore\n")
        extra = [[1, 1, 1, 0], [2, 2, 1, -1], [np.inf, 0, 0, np.nan]]
        cloud = np.vstack([extra, np.tile(yard(), (7, 1)), extra])
        done = self.run_command("ingest", self.save("a.npy", cloud), "--classes", "classes.csv")
        self.assertEqual(done.stderr, "warning: labels not in the map's class table: 4294967295\n")
        self.assertIn("2 points have an ignored label", done.stdout)
        self.assertIn("2 points were dropped as not finite", done.stdout)
        self.assert_refused(self.run_command("ingest", "a.npy", *KITTI), "different class table")
        self.ok("ingest", "a.npy", "--wait")
        self.assertEqual(list(self.query([[10.1, 0, 2], [5, 0, 0.1]]).argmax(1)), [0, 1])
        self.ok("delete")
        self.assert_refused(self.run_command("ingest", "a.npy"), "give --classes to create it")


if __name__ == "__main__":
    unittest.main()
