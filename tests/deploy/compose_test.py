"""The Compose stack, brought up and used by the commands of its page in the manual."""

import functools
import json
import re
import tempfile
import unittest

import containers
import numpy as np
from containers import COMPOSE, IMAGES, VARIABLES, build, copy_source, docker_run, run, works
from harness import BUILD, KITTI, ROOT, eventually, free_port, rvsm, skip_all, yard
from manual import commands

if not works(*COMPOSE, "version"):
    skip_all("Docker Compose is not installed")

SETTINGS = VARIABLES | {name: free_port() for name in ("GRPC_PORT", "HTTP_PORT", "PROMETHEUS_PORT")}
SETTINGS |= {"DEMO_SCANS": "40"}


prometheus = functools.partial(containers.prometheus, SETTINGS["PROMETHEUS_PORT"])


def values(query):
    return [float(one["value"][1]) for one in prometheus("query", query=query)["result"]]


class Stack(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        build("examples")
        # A copy, since the commands write files.
        cls.root = copy_source(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.folder = cls.root / "deploy"
        cls.addClassCleanup(cls.compose, "--profile", "demo", "down", "--volumes")
        page = commands("docs/deployment.md")
        assert page[0] in commands("README.md")
        health = "docker compose -f deploy/docker-compose.yml exec -T rvsm rvsm health"
        script = [
            page[0],
            f"until {health}; do sleep 1; done",
            *page[1:],
        ]
        script = "\n".join(script).replace("docker compose", " ".join(COMPOSE))
        run("bash", "-ec", script, cwd=cls.root, env=SETTINGS, timeout=900)

    @classmethod
    def compose(cls, *args, **settings):
        return run(*COMPOSE, *args, cwd=cls.folder, env=SETTINGS | settings)

    def command(self, *args, token="rover-7.token"):
        server = {"RVSM_SERVER": f"127.0.0.1:{SETTINGS['GRPC_PORT']}", "RVSM_TLS_CA": "ca.pem"}
        return rvsm(*args, cwd=self.folder, RVSM_TOKEN_FILE=token, **server)

    def inspect(self, service):
        return json.loads(run("docker", "inspect", self.compose("ps", "-q", service).strip()))[0]

    def await_health(self):
        eventually(lambda: self.inspect("rvsm")["State"]["Health"]["Status"] == "healthy")

    def test_a_map_reaches_prometheus_and_outlives_its_container(self):
        np.save(self.folder / "yard.npy", yard())
        self.assertIn(
            "this needs write",
            self.command("ingest", "yard.npy", "--map=m", *KITTI, token="viewer.token").stderr,
        )
        self.assertEqual(self.command("ingest", "yard.npy", "--map=m", *KITTI).stderr, "")
        query = ("query", "--map=m", "--points=yard.npy", "--json")
        before = self.command(*query).stdout
        self.assertEqual(json.loads(before)["points"][-1]["class"], "building")
        eventually(lambda: values('rvsm_points_total{map="m"}') == [len(yard())])

        old = self.inspect("rvsm")["Id"]
        self.compose("kill", "rvsm")
        self.compose("rm", "-f", "rvsm")
        self.compose("up", "-d", CERTIFICATE_HOSTS="maps.example,192.0.2.7")
        self.await_health()
        self.assertNotEqual(self.inspect("rvsm")["Id"], old)
        self.command("ingest", "yard.npy", "--map=m", "--wait")
        self.assertEqual(self.command(*query, "--tls-server-name=maps.example").stdout, before)

    def test_it_is_closed_by_default(self):
        for service in ("rvsm", "prometheus"):
            ports = self.inspect(service)["HostConfig"]["PortBindings"].values()
            self.assertEqual({one["HostIp"] for port in ports for one in port}, {"127.0.0.1"})
            self.assertNotEqual(self.compose("exec", "-T", service, "id", "-u"), "0\n")
        self.assertIn("needs a bearer token", self.command("info", token="").stderr)
        self.assertEqual(
            run(BUILD / "rvsm", "check", "--backup", self.folder / "maps.backup").count("damaged"),
            0,
        )

    def test_the_demo_maps_a_street_and_plans_on_it(self):
        eventually(lambda: "clear route" in self.compose("logs", "planner"))
        eventually(lambda: values('rvsm_batches_total{map="street"}') == [80])
        sources = self.command("batches", "--map=street").stdout
        self.assertEqual((sources.count("east"), sources.count("west")), (40, 40))

    def test_every_query_of_the_dashboard_and_the_alerts_finds_data(self):
        self.command("info", "--map=absent")  # So that there is an error.
        dashboard = json.loads((ROOT / "deploy/grafana/rvsm.json").read_text())
        queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
        rules = prometheus("rules")["groups"][0]["rules"]
        self.assertEqual(len(rules), 5)
        queries += re.findall(r"rvsm_\w+", str([rule["query"] for rule in rules]))
        for query in queries:
            with self.subTest(query):
                plain = query.replace("$__rate_interval", "1m").replace("$map", ".*")
                eventually(lambda plain=plain: values(plain))
        metric, label = re.findall(r"\w+", dashboard["templating"]["list"][1]["query"])[1:]
        self.assertIn("street", prometheus(f"label/{label}/values", **{"match[]": metric}))

    def test_promtool_accepts_the_setup_and_each_alert_fires_for_its_fault(self):
        self.compose(
            "exec", "-T", "prometheus", "promtool", "check", "config", "/etc/rvsm/prometheus.yml"
        )
        mounts = [
            "-v",
            f"{self.folder}/prometheus:/etc/rvsm:ro",
            "-v",
            f"{self.root}/tests/deploy:/t:ro",
        ]
        promtool = ["--entrypoint", "promtool", IMAGES["PROMETHEUS_IMAGE"]]
        self.assertIn(
            "SUCCESS",
            docker_run(*mounts, *promtool, "test", "rules", "/t/alerts.yml"),
        )


class Image(unittest.TestCase):
    def test_it_follows_its_limits_and_holds_no_tools(self):
        image = build("server")
        limits = [
            "--cpus=0.9",
            "--memory=600m",
            "--network=none",
            "-e",
            "RVSM_ALLOW_UNAUTHENTICATED=1",
        ]
        container = docker_run("-d", *limits, image).strip()
        self.addCleanup(run, "docker", "stop", container)
        eventually(lambda: works("docker", "exec", container, "rvsm", "health"))
        self.assertIn(
            "using 1 trainers and 450 MiB", run("sh", "-c", f"docker logs {container} 2>&1")
        )
        packages = run(
            "docker", "exec", container, "dpkg-query", "-W", "-f", "${Package}\n"
        ).split()
        self.assertEqual([name for name in packages if re.search(r"-dev$|^g\+\+|^cmake", name)], [])


if __name__ == "__main__":
    unittest.main()
