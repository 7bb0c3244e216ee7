"""Today's build offers all that the release did, and runs the programs written for it."""

import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import promises
from harness import BUILD, ROOT, ServedTest
from programs import Programs
from promises import RELEASED, flag_key, recorded


class Protos(unittest.TestCase):
    released = promises.protos(RELEASED / "proto")

    def test_nothing_was_removed_or_changed(self):
        self.assertEqual(self.released - promises.protos(ROOT / "proto"), set())

    def test_the_comparison_notices_each_kind_of_change_and_allows_additions(self):
        for name, old, new, allowed in (
            ("geometry", "double z = 3;", "double z = 3; double w = 4;", True),
            ("geometry", "double z = 3;", "", False),
            ("geometry", "double z = 3;", "double z = 4;", False),
            ("geometry", "double z = 3;", "double up = 3;", False),
            ("geometry", "double z = 3;", "float z = 3;", False),
            ("geometry", "double z = 3;", "repeated double z = 3;", False),
            ("maps", "optional double tile_size_m", "double tile_size_m", False),
            ("revisions", "STATE_RETRACTED", "STATE_GONE", False),
            ("service", "Watch(stream ", "Watch(", False),
            ("service", "rpc Backup(", "rpc Save(", False),
        ):
            with self.subTest(new), tempfile.TemporaryDirectory() as scratch:
                folder = shutil.copytree(RELEASED / "proto", Path(scratch, "proto"))
                path = folder / f"rvsm/v1/{name}.proto"
                self.assertIn(old, path.read_text())
                path.write_text(path.read_text().replace(old, new))
                self.assertEqual(self.released <= promises.protos(folder), allowed)


class Flags(unittest.TestCase):
    def test_each_is_there_with_its_default_and_no_new_one_is_required(self):
        then, now = (
            {*map(flag_key, one)} for one in (recorded("flags.txt"), promises.flags(BUILD))
        )
        optional_now = {(*key[:-1], True) for key in now}
        self.assertEqual(then - now - optional_now, set())
        commands = {key[0] for key in then}
        self.assertEqual([key for key in now - then if key[0] in commands and key[-1]], [])


class Served(Programs, ServedTest):
    """The released sources, built on today's SDK."""

    examples = BUILD / "tests/released"
    every_name = BUILD / "tests/released/every_name"

    def test_the_routes_and_metrics_are_there(self):
        self.assertEqual(recorded("http.txt") - promises.http(self), set())

    def test_the_python_example_on_the_released_protos(self):
        plugin = f"--plugin=protoc-gen-grpc={shutil.which('grpc_python_plugin')}"
        command = ["protoc", f"-I{RELEASED}/proto", plugin, "--python_out=.", "--grpc_out=."]
        subprocess.run([*command, *RELEASED.rglob("*.proto")], cwd=self.folder, check=True)
        example = shutil.copy(RELEASED / "examples/client.py", self.folder)
        said = self.output(sys.executable, "-B", example, self.address).splitlines()
        self.assertEqual([line.split()[-1] for line in said], ["floor", "wall", "free", "unknown"])


if __name__ == "__main__":
    unittest.main()
