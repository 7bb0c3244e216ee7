"""The Compose cluster takes real scans through each fault, and ends up as a single server does."""

import contextlib
import itertools
import json
import os
import re
import sys
import tempfile
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
from containers import (
    COMPOSE,
    IMAGES,
    PROJECT,
    VARIABLES,
    build,
    copy_source,
    docker_run,
    prometheus,
    run,
    works,
)
from harness import KITTI, ROOT, ServedTest, eventually, free_port, rvsm, skip_all
from manual import commands
from map_views import ask, connect, view

SEQUENCES = sorted((ROOT.parent / "shared/data/kitti").glob("0?"))
if not SEQUENCES:
    skip_all("there is no ../shared/data/kitti")
if not works(*COMPOSE, "version"):
    skip_all("Docker Compose is not installed")
sys.path.append(str(ROOT.parent / "shared/tools"))

import accept  # noqa: E402

NODES = ("node-1", "node-2", "node-3")
PORTS = [f"{kind}_PORT_{n}" for kind in ("GRPC", "HTTP") for n in "123"] + ["PROMETHEUS_PORT"]
SETTINGS = VARIABLES | {name: free_port() for name in PORTS}
SETTINGS["LOG_RETENTION_MIB"] = "32"  # Twenty scans, so that the log is trimmed all along.
ADDRESSES = {node: f"127.0.0.1:{SETTINGS[f'GRPC_PORT_{node[-1]}']}" for node in NODES}


def real_scan(number, corner):
    """The sequences take turns, and drive across `corner`."""
    sequence = SEQUENCES[number % len(SEQUENCES)]
    index = number // len(SEQUENCES) % 10
    points, labels = accept.read_scan(sequence, index, "predictions")
    x, y = corner[0] - 10 + number % 40 / 2, corner[1] - 3 + number % 7
    placed = {"map_from_sensor": [1, 0, 0, x, 0, 1, 0, y, 0, 0, 1, 0]}
    placed["xyz"] = points[:, :3].astype("f4").tobytes()
    batch = {"source": sequence.name, "id": number, "time_ns": number * 10**8}
    return batch | {"sensor_points": placed, "labels": (labels & 0xFFFF).tolist()}


def sdk_flags(number):
    return SEQUENCES[number % len(SEQUENCES)], *KITTI[:2], "--compact", f"--source=sdk-{number}"


class Cluster(ServedTest):
    """`self` is the single server. Each test has a new map `m`."""

    maps = itertools.count()

    @classmethod
    def setUpClass(cls):
        build("server")
        root = copy_source(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.stack = root / "deploy/cluster"
        cls.addClassCleanup(cls.compose, "down", "--volumes", "--timeout=1")
        up, *rest = commands("docs/cluster.md")
        ready = "docker compose -f deploy/cluster/docker-compose.yml exec -T {} rvsm health"
        script = [up, *(f"until {ready.format(node)}; do sleep 1; done" for node in NODES), *rest]
        script = "\n".join(script).replace("docker compose", " ".join(COMPOSE))
        script = re.sub(r"127.0.0.1:74([678])1", lambda m: ADDRESSES[NODES[int(m[1]) - 6]], script)
        variables = SETTINGS | {"PATH": f"{os.environ['RVSM_BUILD']}:{os.environ['PATH']}"}
        run("bash", "-ec", script, cwd=root, env=variables, timeout=900)
        cls.authority = (cls.stack / "ca.pem").read_bytes()
        cls.token = (cls.stack / "admin.token").read_text().strip()

    @classmethod
    def compose(cls, *args, **settings):
        return run(*COMPOSE, *args, cwd=cls.stack, env=SETTINGS | settings)

    def container(self, service):
        return self.compose("ps", "-a", "-q", service).strip()

    def log(self, service):
        return run("sh", "-c", f"docker logs --timestamps {self.container(service)} 2>&1")

    def ready(self, node):
        return works("docker", "exec", self.container(node), "rvsm", "health")

    def command(self, *args, nodes=NODES):
        servers = ",".join(ADDRESSES[node] for node in nodes)
        login = "--tls-ca=ca.pem", "--token-file=admin.token"
        return rvsm(*args, "--map=m", "--server", servers, *login, cwd=self.stack)

    def request(self, node, part, method, **fields):
        with connect(ADDRESSES[node], self.authority) as channel:
            return next(ask(channel, part, method, self.token, timeout=20, map="m", **fields))

    def setUp(self):
        super().setUp()
        self.compose("start", *NODES)
        for node in NODES:
            eventually(lambda node=node: self.ready(node))
        self.command("delete")
        self.sdk_rounds, self.acknowledged = 0, []
        self.ingest_with_sdk(NODES)
        # Shards 4, 5, 11 and 12 meet here, which puts each pair of nodes to work.
        self.corner = (512 * (4.5 - next(self.maps)), 256)

    def ingest_with_sdk(self, nodes):
        flags = sdk_flags(self.sdk_rounds)
        self.sdk_rounds += 1
        self.assertEqual(self.command("ingest", *flags, nodes=nodes).stderr, "")

    def send(self, number):
        batch = real_scan(number, self.corner)
        turns = itertools.count(number)

        def attempt():
            with contextlib.suppress(grpc.RpcError):
                return self.request(NODES[next(turns) % 3], "ingest", "Ingest", batch=batch)

        reply = eventually(attempt)
        self.assertFalse(reply.HasField("refusal"), reply)
        self.acknowledged.append((batch["source"], number))

    def feed_single_server(self):
        """Afterwards, so that its training takes no time from the cluster."""
        for number in range(self.sdk_rounds):
            self.ok("ingest", *sdk_flags(number))
        channel = self.channel()
        for _, number in self.acknowledged:
            next(ask(channel, "ingest", "Ingest", map="m", batch=real_scan(number, self.corner)))

    @contextlib.contextmanager
    def streaming(self, first):
        """A plain client goes round the nodes, and the SDK starts at `first`."""
        done = threading.Event()
        numbers, nodes = itertools.count(), sorted(NODES, key=lambda node: node != first)

        def repeat(work):
            while not done.wait(0.1):
                work()

        with ThreadPoolExecutor() as pool:
            works = lambda: self.send(next(numbers)), lambda: self.ingest_with_sdk(nodes)
            self.senders = [pool.submit(repeat, work) for work in works]
            try:
                self.await_progress()
                yield
                self.await_progress()
            finally:
                done.set()
        for sender in self.senders:
            sender.result()
        self.feed_single_server()
        self.assert_as_single_server()

    def await_progress(self):
        batches, rounds = len(self.acknowledged) + 6, self.sdk_rounds + 1

        def progressed():
            for sender in self.senders:
                self.assertFalse(sender.done() and sender.result())
            return len(self.acknowledged) >= batches and self.sdk_rounds > rounds

        eventually(progressed)

    def assert_as_single_server(self, nodes=NODES):
        """A node answers for its own shards, so asking each asks both replicas."""
        self.maxDiff = None
        low, high = (np.r_[self.corner, 0] + np.array([40, 40, 3]) * side for side in (-1, 1))
        wanted = view(self.channel(), low, high)
        listed = [batch[:2] for batch in wanted["batches"] if not batch[0].startswith("sdk")]
        self.assertEqual(sorted(listed), sorted(self.acknowledged))
        self.assertEqual(len(wanted["batches"]), len(listed) + 10 * self.sdk_rounds)
        self.assertGreater(wanted["tiles"][0], 500)
        origin = (-20, -20, -3), (20, 20, 3)
        wanted_at_origin = view(self.channel(), *origin)
        for node in nodes:
            eventually(lambda node=node: self.ready(node))
        for node in nodes:
            with connect(ADDRESSES[node], self.authority) as channel:
                self.assertEqual(view(channel, low, high, token=self.token), wanted, node)
                self.assertEqual(view(channel, *origin, token=self.token), wanted_at_origin, node)

    def test_a_killed_node(self):
        with self.streaming(first="node-1"):
            run("docker", "kill", self.container("node-1"))
            self.await_progress()
            answer = self.command("query", "--at=5,0,-1.7", "--json")
            self.assertEqual(json.loads(answer.stdout)["points"][0]["class"], "road")
            self.compose("start", "node-1")

        self.compose("kill", "node-2")
        self.assert_as_single_server(["node-1", "node-3"])
        self.compose("kill", "node-1")
        down = self.command("query", f"--at={self.corner[0] + 5},250,-1.7")
        self.assert_refused(down, "every replica of shard 5 is down")

    def test_killed_jetstream_leaders(self):
        def leader(event):
            said = {name: re.findall(f"^(\\S+) .*{event}", self.log(name), re.M) for name in nats}
            self.assertTrue(any(said.values()), event)
            return max(nats, key=lambda name: said[name][-1:])

        nats = "nats-1", "nats-2", "nats-3"
        with self.streaming(first="node-2"):
            for event in (
                "new stream leader for '.* > rvsm-log'",
                "Self is new .* metadata leader",
            ):
                old = leader(event)
                run("docker", "kill", self.container(old))
                self.await_progress()
                eventually(lambda old=old, event=event: leader(event) != old)
                self.compose("start", old)
                self.await_progress()

    def test_a_node_cut_off_the_network(self):
        container = self.container("node-3")
        networks = f"{PROJECT}_log", f"{PROJECT}_default"
        with self.streaming(first="node-3"):
            run("docker", "network", "disconnect", networks[0], container)
            self.await_progress()
            # Clients still reach it, and get nothing that is out of date.
            self.assert_refused(self.command("query", "--at=5,0,0", nodes=["node-3"]), "behind")
            self.assertFalse(self.ready("node-3"))
            run("docker", "network", "disconnect", networks[1], container)
            self.await_progress()
            for network in reversed(networks):
                run("docker", "network", "connect", "--alias=node-3", network, container)

    def test_a_wiped_disk(self):
        with self.streaming(first="node-2"):
            self.compose("kill", "node-2")
            self.compose("rm", "-f", "node-2")
            run("docker", "volume", "rm", f"{PROJECT}_data-2")
            self.await_progress()
            self.compose("up", "-d", "--no-deps", "node-2")
            eventually(lambda: self.ready("node-2"))
            self.assertEqual(self.log("node-2").count("copying a snapshot"), 2)

    def test_nats_is_closed_and_prometheus_sees_every_shard(self):
        def values(query):
            found = prometheus(SETTINGS["PROMETHEUS_PORT"], "query", query=query)["result"]
            return [float(one["value"][1]) for one in found]

        eventually(lambda: values("rvsm_shard_replicas") == [2] * 48)
        eventually(lambda: values("rvsm_node_ready") == [1] * 3)
        rules = prometheus(SETTINGS["PROMETHEUS_PORT"], "rules")["groups"]
        self.assertEqual(sorted(len(group["rules"]) for group in rules), [3, 5])
        mounts = f"-v={self.stack}:/etc/rvsm:ro", f"-v={ROOT}/tests/deploy:/t:ro"
        promtool = "--entrypoint=promtool", IMAGES["PROMETHEUS_IMAGE"], "test", "rules"
        docker_run(*mounts, *promtool, "/t/cluster_alerts.yml")

        nats = json.loads(run("docker", "inspect", self.container("nats-1")))[0]
        self.assertFalse(nats["HostConfig"]["PortBindings"])
        stranger = "rvsm serve --data=stranger --listen=127.0.0.1:0 --http=127.0.0.1:0 2>&1"
        for change, message in (
            ("echo rvsm:guess >guess; RVSM_NATS_CREDENTIALS=guess", "refused the credentials"),
            ("unset RVSM_NATS_CA;", "TLS with NATS failed"),
        ):
            script = f"{change} timeout 60 {stranger}; rm -rf guess stranger"
            self.assertIn(message, self.compose("exec", "-T", "node-1", "sh", "-c", script))


if __name__ == "__main__":
    unittest.main()
