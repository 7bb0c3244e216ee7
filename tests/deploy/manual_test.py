"""Runs the manual's code that needs no Docker, and holds its lists to the product."""

import os
import platform
import re
import shutil
import subprocess
import unittest
from pathlib import Path

import numpy as np
from bag_writer import STATIC, TF, fields_message, small_camera, write_bag
from harness import BUILD, KITTI, ROOT, ServedTest, api, rvsm, write_sequence, yard
from manual import blocks, commands

PAGES = ["README.md", *(f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md")))]
PYTHON_TOOLS = ROOT / "build/python-tools/bin"
RUN_ELSEWHERE = (
    "api",
    "cluster",
    "contributing",
    "deployment",
    "installing",
    "python",
    "ros",
    "security",
)


class Manual(ServedTest):
    def shell(self, lines, path=BUILD, **variables):
        variables = {
            "PATH": f"{path}:{os.environ['PATH']}",
            "RVSM_SERVER": self.address,
        } | variables
        script = "\n".join(lines).replace("127.0.0.1:7461", self.address)
        command, variables = ["bash", "-exc", script], os.environ | variables
        done = subprocess.run(
            command, cwd=self.folder, env=variables, capture_output=True, text=True
        )
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def test_the_commands_of_each_page(self):
        (self.folder / "build").symlink_to(BUILD)
        x, y = np.mgrid[-4:30:0.1, -4:4:0.1].reshape(2, -1)
        road = np.c_[x, y, np.full((len(x), 2), [0.1, 40])]
        sequence = write_sequence(self.folder / "sequences/00", range(7), road)
        shutil.copytree(sequence / "labels", sequence / "predictions")
        self.save("points.npy", road[:, :3])
        write_bag(
            self.folder / "my_bag", STATIC + TF + [("/points", fields_message(0.5, "lidar", road))]
        )
        write_bag(self.folder / "camera_bag", STATIC + TF + small_camera("/depth"))
        town = ("--map=town", "--server", self.address, *KITTI)
        rvsm("ingest", sequence, "--source=rover-7", "--start-time=150", *town)
        # The server is running, and the README's other ways to start are tested on their own.
        skipped = re.compile(r"\./dev (demo|test)\b|docker compose|build/rvsm serve &")
        for page in PAGES:
            with self.subTest(page):
                if Path(page).stem not in RUN_ELSEWHERE:
                    self.shell(line for line in commands(page) if not skipped.match(line))

    def test_the_commands_for_security(self):
        self.stop()
        self.shell([f"{ROOT}/deploy/rvsm-credentials c", "cp c/server/server.* c/admin/ca.pem ."])
        add, serve, info = commands("docs/security.md")
        serve = serve.replace("0.0.0.0:7461", f"{self.address} --http {self.http}")
        wait = f"until rvsm health --http {self.http}; do kill -0 $!; sleep 0.1; done"
        info = info.replace("maps.example:7461", self.address) + " --json"
        said = self.shell([add, serve + " &", "trap 'kill $!; wait' EXIT", wait, info])
        self.assertIn('"maps":[]', said)

    @unittest.skipUnless(PYTHON_TOOLS.is_dir(), f"there is no {PYTHON_TOOLS}; ./dev test makes it")
    def test_the_python_example_on_the_installed_files(self):
        pip, *rest = commands("docs/api.md")
        for name in pip.split()[2:]:
            self.assertIn(f"\n{name}==", (ROOT / "tests/tools.txt").read_text())
        (self.folder / "build").symlink_to(BUILD)
        self.shell(commands("docs/installing.md", "With CMake"), HOME=str(self.folder))
        self.assertEqual(self.shell([".local/bin/rvsm --version"]), rvsm("--version").stdout)
        self.assertTrue((self.folder / ".local/include/rvsm/client.h").exists())
        (self.folder / "proto").symlink_to(".local/share/rvsm/proto")
        (self.folder / "examples").symlink_to(".local/share/rvsm")
        said = [line.split()[-1] for line in self.shell(rest, PYTHON_TOOLS).splitlines()]
        self.assertEqual(said, ["floor", "wall", "free", "unknown"])

    def test_the_files_that_are_shown(self):
        self.restart("--config", self.write("c", blocks("docs/operations.md", "ini")[0]))
        self.assertEqual(self.metric("rvsm_memory_setting_bytes"), 4096 << 20)
        classes = self.write("classes.csv", blocks("docs/formats.md", "csv")[0])
        self.ok("ingest", self.save("a.npy", yard()), "--classes", classes)
        self.assertEqual([one["name"] for one in self.info()["classes"]], ["road", "car"])

    def test_every_rpc_command_setting_and_link_is_there(self):
        def assert_listed(names, *pages):
            text = "".join((ROOT / page).read_text() for page in pages)
            self.assertGreater(len(names), 10)
            self.assertEqual([name for name in names if f"`{name}" not in text], [], pages)

        service = api("service").DESCRIPTOR.services_by_name["MapService"]
        assert_listed(list(service.methods_by_name), "docs/api.md")
        assert_listed(re.findall(r"^  ([a-z]+) ", rvsm("--help").stdout, re.M), "docs/cli.md")
        flags = re.findall(r"^  (--[\w-]+)", rvsm("serve", "--help").stdout, re.M)
        assert_listed(flags, "docs/operations.md", "docs/cluster.md")
        for page in PAGES:
            for path, part in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
                target = (ROOT / page).parent / path if path else ROOT / page
                self.assertTrue(target.exists(), (page, path))
                if part:
                    self.assertIn(f"#-{part}\n", target.read_text().lower().replace(" ", "-"))

    @unittest.skipUnless(platform.machine() == "x86_64" and shutil.which("qemu-x86_64"), "no QEMU")
    def test_the_binary_runs_on_the_oldest_cpu_that_its_c_library_does(self):
        # That is one with only SSE2, but conda-forge's needs SSE4.2. Neither has AVX.
        conda = b"(conda-forge gcc" in (BUILD / "rvsm").read_bytes()
        cpu = "Nehalem" if conda else "Opteron_G1"
        said = self.shell([f"qemu-x86_64 -cpu {cpu} {BUILD}/rvsm demo --scans 1"])
        before, after = re.search(r"accuracy +([\d.]+)% +([\d.]+)%", said).groups()
        self.assertGreater(float(after), float(before))


if __name__ == "__main__":
    unittest.main()
