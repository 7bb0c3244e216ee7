"""A container test that is cut short leaves nothing behind, and takes nothing else with it."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import janitor
from containers import IMAGES, docker_run, run
from harness import eventually

# It starts a stack, and a child that would bring the stack back. Then it hangs.
HANGING_TEST = """
import pathlib, subprocess, sys, time
sys.path.append(sys.argv[1])
from containers import COMPOSE, IMAGES, PROJECT, VARIABLES, docker_run, run
docker_run("-d", IMAGES["BASE_IMAGE"], "sleep", "infinity")
run(*COMPOSE, "up", "-d", env=VARIABLES)
subprocess.Popen(f"while sleep 1; do {' '.join(COMPOSE)} up -d; done", shell=True, env=VARIABLES)
pathlib.Path("new").write_text(PROJECT)
pathlib.Path("new").rename("project")
time.sleep(3600)
"""
HANG = [sys.executable, "-B", "hang.py", str(Path(__file__).resolve().parent)]


def everything(project):
    """By name and not by the janitor's labels."""
    listings = (
        ["ps", "--all", "--format={{.Names}} {{.Labels}}"],
        ["network", "ls"],
        ["volume", "ls"],
    )
    return [run("docker", *listing).count(project) > 0 for listing in listings]


class Janitor(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        service = {"image": IMAGES["BASE_IMAGE"], "command": "sleep infinity", "restart": "always"}
        stack = {
            "services": {"one": service | {"volumes": ["data:/data"]}},
            "volumes": {"data": {}},
        }
        (self.folder / "docker-compose.yml").write_text(json.dumps(stack))
        (self.folder / "hang.py").write_text(HANGING_TEST)
        self.marker = self.folder / "project"
        self.bystander = docker_run("-d", IMAGES["BASE_IMAGE"], "sleep", "infinity").strip()
        self.addCleanup(run, "docker", "rm", "-f", self.bystander)

    def assert_cleaned(self):
        project = self.marker.read_text()
        eventually(lambda: not any(everything(project)) and not list(janitor.processes(project)))
        self.assertEqual(
            run("docker", "inspect", "-f={{.State.Running}}", self.bystander), "true\n"
        )

    def kill_with(self, kill):
        with subprocess.Popen(HANG, cwd=self.folder, start_new_session=True) as test:
            try:
                eventually(lambda: self.marker.exists() or test.poll() is not None)
                self.assertEqual(everything(self.marker.read_text()), [True] * 3)
            finally:
                kill(test.pid, signal.SIGKILL)
        self.assert_cleaned()

    def test_the_test_alone_is_killed(self):
        self.kill_with(os.kill)

    def test_its_whole_process_group_is_killed(self):
        self.kill_with(os.killpg)

    def test_ctest_times_it_out(self):
        (self.folder / "CTestTestfile.cmake").write_text(f"add_test(hang {' '.join(HANG)})")
        # The time must not run out before there is something to clean up.
        for seconds in (15, 60, 240):
            command = ["ctest", "--test-dir", self.folder, "--timeout", str(seconds)]
            self.assertIn("Timeout", subprocess.run(command, capture_output=True, text=True).stdout)
            if self.marker.exists():
                break
        self.assert_cleaned()


if __name__ == "__main__":
    unittest.main()
