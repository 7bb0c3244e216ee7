"""Three NATS servers, with the deployment's settings for storage, run out of room."""

import os
import re
import unittest
from unittest import mock

import grpc
from clusters import NATS_SERVER, SPEC, ClusterTest, Node, Process, scan
from harness import ROOT, eventually, free_port
from map_views import ask

DEPLOYMENT = ROOT / "deploy/cluster"
LIMIT = 1_000_000
NEAR = (1.05, 0.05, 0.1)  # In shard 0.
PLACES = [(x + 0.05, 0.05, z) for x in range(30) for z in (0.1, 1)]


class FullLog(ClusterTest):
    def start_nats(self):
        self.ports, self.routes = (
            [self.port, free_port(), free_port()],
            [free_port() for _ in "123"],
        )
        self.servers = [self.start_server(index, LIMIT) for index in range(3)]

    def start_server(self, index, limit):
        storage = re.search(
            r"^jetstream {.*?^}", (DEPLOYMENT / "nats.conf").read_text(), re.M | re.S
        )
        routes = ", ".join(f"nats://127.0.0.1:{port}" for port in self.routes)
        config = (
            f"server_name: nats-{index}\nlisten: 127.0.0.1:{self.ports[index]}\n"
            f"cluster {{name: c, listen: 127.0.0.1:{self.routes[index]}, routes: [{routes}]}}\n"
        ) + storage[0].replace("/data", f"nats-{index}")
        command = [NATS_SERVER, "-c", self.write(f"nats-{index}.conf", config)]
        with mock.patch.dict(os.environ, NATS_MAX_FILE_STORE=str(limit)):
            server = Process(self, f"nats-{index}", command)
        server.await_log("Server is ready")
        return server

    def launch(self, name, shards):
        servers = ",".join(f"127.0.0.1:{port}" for port in self.ports)
        layout = "--shard-count=2", "--region-tiles=8"
        return Node(self, name, f"--nats={servers}", f"--shards={shards}", *layout)

    def offer(self, node, number):
        """Returns the refusal, if there is one. Otherwise the single server gets the batch too."""
        reply = next(ask(node.channel(), "ingest", "Ingest", map="m", batch=scan(number)))
        if reply.refusal.code:
            self.assertEqual(reply.refusal.code, grpc.StatusCode.RESOURCE_EXHAUSTED.value[0])
            return reply.refusal.message
        next(ask(self.channel(), "ingest", "Ingest", map="m", batch=scan(number)))
        return None

    def test_queries_and_commands_go_on_and_ingest_resumes_by_itself(self):
        a, b, c = self.nodes(a="0", b="0", c="1")
        self.create(a)
        self.both(a, "maps", "CreateMap", spec=SPEC | {"name": "spare"})
        c.stop()  # With a shard down, the log cannot be trimmed.
        eventually(lambda: a.replicas() == b.replicas() == [2, 0])
        for number in range(200):
            if refusal := self.offer((a, b)[number % 2], number):
                break
        self.assertIn("NATS is full", refusal)
        held = sum(self.stream(f"rvsm-{name}").bytes for name in ("log", "shard-0", "shard-1"))
        self.assertTrue(0.75 * LIMIT < held < LIMIT, held)
        eventually(lambda: self.occupancy(a, NEAR) == self.occupancy(self, NEAR))
        self.both(b, "maps", "DeleteMap", map="spare")
        self.assertEqual(self.correct(a, {0: (2, 0)}).changed, 1)

        (c,) = self.nodes(c="1")
        for later in range(number, number * 4 // 3):  # More than NATS could hold untrimmed.
            eventually(lambda later=later: not self.offer((a, b, c)[later % 3], later))
        self.assertEqual(next(ask(c.channel(), "maps", "ListMaps")).maps[0].batches, later + 1)
        self.both(c, "ingest", "WaitUntilTrained", map="m")
        self.assertEqual(self.occupancy(c, *PLACES), self.occupancy(self, *PLACES))
        self.assertIn("settled early", "".join(node.log.read_text() for node in (a, b, c)))
        for server in self.servers:
            self.assertNotIn("limits exceeded", server.log.read_text())

    def test_the_deployment_gives_nats_twice_the_retention(self):
        compose = (DEPLOYMENT / "docker-compose.yml").read_text()
        settings = dict(re.findall(r"^(\w+)=(.*)", (DEPLOYMENT / ".env").read_text(), re.M))
        limit, retention_mib = settings["NATS_MAX_FILE_STORE"], settings["LOG_RETENTION_MIB"]
        self.assertIn(f"NATS_MAX_FILE_STORE: ${{NATS_MAX_FILE_STORE:-{limit}}}", compose)
        self.servers[0].kill()
        said = self.start_server(0, limit).log.read_text()
        self.assertRegex(said, rf"Max Storage: +{2 * int(retention_mib) / 1024:.2f} GB")


if __name__ == "__main__":
    unittest.main()
