"""Map files, merging, alignment and objects on SemanticKITTI."""

import tempfile
import unittest
from pathlib import Path

import numpy as np
from harness import ROOT, skip_all
from streets import Street

import rvsm

KITTI = ROOT.parent / "shared/data/kitti"
if not KITTI.is_dir():
    skip_all(f"there is no {KITTI}")


class RealStreets(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.streets = [
            Street(sequence, Path(cls.enterClassContext(tempfile.TemporaryDirectory())))
            for sequence in sorted(KITTI.glob("0?"))
        ]

    def test_ten_scans_take_at_most_three_megabytes(self):
        self.assertLessEqual(np.mean([one.file_bytes(False) for one in self.streets]), 3e6)

    def test_halves_in_different_frames_are_as_good_as_the_whole(self):
        for one in self.streets:
            self.assertGreater(one.miou(one.merged(True)), one.miou(one.maps["predictions"]) - 1)

    def test_a_street_is_aligned_with_itself_and_not_with_another(self):
        for seed, one in enumerate(self.streets):
            np.testing.assert_array_less(one.alignment_error(seed), (0.05, 0.2))
        with self.assertRaisesRegex(rvsm.Error, "the maps do not fit"):
            rvsm.Mapper.open(self.streets[0].first).merge(self.streets[2].first, align=True)

    def test_parked_cars_are_found(self):
        found, large, real, listed = sum(one.object_counts("labels", "car") for one in self.streets)
        self.assertGreaterEqual(min(found / large, real / listed), 0.85)


if __name__ == "__main__":
    unittest.main()
