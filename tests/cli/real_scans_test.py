"""What rounding and voxels do to SemanticKITTI's scans."""

import itertools
import unittest

import numpy as np
from harness import ServedTest
from real_data_test import SHARED, accept


class RealScans(ServedTest):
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
