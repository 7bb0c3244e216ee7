"""The released programs against today's server, and today's against the released server."""

import csv
import functools
import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

import promises
from harness import BUILD, KITTI, ServedTest, skip_all, write_sequence
from programs import Programs
from promises import RELEASED, recorded

if not os.environ.get("RVSM_RELEASED_BUILD"):
    skip_all("RVSM_RELEASED_BUILD names no build of the release; ./dev test-all makes one")
OLD_BUILD = Path(os.environ["RVSM_RELEASED_BUILD"])
OLD_SOURCE = Path(
    re.search("^CMAKE_HOME_DIRECTORY.*=(.*)", (OLD_BUILD / "CMakeCache.txt").read_text(), re.M)[1]
)
SCRATCH = tempfile.TemporaryDirectory()
unittest.addModuleCleanup(SCRATCH.cleanup)


@functools.cache
def every_name_on_the_released_sdk():
    program = Path(SCRATCH.name, "every_name")
    ours = "client", "wire", "proto", "formats", "core"
    libraries = [next(OLD_BUILD.rglob(f"librvsm_{name}.a")) for name in ours]
    theirs = "eigen3 grpc++ protobuf libhwy-contrib libhwy libpng libxxhash libzstd openssl"
    theirs += " absl_statusor absl_flat_hash_map absl_synchronization"
    flags = subprocess.check_output(
        ["pkg-config", "--cflags", "--libs", *theirs.split()], text=True
    )
    headers = [f"-I{OLD_SOURCE}/{part}/include" for part in ("core", "client")]
    command = ["g++", "-std=c++20", *headers, RELEASED / "every_name.cc", "-o", program]
    subprocess.run([*command, *libraries, *flags.split()], check=True)
    return program


class CommandLine:
    """For a ServedTest. Every command that calls a server."""

    def table(self, *command):
        return list(csv.DictReader(self.ok(*command).splitlines()))

    def place(self, at):
        answer = json.loads(self.ok("query", "--at", at, "--json"))["points"][0]
        return answer["state"], answer["class"]

    def test_the_commands_that_read(self):
        sequence = write_sequence(self.folder / "00", range(7))
        self.ok("ingest", sequence, "--compact", *KITTI)
        self.assertEqual(self.info()["batches"], 7)
        self.assertEqual(self.place("5,0,0.1"), ("occupied", "road"))
        self.assertEqual(self.place("10.1,0,2"), ("occupied", "building"))
        self.assertEqual(set(self.surface()["class"]), {"road", "building"})
        self.assertGreater(json.loads(self.ok("eval", sequence, "--json"))["miou"], 90)
        self.ok("grid", "--box=8,-4,1,12,4,3", "--resolution=2", "--occupied-only", "--out=g.csv")
        self.assertEqual((self.folder / "g.csv").read_text().count("occupied,building"), 4)
        self.ok("costmap", "--box=0,-2,-1,14,4,3", "--out=map.yaml")
        self.assertIn(b"70 30", (self.folder / "map.pgm").read_bytes())
        path = json.loads(self.ok("path", "--through=7,0,0 12,0,0", "--radius=0.5", "--json"))
        self.assertAlmostEqual(path["first_blocked"]["position"][0], 9.5, delta=0.3)
        (hit,) = self.table("raycast", "--ray=7,0,1.5,1,0,0")
        self.assertAlmostEqual(float(hit["hit_distance_m"]), 3, delta=0.2)
        lines = self.ok("watch", "--box=1,1,1,6,2,2", "--duration=0").splitlines()
        self.assertEqual(sorted(json.loads(line)["min"] for line in lines), [[0, 0, 0], [4, 0, 0]])

    def test_the_commands_that_change(self):
        self.ok("ingest", write_sequence(self.folder / "00", range(7)), *KITTI)
        self.ok("correct", write_sequence(self.folder / "00", range(100, 107)), "--wait")
        self.assertEqual(self.place("10.1,0,2")[0], "unknown")
        self.assertEqual(self.place("110.1,0,2"), ("occupied", "building"))
        self.output(self.client_build / "rvsm", "backup", "--server", self.address, "--out=b")
        self.output(self.server_build / "rvsm", "restore", "b", "--data=restored")
        self.ok("retract", "--source=files", "--all", "--wait")
        self.assertEqual([row["state"] for row in self.table("batches")], ["retracted"] * 7)
        self.ok("delete")
        self.assert_refused(self.run_command("info"), 'no map named "m"')
        self.restart("--data=restored")
        self.assertEqual(self.info()["batches"], 7)


class ReleasedClients(Programs, CommandLine, ServedTest):
    client_build = OLD_BUILD
    examples = OLD_BUILD / "examples"
    every_name = property(lambda _: every_name_on_the_released_sdk())


class ReleasedServer(Programs, CommandLine, ServedTest):
    server_build = OLD_BUILD
    examples = BUILD / "tests/released"  # The released ones, built on today's SDK.
    every_name = BUILD / "tests/released/every_name"

    def test_distances_and_meshes_are_refused_and_not_made_up(self):
        self.ok("ingest", write_sequence(self.folder / "00", range(7)), *KITTI)
        self.assert_refused(self.run_command("costmap", "--out=a.npy"), "server is too old")
        for command in (("query", "--at=5,0,1", "--field=distance"), ("export", "--out=a.glb")):
            self.assert_refused(self.run_command(*command), "server is too old")


class Records(ServedTest):
    """The files beside this one say what the release really offered."""

    client_build = server_build = OLD_BUILD

    def test_the_lists(self):
        self.assertEqual(recorded("flags.txt"), promises.flags(OLD_BUILD))
        self.assertEqual(recorded("http.txt"), promises.http(self))

    def test_the_copies(self):
        for path in [*OLD_SOURCE.glob("proto/**/*.proto"), *OLD_SOURCE.glob("examples/*.[chp]*")]:
            copy = RELEASED / path.relative_to(OLD_SOURCE)
            self.assertEqual(copy.read_bytes(), path.read_bytes(), copy)


if __name__ == "__main__":
    unittest.main()
