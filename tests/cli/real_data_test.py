"""Accuracy on SemanticKITTI and NYU Depth V2, scored independently of the product."""

import itertools
import json
import subprocess
import sys
import unittest

import numpy as np
from harness import BUILD, ROOT, ServedTest, skip_all
from PIL import Image

SHARED = ROOT.parent / "shared"
if not (SHARED / "data").is_dir():
    skip_all(f"there is no {SHARED / 'data'}")
sys.path.append(str(SHARED / "tools"))

import accept  # noqa: E402


class RealData(ServedTest):
    def test_every_case_meets_its_accuracy_and_size_targets(self):
        command = [sys.executable, "-B", SHARED / "tools/accept.py", BUILD / "rvsm"]
        lines = subprocess.check_output(command, text=True).splitlines()
        cases = {row["case"]: row for row in map(json.loads, lines)}
        for name, least in (("noisy", 72), ("clean", 96), ("sparse", 67)):
            self.assertGreaterEqual(cases[name]["miou"], least, name)
            self.assertLessEqual(cases[name]["ece"], 3, name)
        self.assertLessEqual(cases["noisy"]["model_bytes"], 300_000)
        self.assertGreaterEqual(cases["nyu"]["auc"], 90)
        self.assertGreaterEqual(cases["nyu"]["recall"], 62)

    def test_eval_agrees_with_the_independent_scorer(self):
        sequence = SHARED / "data/kitti/04"
        self.ok("ingest", sequence, "--classes", "semantic-kitti", "--labels", "predictions")
        ours = json.loads(self.ok("eval", sequence, "--stride", 3, "--json"))
        points, raw = accept.map_points(sequence, range(10))
        for name, value in accept.score(accept.KITTI_TO_CLASS[raw], self.query(points)).items():
            self.assertAlmostEqual(ours[name], value, delta=0.011, msg=name)

    def test_a_real_depth_frame_gives_back_its_labels(self):
        nyu = SHARED / "data/nyu"
        frame = min(nyu.glob("depth/*.png"))
        self.ok("ingest", frame, "--classes", "nyu13", "--wait")
        depth, labels = (
            np.array(Image.open(nyu / kind / frame.name)) for kind in ("depth", "labels")
        )
        v, u = np.nonzero((depth > 0) & (labels > 0))
        rays = np.linalg.solve(np.loadtxt(nyu / "intrinsics.txt"), [u, v, np.ones(len(u))])
        right, down, ahead = rays * depth[v, u] / 1000
        classes = self.query(np.c_[ahead, -right, -down]).argmax(1) + 1
        self.assertGreater((classes == labels[v, u]).mean(), 0.9)

    def test_compact_scans_are_small_and_cost_no_accuracy(self):
        for sequence in sorted((SHARED / "data/kitti").glob("0?")):
            points, raw = accept.map_points(sequence, range(10))
            scores, sizes = [], []
            for flags in ([], ["--compact"]):
                before = self.metric("rvsm_log_bytes")
                common = ["--classes", "semantic-kitti", "--labels", "predictions", "--wait"]
                self.ok("ingest", sequence, *common, *flags)
                sizes.append((self.metric("rvsm_log_bytes") - before) / 10)
                scores.append(accept.score(accept.KITTI_TO_CLASS[raw], self.query(points))["miou"])
                self.ok("delete")
            print(sequence.name, "bytes a scan", sizes, "mIoU", scores)
            self.assertLessEqual(sizes[1], 250_000, sequence.name)
            self.assertLessEqual(scores[0] - scores[1], 0.3, sequence.name)

    def test_held_out_points_are_occupied_and_their_rays_are_free(self):
        """A smaller voxel is more often crossed by a ray before any return has landed in it."""
        sequences = sorted((SHARED / "data/kitti").glob("0?"))
        for sequence, (voxel, most_free) in itertools.product(
            sequences, ((0.4, 0.01), (0.2, 0.02))
        ):
            given = self.folder / f"{sequence.name}-{voxel}"
            accept.write_sequence(sequence, given, range(0, 10, 2), "labels", 1)
            self.ok("ingest", given, "--classes", "semantic-kitti", "--voxel-size", voxel)
            ends, middles = [], []
            for scan in range(1, 10, 2):
                points, raw = accept.map_points(sequence, [scan])
                local = accept.read_scan(sequence, scan, "labels")[0][::3, :3]
                fit = np.linalg.lstsq(np.c_[local, np.ones(len(local))], points, rcond=None)[0]
                static = (accept.KITTI_TO_CLASS[raw] > 0) & (raw < 252)
                ends.append(points[static & (np.linalg.norm(local, axis=1) < 30)])
                middles.append((ends[-1] + fit[3]) / 2)
            at_ends = self.query(np.vstack(ends), "--field", "occupancy")
            at_middles = self.query(np.vstack(middles), "--field", "occupancy")
            self.assertGreaterEqual((at_ends > 0.5).mean(), 0.9, sequence.name)
            self.assertLessEqual((at_ends < 0.5).mean(), most_free, sequence.name)
            self.assertGreaterEqual((at_middles < 0.5).mean(), 0.9, sequence.name)
            self.ok("delete")


if __name__ == "__main__":
    unittest.main()
