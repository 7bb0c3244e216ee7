"""The pages for Python and ROS 2, followed on bare Debians far from the checkout."""

import re
import tempfile
import unittest
from pathlib import Path

from containers import IMAGES, copy_source, docker_run, pip_options, run
from manual import blocks, commands

INSTALL = "apt-get update -qq; apt-get install -y -qq --no-install-recommends"
FIRST_MAP = blocks("docs/python.md", "python")[0]
# The node that colcon has installed, on the test's simulated scans.
DRIVE = """
import own_network
own_network.enter()
import sys, time, scenes, rig, worlds
seen = worlds.batch_from([*scenes.YARD, worlds.CRATE], 0, 0)
with rig.Rig("/tmp") as robot:
    robot.log = robot.folder / "log"
    robot.node = robot.run(*sys.argv[1:], stderr=open(robot.log, "w"))
    robot.mount(lidar=worlds.pose_at(0))
    def scan():
        robot.place(now := time.time_ns(), worlds.pose_at(0, z=0))
        robot.publish("/points", rig.cloud_message(now, seen.points, seen.labels))
    rig.eventually(lambda: "the map is current" in robot.log.read_text(), scan)
    print(rig.cell_at(rig.eventually(lambda: robot.grid), 6.1, 0.1))
"""


class Wheel(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        copy_source(self.folder)
        (self.folder / "first_map.py").write_text(FIRST_MAP)
        (self.folder / "drive.py").write_text(DRIVE)

    def bare_debian(self, *flags):
        options = *pip_options(), *flags, "--entrypoint", "sleep"
        name = docker_run("-d", *options, IMAGES["BASE_IMAGE"], "infinity").strip()
        self.addCleanup(run, "docker", "rm", "-f", "-v", name)
        run("docker", "cp", f"{self.folder}/.", f"{name}:/root")

        def shell(*lines):
            script = "\n".join(lines).replace("sudo ", "")
            return run("docker", "exec", "-w", "/root/rvsm", name, "bash", "-ec", script)

        return name, shell

    def assert_first_map(self, shell):
        printed = shell("cd /", "~/rvsm-env/bin/python ~/first_map.py").splitlines()
        self.assertEqual(printed, re.findall(r"print\(.*# (.*)", FIRST_MAP))

    def test_a_wheel_needs_only_python_and_carries_the_ros_node(self):
        build, make_venv, install = commands("docs/python.md")[:3]
        builder, shell = self.bare_debian()
        shell(build)
        (self.folder / "rvsm/build").mkdir()
        run("docker", "cp", f"{builder}:/root/rvsm/build/wheels", self.folder / "rvsm/build")

        # The rights are for a network of the test's own.
        _, shell = self.bare_debian(
            "--cap-add=SYS_ADMIN", "--cap-add=NET_ADMIN", "--security-opt=apparmor=unconfined"
        )
        shell(f"{INSTALL} python3-venv", make_venv, install)
        self.assertNotRegex(shell("dpkg-query -W"), "absl|grpc|protobuf|yaml-cpp")
        self.assert_first_map(shell)
        typed = "import rvsm\nreveal_type(rvsm.Mapper(['a']).query([0, 0, 0]).probabilities)"
        said = shell(
            "cd /", ". ~/rvsm-env/bin/activate", "pip install -q mypy", f'mypy -c "{typed}"'
        )
        self.assertRegex(said, r"ndarray.*(float32|_32Bit)")

        # PyPI's wheels stand in for an installation of ROS, which has no `ros2` command there.
        shell(
            f"{INSTALL} g++ python3-dev",
            ". ~/rvsm-env/bin/activate",
            "pip install -q -r tests/ros/requirements.txt colcon-{ros,bash,recursive-crawl}",
            "python tests/ros/make_tf2_msgs.py",
        )
        *steps, start = commands("docs/ros.md", "From nothing to a map")[:5]
        start = start.replace("ros2 run rvsm_ros ", "~/rvsm-ros/rvsm_ros/lib/rvsm_ros/")
        helpers = "RVSM_BUILD=. PYTHONPATH=$PYTHONPATH:tests/cli:tests/python:tests/ros"
        said = shell(
            *steps,
            f"{helpers} python ~/drive.py {start}",
            "ls ~/rvsm-ros/rvsm_ros/share/rvsm_ros/*/",
        )
        self.assertRegex(said, r"(?s)\n100\n.*nav2.yaml.*rvsm.launch.xml.*rvsm.rviz")

    def test_pip_builds_it_from_a_git_url(self):
        _, make_venv, _, setup, install = commands("docs/python.md")
        _, shell = self.bare_debian()
        shell(
            setup,
            "chown -R root .; git init -q -b main; git add .",
            "git -c user.name=test -c user.email=test@localhost commit -qm source",
            make_venv,
            install,
            "rm -r ~/rvsm/*",
        )
        self.assert_first_map(shell)


if __name__ == "__main__":
    unittest.main()
