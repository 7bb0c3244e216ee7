"""The Debian packages and the SDK's source, each on a bare Debian far from the checkout."""

import shutil
import tempfile
import unittest
from pathlib import Path

from containers import IMAGES, LABELLED, build, copy_source, docker_run, run
from harness import ROOT
from manual import blocks, commands

INSTALL = "apt-get install -y -qq --no-install-recommends"


class Packages(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        built = run("docker", "create", LABELLED, build("build"), "true").strip()
        self.addCleanup(run, "docker", "rm", built)
        (self.folder / "build").mkdir()
        run("docker", "cp", f"{built}:/rvsm/build/packages", self.folder / "build")

    def container(self, image, *flags, command=("infinity",), entrypoint="sleep"):
        started = docker_run("-d", *flags, "--entrypoint", entrypoint, image, *command)
        self.addCleanup(run, "docker", "rm", "-f", "-v", started.strip())
        return started.strip()

    def bare_debian(self, *flags):
        container = self.container(IMAGES["BASE_IMAGE"], *flags)
        run("docker", "cp", f"{self.folder}/.", f"{container}:/root")

        def shell(script):
            return run("docker", "exec", "-w", "/root", container, "bash", "-ec", script)

        shell("apt-get update -qq")
        return shell

    def test_the_server_installs_runs_the_demo_and_has_a_sound_unit(self):
        shell = self.bare_debian()
        page = [line.removeprefix("sudo ") for line in commands("docs/installing.md")]
        self.assertIn(page[0], (ROOT / "docker/Dockerfile").read_text())
        self.assertRegex(shell("\n".join(page[1:3])), r"mean IoU +\d")
        self.assertIn("service.proto", shell("ls /usr/share/rvsm/proto/rvsm/v1"))
        shell(f"{INSTALL} systemd")
        self.assertEqual(shell("systemd-analyze verify rvsm.service 2>&1"), "")
        self.assertEqual(
            shell(page[3].replace("--now ", "") + "; systemctl is-enabled rvsm"), "enabled\n"
        )
        # What the unit runs, once its config file's advice is followed.
        said = shell("""
            cd /var/lib/rvsm
            runuser -u rvsm rvsm-credentials credentials maps.example
            sed -i 's/^#\\([a-z]\\)/\\1/' /etc/rvsm/rvsm.conf
            start=$(sed -n 's/^ExecStart=//p' /usr/lib/systemd/system/rvsm.service)
            runuser -u rvsm -- $start >/tmp/log 2>&1 &
            until rvsm health --config /etc/rvsm/rvsm.conf; do kill -0 $!; sleep 0.2; done
            admin=credentials/admin
            rvsm info --json --tls-ca $admin/ca.pem --token-file $admin/admin.token
            kill $!
            apt-get purge -y -qq rvsm
            cat rvsm-data/FORMAT""")
        self.assertRegex(said, r'(?s)"maps":\[\].*rvsm 2')

    def test_an_outside_project_builds_on_the_package_and_on_the_source(self):
        open_to_all = ("-e", "RVSM_ALLOW_UNAUTHENTICATED=true")
        server = self.container(build("server"), *open_to_all, entrypoint="rvsm", command=["serve"])
        for way, text in zip(("package", "source"), blocks("docs/sdk.md", "cmake"), strict=True):
            shutil.copytree(ROOT / "tests/deploy/outside", self.folder / way)
            shutil.copy(ROOT / "examples/first_map.cc", self.folder / way / "main.cc")
            (self.folder / way / "get_rvsm.cmake").write_text(text)
        copy_source(self.folder)
        shell = self.bare_debian(f"--network=container:{server}")

        def build_and_run(way, flags=""):
            return shell(f"""cmake -S {way} -B {way}/out -G Ninja {flags} >&2
                cmake --build {way}/out -j $(nproc) >&2; {way}/out/robot""")

        shell(f"{INSTALL} g++ cmake ninja-build ./build/packages/librvsm-dev_*.deb")
        self.assertEqual(build_and_run("package"), "road\n")
        shell(f"""dpkg -r librvsm-dev; {INSTALL} git protobuf-compiler-grpc
            chown -R root rvsm; cd rvsm; git init -q -b main; git add .
            git -c user.name=test -c user.email=test@localhost commit -qm source""")
        self.assertEqual(build_and_run("source", "-DRVSM_GIT_URL=file:///root/rvsm"), "road\n")
        self.assertNotRegex(shell("dpkg-query -W"), "rocksdb|prometheus")

    def test_the_core_builds_and_is_found_with_three_libraries_and_no_grpc(self):
        copy_source(self.folder)
        shutil.copytree(ROOT / "tests/deploy/outside", self.folder / "robot")
        shutil.copy(ROOT / "examples/in_process.cc", self.folder / "robot/main.cc")
        (self.folder / "robot/get_rvsm.cmake").write_text(blocks("docs/installing.md", "cmake")[0])
        shell = self.bare_debian()
        page = commands("docs/installing.md", "The core alone")
        shell("\n".join(["cd rvsm", *(line.removeprefix("sudo ") for line in page)]))
        said = shell("""cmake -S robot -B out -G Ninja -DCMAKE_PREFIX_PATH=$HOME/.local >&2
            cmake --build out >&2; out/robot""")
        self.assertEqual(said, "road\n")
        self.assertNotRegex(shell("dpkg-query -W"), "grpc|protobuf|rocksdb")


if __name__ == "__main__":
    unittest.main()
