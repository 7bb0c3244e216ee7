"""A real disk that can fill up: a small tmpfs. Importing it moves the test to mounts of its own."""

import os
import subprocess
import sys

from harness import skip_all

if "RVSM_OWN_MOUNTS" not in os.environ:
    unshare = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*unshare, "true"]).returncode != 0:
        skip_all("this machine gives no mount namespace")
    os.environ["RVSM_OWN_MOUNTS"] = "1"
    os.execvp(unshare[0], [*unshare, sys.executable, "-B", *sys.argv])


def mount(test, disk):
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200m", "none", disk], check=True)
    test.addCleanup(subprocess.run, ["umount", "--lazy", disk])


def leave_free(disk, mib):
    room = os.statvfs(disk)
    with open(disk / "filler", "ab") as filler:
        size = filler.tell() + room.f_bavail * room.f_frsize - (mib << 20)
        os.posix_fallocate(filler.fileno(), 0, size)
