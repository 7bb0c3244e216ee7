"""Runs the built programs as a user would."""

import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np

BUILD = Path(os.environ["RVSM_BUILD"])
ROOT = Path(__file__).resolve().parents[2]


def rvsm(*args, cwd=None):
    return subprocess.run(
        [BUILD / "rvsm", *map(str, args)], capture_output=True, text=True, timeout=300, cwd=cwd
    )


class ServedTest(unittest.TestCase):
    """Each test has a server and a scratch folder of its own."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.start()

    def start(self):
        ports = ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]
        command = [BUILD / "rvsm", "serve", *ports]
        self.server = self.enterContext(
            subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=self.folder)
        )
        self.addCleanup(self.server.kill)
        self.address, self.http = re.findall(r"127\.0\.0\.1:\d+", self.server.stderr.readline())

    def run_command(self, command, *args):
        return rvsm(command, "--server", self.address, "--map", "m", *args, cwd=self.folder)

    def ok(self, command, *args):
        done = self.run_command(command, *args)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def assert_refused(self, done, message):
        self.assertEqual(done.returncode, 1, done.stdout)
        self.assertIn(message, done.stderr)
        self.assertEqual(len(done.stderr.splitlines()), 1, done.stderr)

    def save(self, name, array):
        np.save(self.folder / name, array)
        return self.folder / name

    def info(self):
        return json.loads(self.ok("info", "--json"))

    def query(self, points, *args):
        self.ok("query", "--points", self.save("in.npy", points), "--out", "out.npy", *args)
        return np.load(self.folder / "out.npy")


def yard():
    """Road (40) at z = 0.1 with a wall (50) across it at x = 10.1, as x, y, z, label."""
    road = [(x, y, 0.1, 40) for x in np.arange(0.05, 10, 0.1) for y in np.arange(-3.95, 4, 0.1)]
    wall = [(10.1, y, z, 50) for y in np.arange(-3.95, 4, 0.1) for z in np.arange(0.2, 3, 0.1)]
    return np.array(road + wall)
