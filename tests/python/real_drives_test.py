"""Accuracy and calibration on published networks' labels, scored independently of the product."""

import sys
import unittest

import numpy as np
from harness import ROOT, skip_all
from PIL import Image

import rvsm

SHARED = ROOT.parent / "shared"
if not (SHARED / "data/drives").is_dir():
    skip_all(f"there is no {SHARED / 'data/drives'}")
sys.path.append(str(SHARED / "tools"))

from drives import Drive  # noqa: E402
from score import score  # noqa: E402

# About 0.5 under what docs/benchmarks.md has.
LEAST_MIOU = {
    "kitti08-mininet": 73.5,
    "kitti08-seecsom": 62.6,
    "kitti360-cenet": 45.8,
    "mcd-cenet": 62.3,
}


class RealDrives(unittest.TestCase):
    def assert_calibrates(self, name, mapper, places, truth, fitted, scored, most_error):
        before = score(truth[scored], mapper.query(places[scored]).probabilities)
        fit = mapper.calibrate(places[fitted], truth[fitted]).calibration
        after = score(truth[scored], mapper.query(places[scored]).probabilities)
        print(name, fit.temperature, fit.doubt, len(fit.confusion), before, after)
        self.assertLessEqual(after["ece"], most_error, name)
        self.assertGreaterEqual(after["miou"], before["miou"], name)

    def test_each_drive_is_mapped_well_and_calibrated_by_its_first_fifth(self):
        for name, least in LEAST_MIOU.items():
            drive = Drive(SHARED / f"data/drives/{name}.npz")
            mapper = rvsm.Mapper(
                {one: k for k, one in enumerate(drive.classes, 1)}, ignored_labels=[0]
            )
            for part, pose, time in zip(drive.slices, drive.poses, drive.times, strict=True):
                sure = drive.confidence[part] / 255
                mapper.add(
                    drive.local[part], drive.predicted[part], confidences=sure, pose=pose, time=time
                )
            places, truth, fifth = (
                drive.points[::5],
                drive.truth[::5],
                5 * drive.scan[::5] // len(drive.poses),
            )
            self.assertGreaterEqual(
                score(truth, mapper.query(places).probabilities)["miou"], least, name
            )
            self.assert_calibrates(name, mapper, places, truth, fifth == 0, fifth >= 2, 3)

    def test_rooms_are_calibrated_by_other_rooms(self):
        """The paper's experiment: 1% of each frame's predicted labels, and 4,000 other pixels."""
        nyu, mapper, places, truth = SHARED / "data/nyu", rvsm.Mapper("nyu13"), [], []
        v, u = np.mgrid[:480, :640].reshape(2, -1)
        right, down, ahead = np.linalg.solve(
            np.loadtxt(nyu / "intrinsics.txt"), [u, v, np.ones(len(u))]
        )
        for number, path in enumerate(sorted(nyu.glob("depth/*.png"))):
            depth, said, true = (
                np.ravel(Image.open(nyu / kind / path.name).resize((640, 480), Image.NEAREST))
                for kind in ("depth", "predictions", "labels")
            )
            order = np.random.default_rng(number).permutation(len(u))
            points = np.c_[ahead, -right, -down] * depth[:, None] / 1000 + [96 * number, 0, 0]
            mapper.add(points[order[:3072]], said[order[:3072]])
            places.append(points[order[-4000:]]), truth.append(true[order[-4000:]])
        fifth = np.repeat(5 * np.arange(len(places)) // len(places), 4000)
        self.assert_calibrates(
            "nyu", mapper, np.vstack(places), np.hstack(truth), fifth == 0, fifth >= 2, 5
        )


if __name__ == "__main__":
    unittest.main()
