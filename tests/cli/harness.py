"""Runs the built programs as a user would."""

import contextlib
import csv
import functools
import hashlib
import importlib.util
import itertools
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
import unittest
import urllib.request
from pathlib import Path

import grpc
import numpy as np

BUILD = Path(os.environ["RVSM_BUILD"])
ROOT = Path(__file__).resolve().parents[2]
KITTI = ("--classes", "semantic-kitti", "--wait")
PORT_NUMBERS = itertools.count(os.getpid() * 397)


def skip_all(reason):
    print(f"SKIPPED: {reason}")
    sys.exit(77)


def needs(*modules):
    for name in modules:
        if not importlib.util.find_spec(name):
            skip_all(f"{sys.executable} has no {name}; ./dev test installs it")


def rvsm(*args, cwd=None, build=BUILD, **variables):
    return subprocess.run(
        [build / "rvsm", *map(str, args)],
        capture_output=True,
        text=True,
        timeout=300,
        cwd=cwd,
        env=os.environ | variables,
    )


def free_port():
    """From below the range that the system hands out, so that nothing takes it meanwhile."""
    for number in PORT_NUMBERS:
        port = 12000 + number % 20000
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return str(port)


def eventually(condition):
    """The limit only ends a test that would otherwise hang."""
    limit = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < limit, "the condition never held"
        time.sleep(0.05)
    return result


def take_first_changes(local):
    """A local map tells of its first tiles on its own thread, before it takes the next message."""
    received = local.state().bytes_received
    eventually(lambda: local.state().bytes_received > received)
    local.wait_for_changes(0)


@functools.cache
def api(name):
    """The module that stock protoc makes of rvsm/v1/NAME.proto."""
    with tempfile.TemporaryDirectory() as out:
        files = (ROOT / "proto/rvsm/v1").glob("*.proto")
        subprocess.run(["protoc", f"-I{ROOT}/proto", f"--python_out={out}", *files], check=True)
        sys.path.append(out)
        importlib.import_module("rvsm.v1.service_pb2")
        sys.path.pop()
    return sys.modules[f"rvsm.v1.{name}_pb2"]


def call(channel, method, *requests, token=None, timeout=None):
    """Any RPC, as a stream of messages or bytes. Returns the stream of replies, as bytes."""
    sent = (one if isinstance(one, bytes) else one.SerializeToString() for one in requests)
    metadata = [("authorization", f"Bearer {token}")] if token else []
    return channel.stream_stream(f"/rvsm.v1.MapService/{method}")(sent, timeout, metadata)


def write_sequence(folder, xs, scene=None):
    """A SemanticKITTI sequence: `scene` or the yard, from 1.7 m up. It claims the poses `xs`."""
    for part in ("velodyne", "labels"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for i in range(len(xs)):
        cloud = (yard() if scene is None else scene)[i::7]
        np.c_[cloud[:, :3] - [i, 0, 1.7], np.zeros(len(cloud))].astype("f4").tofile(
            folder / f"velodyne/{i:06}.bin"
        )
        cloud[:, 3].astype("u4").tofile(folder / f"labels/{i:06}.label")
    (folder / "poses.txt").write_text("".join(f"1 0 0 {x} 0 1 0 0 0 0 1 1.7\n" for x in xs))
    (folder / "calib.txt").write_text("Tr: 1 0 0 0 0 1 0 0 0 0 1 0\n")
    return folder


class ServedTest(unittest.TestCase):
    """Each test has a server and a scratch folder of its own."""

    server_build = client_build = BUILD

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.start()

    def start(self, *flags, listen="127.0.0.1:0", **variables):
        ports = ["--listen", listen, "--http", "127.0.0.1:0"]
        command = [self.server_build / "rvsm", "serve", *ports, *map(str, flags)]
        self.server = self.enterContext(
            subprocess.Popen(
                command,
                stderr=subprocess.PIPE,
                text=True,
                cwd=self.folder,
                env=os.environ | variables,
            )
        )
        self.addCleanup(self.server.kill)
        self.first_lines = []
        line = self.await_log("serving", self.first_lines)
        self.address, self.http = re.findall(r"127\.0\.0\.1:\d+", line)

    def stop(self):
        self.server.terminate()
        self.assertEqual(self.server.wait(), 0)

    def restart(self, *flags):
        self.stop()
        self.start(*flags)

    def await_log(self, text, lines=None):
        lines = [] if lines is None else lines
        while line := self.server.stderr.readline():
            if text in line:
                return line
            lines.append(line)
        self.fail(f"the server stopped without logging {text!r}: {lines}")

    def run_command(self, command, *args):
        place = "--server", self.address, "--map", "m"
        return rvsm(command, *place, *args, cwd=self.folder, build=self.client_build)

    def channel(self):
        options = [("grpc.enable_http_proxy", 0)]
        return self.enterContext(grpc.insecure_channel(self.address, options))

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

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def assert_read_before(self, path, *flags):
        done = self.run_command("ingest", path, *flags)
        self.assertEqual(done.stderr, "")
        self.assertRegex(
            done.stdout, r"accepted 0 points in 0 batches\n\d+ batches were in the map"
        )

    def surface(self, *flags):
        self.ok("export", "--out", "surface.csv", *flags)
        with open(self.folder / "surface.csv") as file:
            rows = [(*map(float, row[:3]), *row[3:5]) for row in list(csv.reader(file))[1:]]
        names = "x,y,z,class,confidence"
        return np.rec.array(rows, formats="f8,f8,f8,U64,f8", names=names)

    def assert_surface_is(self, points):
        """The map's points are the centroids of these in each of its cells."""
        cell = self.info()["tile_size_m"] / 20
        cells = np.unique(np.floor(points / cell), axis=0, return_inverse=True)[1]
        centroids = np.transpose(
            [np.bincount(cells, axis) / np.bincount(cells) for axis in points.T]
        )
        surface = np.array(self.surface()[["x", "y", "z"]].tolist())
        gaps = np.linalg.norm(surface[:, None] - centroids, axis=2)
        self.assertLess(max(gaps.min(0).max(), gaps.min(1).max()), cell / 4)

    def metrics(self):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{self.http}/metrics") as reply:
            return reply.read().decode()

    def metric(self, name):
        return float(re.search(f"^{re.escape(name)} (.*)", self.metrics(), re.M)[1])

    def peak_mib(self):
        status = Path(f"/proc/{self.server.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024

    def info(self):
        return json.loads(self.ok("info", "--json"))

    def snapshot(self):
        """All that can be seen of the map around the yard, once it is trained."""
        list(call(self.channel(), "WaitUntilTrained", b"\x0a\x01m"))  # Its map is "m".
        points = np.random.default_rng(0).uniform([-1, -5, 0], [13, 5, 3], (3000, 3))
        info = self.info()
        del info["retracted_batches"]
        answers = self.query(points), self.query(points, "--field", "occupancy")
        return info, [hashlib.sha256(array).hexdigest() for array in answers]

    def query(self, points, *args):
        self.ok("query", "--points", self.save("in.npy", points), "--out", "out.npy", *args)
        return np.load(self.folder / "out.npy")


def yard():
    """Road (40) at z = 0.1 with a wall (50) across it at x = 10.1, as x, y, z, label."""
    road = [(x, y, 0.1, 40) for x in np.arange(0.05, 10, 0.1) for y in np.arange(-3.95, 4, 0.1)]
    wall = [(10.1, y, z, 50) for y in np.arange(-3.95, 4, 0.1) for z in np.arange(0.2, 3, 0.1)]
    return np.array(road + wall)
