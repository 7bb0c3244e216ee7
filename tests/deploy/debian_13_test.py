"""The quick and slow tests on Debian 13, in a container. Its build is kept in build-debian-13."""

import subprocess
import unittest

from containers import LABELLED, pip_options, run, works
from harness import ROOT

IMAGE = "rvsm-test-debian-13"
DOCKERFILE = """FROM {}
COPY dev /rvsm/
RUN /rvsm/dev setup tests"""


class Debian13(unittest.TestCase):
    def test_it_builds_and_passes_the_tests(self):
        # The image only saves time: ./dev installs whatever an old one lacks.
        if not works("docker", "image", "inspect", IMAGE):
            base = run(ROOT / "docker/stand-ins/make-debian", 13).strip()
            options = ["--force-rm", "-t", IMAGE, "-f", "-"]
            run("docker", "build", *options, ROOT, input=DOCKERFILE.format(base))

        for name in ("build", "build-debian-13"):
            (ROOT / name).mkdir(exist_ok=True)
        mounts = [f"{ROOT}:/rvsm:ro", f"{ROOT}/build-debian-13:/rvsm/build"]
        if (ROOT / "build/nats").is_dir():  # The same NATS server as in the other tests.
            mounts.append(f"{ROOT}/build/nats:/rvsm/build/nats:ro")
        if (ROOT.parent / "shared").is_dir():
            mounts.append(f"{ROOT.parent}/shared:/shared:ro")
        options = [*(f"--volume={one}" for one in mounts), *pip_options(), "--env=RVSM_NO_SKIPS"]
        # The tests of a full disk mount a small one.
        options += ["--cap-add=SYS_ADMIN", "--security-opt=apparmor=unconfined"]
        script = "grep '^13' /etc/debian_version && /rvsm/dev test && /rvsm/dev test-all slow"
        command = ["docker", "run", "--rm", "--init", LABELLED, *options, IMAGE, "sh", "-c", script]
        self.assertEqual(subprocess.run(command).returncode, 0)


if __name__ == "__main__":
    unittest.main()
