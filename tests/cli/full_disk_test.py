"""A real disk that fills up."""

import subprocess
import unittest

import numpy as np
from harness import ServedTest, eventually, rvsm, yard
from small_disk import leave_free, mount


class FullDisk(ServedTest):
    def start(self):
        self.disk = self.folder / "disk"
        if not self.disk.exists():
            mount(self, self.disk)
        super().start("--data", self.disk / "data")

    def ingest(self, cloud, *flags):
        path = self.save("cloud.npy", cloud)
        return self.run_command("ingest", path, "--classes", "semantic-kitti", *flags)

    def assert_recovers(self, before, cloud, *flags):
        self.assertEqual(self.snapshot(), before)
        done = rvsm("backup", "--server", self.address, "--out", self.folder / "backup")
        self.assertEqual(done.returncode, 0, done.stderr)
        (self.disk / "filler").unlink()
        eventually(lambda: self.ingest(cloud, "--wait", *flags).returncode == 0)
        after = self.snapshot()
        self.assertEqual(after[0]["points"], before[0]["points"] + len(cloud))
        self.server.kill()
        self.server.wait()
        self.assertEqual(rvsm("check", "--data", self.disk / "data").stderr, "")
        self.assertEqual(rvsm("check", "--backup", self.folder / "backup").stderr, "")
        self.start()
        self.assertEqual(self.snapshot(), after)

    def test_ingest_is_refused_while_queries_go_on_and_resumes_with_room(self):
        self.ingest(yard())
        before, more = self.snapshot(), yard() + [0, 0, 0.05, 0]
        leave_free(self.disk, 0)
        self.assert_refused(self.ingest(more), "disk is full (0 MiB free")
        self.assertIn("in the map already", self.ingest(yard()).stdout)
        # This checkpoints first, and so makes the database itself meet the full disk.
        self.assert_refused(
            self.run_command("retract", "--source", "files", "--all"), "disk is full"
        )
        self.assert_recovers(before, more)

    def test_a_batch_that_fills_the_disk_halfway_through_counts_once(self):
        # The reserve of this smaller disk is less than the batch.
        subprocess.run(["mount", "-o", "remount,size=100m", self.disk], check=True)
        self.ingest(yard())
        before, large = self.snapshot(), np.tile(yard(), (96, 1))
        leave_free(self.disk, 21)
        origin = ("--origin", "0,0,1.7")
        self.assert_refused(self.ingest(large, *origin), "disk is full; ingest resumes")
        self.assert_recovers(before, large, *origin)


if __name__ == "__main__":
    unittest.main()
