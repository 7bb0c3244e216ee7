"""Accuracy on SemanticKITTI and NYU Depth V2, scored independently of the product."""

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
        for name, least in (("noisy", 71.3), ("clean", 96), ("sparse", 66.4)):
            self.assertGreaterEqual(cases[name]["miou"], least, name)
            self.assertLessEqual(cases[name]["ece"], 3, name)
        self.assertLessEqual(cases["noisy"]["model_bytes"], 300_000)
        self.assertGreaterEqual(cases["nyu"]["auc"], 89.5)
        self.assertGreaterEqual(cases["nyu"]["recall"], 61)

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


if __name__ == "__main__":
    unittest.main()
