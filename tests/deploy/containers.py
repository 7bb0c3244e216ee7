"""Docker, with images made here. Importing it skips the test where there is none."""

import json
import os
import shutil
import subprocess
import urllib.parse
import urllib.request

from harness import ROOT, skip_all


def works(*command):
    return shutil.which(command[0]) and subprocess.run(command, capture_output=True).returncode == 0


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done.stdout


if not works("docker", "info"):
    skip_all("Docker is not running")

COMPOSE = ["docker", "compose"] if works("docker", "compose", "version") else ["docker-compose"]
IMAGES = dict(line.split("=") for line in run(ROOT / "docker/stand-ins/make").split())
VARIABLES = os.environ | IMAGES | {"IMAGE": "rvsm-test"}


def build(stage):
    base, tag = f"BASE={IMAGES['BASE_IMAGE']}", f"rvsm-test-{stage}"
    options = ["-f", "docker/Dockerfile", "--build-arg", base, "--target", stage, "-t", tag]
    run("docker", "build", *options, ".", cwd=ROOT)
    return tag


def prometheus(port, route, **parameters):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    query = urllib.parse.urlencode(parameters)
    with direct.open(f"http://127.0.0.1:{port}/api/v1/{route}?{query}") as reply:
        return json.load(reply)["data"]
