"""Removes what a container test leaves behind, however the test ends.

A test that times out gets SIGKILL, as do all its descendants, so it cannot clean up. The janitor
is a process outside that tree. It waits on a pipe that closes when the test is gone.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path

VARIABLE = "RVSM_TEST_RUN"  # Marks the processes that a test started.
LABEL = "rvsm-test-run"  # Marks its containers, but for those that Compose labels.


def hire():
    """Returns the name to give as the Compose project and as the label's value."""
    name = f"rvsm-test-{uuid.uuid4().hex[:8]}"
    reading, _open_until_exit = os.pipe()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = [sys.executable, "-B", __file__, name]
    others = {key: value for key, value in os.environ.items() if key != VARIABLE}
    subprocess.run(command, stdin=reading, env=others, start_new_session=True, check=True, **quiet)
    os.close(reading)
    os.environ[VARIABLE] = name
    return name


def processes(name):
    for path in Path("/proc").glob("[0-9]*/environ"):
        with contextlib.suppress(OSError):
            if f"{VARIABLE}={name}".encode() in path.read_bytes().split(b"\0"):
                yield int(path.parent.name)


def leftovers(name):
    """Pairs of a kind and an id, in an order in which they can be removed."""
    for kind, *flags in (["container", "--all"], ["network"], ["volume"]):
        for label in (LABEL, "com.docker.compose.project"):
            listing = ["docker", kind, "ls", "-q", *flags, f"--filter=label={label}={name}"]
            yield from ((kind, one) for one in subprocess.check_output(listing, text=True).split())


def sweep(name):
    """Returns whether there was anything. Processes go first, as they may start containers."""
    running = list(processes(name))
    for process in running:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, signal.SIGKILL)
    left = list(leftovers(name))
    for kind, one in left:
        flags = ["--force", "--volumes"] if kind == "container" else []
        subprocess.run(["docker", kind, "rm", *flags, one])
    return bool(running or left)


def main(name):
    if os.fork() != 0:
        return
    sys.stdin.read()
    sweep(name)
    # Docker may still be carrying out a request of a process that is gone.
    for _ in range(30):
        time.sleep(2)
        if not sweep(name):
            break


if __name__ == "__main__":
    main(sys.argv[1])
