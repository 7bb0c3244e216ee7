"""Tests of the SDK's programs, for any pairing of an SDK and a server."""

import re
import subprocess

import numpy as np
from harness import KITTI, yard


class Programs:
    """For a ServedTest that names its folder of `examples` and its build of `every_name`."""

    def output(self, *command):
        done = subprocess.run(
            list(map(str, command)), capture_output=True, text=True, cwd=self.folder, timeout=300
        )
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def test_first_map(self):
        self.assertEqual(self.output(self.examples / "first_map", self.address), "road\n")

    def test_planner(self):
        post = [(5.1, 0.1, z, 50) for z in np.arange(0.2, 1.5, 0.1)]
        self.ok(
            "ingest", self.save("a.npy", np.vstack([yard(), post])), "--origin=0.1,1,1.7", *KITTI
        )
        said = self.output(self.examples / "planner", self.address, "m", 2, 0.1, 8, 0.1, "a.png")
        self.assertGreater(float(re.match(r"clear route of ([\d.]+) m", said)[1]), 6.5)

    def test_vehicle(self):
        said = self.output(self.examples / "vehicle", self.address, "spool", 2)
        self.assertIn("2 acknowledged, 0 dropped", said)

    def test_every_name(self):
        self.assertEqual(self.output(self.every_name, self.address), "all is as released\n")
