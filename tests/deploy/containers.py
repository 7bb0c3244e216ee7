"""Docker, with images made here. Importing it skips the test where there is none.

What is started through `docker_run`, or by Compose with `VARIABLES`, is removed when the test ends.
"""

import json
import os
import shutil
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

import janitor
from harness import ROOT, skip_all


def works(*command):
    return shutil.which(command[0]) and subprocess.run(command, capture_output=True).returncode == 0


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done.stdout


if not works("docker", "info"):
    skip_all("Docker is not running")

PROJECT = janitor.hire()
LABELLED = f"--label={janitor.LABEL}={PROJECT}"
COMPOSE = ["docker", "compose"] if works("docker", "compose", "version") else ["docker-compose"]
IMAGES = dict(line.split("=") for line in run(ROOT / "docker/stand-ins/make").split())
VARIABLES = os.environ | IMAGES | {"IMAGE": "rvsm-test", "COMPOSE_PROJECT_NAME": PROJECT}


def docker_run(*arguments):
    return run("docker", "run", "--rm", LABELLED, *arguments)


def pip_options():
    """What lets pip in a container reach the index that it reaches here."""
    options = [
        f"--env={name}" for name in os.environ if name.startswith("PIP_") and name != "PIP_CERT"
    ]
    if authorities := os.environ.get("PIP_CERT"):
        # Not at its own path, which the container's packages may need to write.
        options += [f"--volume={authorities}:/pip.pem:ro", "--env=PIP_CERT=/pip.pem"]
    return options


def build(stage):
    base, tag = f"BASE={IMAGES['BASE_IMAGE']}", f"rvsm-test-{stage}"
    options = ["-f", "docker/Dockerfile", "--build-arg", base, "--target", stage, "-t", tag]
    run("docker", "build", "--force-rm", *options, ".", cwd=ROOT)
    return tag


def copy_source(folder):
    """Returns `folder`/rvsm, a copy without builds or history."""
    left_out = shutil.ignore_patterns("build", "build-*", ".git")
    return shutil.copytree(ROOT, Path(folder, "rvsm"), ignore=left_out)


def prometheus(port, route, **parameters):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    query = urllib.parse.urlencode(parameters)
    with direct.open(f"http://127.0.0.1:{port}/api/v1/{route}?{query}") as reply:
        return json.load(reply)["data"]
