"""Clusters of processes on loopback, beside a single server that gives the right answers."""

import asyncio
import re
import shutil
import subprocess
import urllib.error
import urllib.request

import numpy as np
from harness import BUILD, ServedTest, eventually, free_port, needs, skip_all, yard
from map_views import ask, connect, view, without_planning

needs("nats")
import nats  # noqa: E402

NATS_SERVER = shutil.which("nats-server")
if not NATS_SERVER:
    skip_all("there is no nats-server; ./dev test installs it")

# Regions are 8 m wide, so a scan of the yard is in several, and a row of them in every shard.
SPEC = {
    "name": "m",
    "tile_size_m": 1,
    "classes": [{"name": "road", "labels": [40]}, {"name": "wall", "labels": [50]}],
}
FORMAT_ONE_GEOMETRY = {"voxel_size_m": 0.1, "free_range_m": 10}  # What SPEC meant then.
LAYOUT = ("--shard-count=4", "--region-tiles=8", "--nats-replicas=1")
LOW, HIGH = (-6, -7, -1), (42, 9, 4)
YARD = yard()


def pose(x, y=0.0):
    return [1, 0, 0, x, 0, 1, 0, y, 0, 0, 1, 1.7]


def scan(number, source="rover"):
    """Scans overlap, and each sees through where the one before it saw the wall."""
    cloud = YARD[number % 5 :: 5]
    points = {
        "map_from_sensor": pose(number * 1.3 % 27, number % 3 * 0.9),
        "xyz": (cloud[:, :3] - [0, 0, 1.7]).astype("f4").tobytes(),
    }
    batch = {"source": source, "id": number, "time_ns": number * 10**8, "sensor_points": points}
    return batch | {"labels": cloud[:, 3].astype(int).tolist()}


class Process:
    def __init__(self, test, name, command):
        self.log = test.folder / f"{name}.log"
        with open(self.log, "w") as log:
            self.process = subprocess.Popen(list(map(str, command)), stderr=log, cwd=test.folder)
        test.addCleanup(self.kill)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        assert self.process.wait() == 0, self.log.read_text()

    def await_log(self, text):
        def logged():
            running = self.process.poll() is None
            assert text in self.log.read_text() or running, self.log.read_text()
            return text in self.log.read_text()

        eventually(logged)


class Node(Process):
    def __init__(self, test, name, *flags):
        self.address, self.http = (f"127.0.0.1:{free_port()}" for _ in range(2))
        place = ["--data", name, "--listen", self.address, "--http", self.http]
        command = [test.build / "rvsm", "serve", *place, "--trainers=1", *flags]
        super().__init__(test, name, command)
        self.test = test

    def ready(self):
        self.await_log("serving")
        return self

    def channel(self):
        return self.test.enterContext(connect(self.address))

    def get(self, route):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"http://{self.http}{route}") as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def metric(self, name):
        return [
            float(value)
            for value in re.findall(rf"^{name}(?:{{.*}})? (.*)", self.get("/metrics")[1], re.M)
        ]

    def replicas(self):
        lines = re.findall(r'^rvsm_shard_replicas{shard="(.)"} (.)', self.get("/metrics")[1], re.M)
        return [int(count) for _, count in sorted(lines)]


class ClusterTest(ServedTest):
    """`self` is the single server. The changes below go to it and to a node."""

    flags = ()  # Of every node.
    build = BUILD  # Whose rvsm the next node runs.
    format_one = False  # Whether the nodes' map is.

    def setUp(self):
        super().setUp()
        self.port = free_port()
        self.start_nats()

    def start_nats(self, config="", limits=""):
        text = f"listen: 127.0.0.1:{self.port}\njetstream {{store_dir: nats, {limits}}}\n{config}"
        self.nats = Process(self, "nats", [NATS_SERVER, "-c", self.write("nats.conf", text)])
        self.nats.await_log("Server is ready")

    def launch(self, name, shards, *flags):
        cluster = (
            f"--nats=127.0.0.1:{self.port}",
            f"--shards={shards}",
            f"--node-name={name}",
            *LAYOUT,
        )
        return Node(self, name, *cluster, *self.flags, *flags)

    def nodes(self, **shards):
        return [node.ready() for node in [self.launch(*one) for one in shards.items()]]

    def both(self, node, part, method, **fields):
        replies = [list(ask(to.channel(), part, method, **fields)) for to in (self, node)]
        self.assertEqual(*replies)
        return replies[0][0]

    def create(self, node):
        self.both(node, "maps", "CreateMap", spec=SPEC)

    def create_twin_of_format_one(self, **settings):
        """On the single server, which must spell out the geometry that such a map has."""
        spec = SPEC | FORMAT_ONE_GEOMETRY | settings
        list(ask(self.channel(), "maps", "CreateMap", spec=spec))
        self.format_one = True

    def ingest(self, nodes, numbers, source="rover"):
        for number in numbers:
            node = nodes[number % len(nodes)]
            reply = self.both(node, "ingest", "Ingest", map="m", batch=scan(number, source))
            self.assertFalse(reply.HasField("refusal"), reply)

    def correct(self, node, poses, **fields):
        poses = [{"id": number, "map_from_sensor": pose(*at)} for number, at in poses.items()]
        fields |= {"map": "m", "source": "rover", "poses": poses}
        return self.both(node, "revisions", "CorrectPoses", **fields).batches

    def retract(self, node, first, last):
        times = {"from_ns": first * 10**8, "to_ns": last * 10**8}
        fields = {"map": "m", "source": "rover", "times": times}
        return self.both(node, "revisions", "RetractBatches", **fields).batches

    def assert_same(self, *nodes, occupancy=True, least_tiles=100):
        self.maxDiff = None

        def seen_by(server):
            seen = view(server.channel(), LOW, HIGH, occupancy=occupancy, released=self.format_one)
            if not self.format_one:
                return seen
            spelt_out = r" *(free_range_m|voxel_size_m|clock_tolerance_s): .*\n"
            return without_planning(seen) | {"info": re.sub(spelt_out, "", seen["info"])}

        wanted = seen_by(self)
        self.assertGreater(wanted["tiles"][0], least_tiles)
        for node in nodes:
            self.assertEqual(seen_by(node), wanted, node.log.read_text())

    def occupancy(self, node, *points):
        fields = {"detail": 1, "occupancy": True}
        xyz = np.array(points, float).tobytes()
        replies = ask(node.channel(), "query", "QueryPoints", map="m", xyz=xyz, fields=fields)
        return list(next(replies).answers.occupancy)

    def jetstream(self, work, **login):
        """Runs `work`, a coroutine function, on another client of NATS."""

        async def run():
            client = await nats.connect(f"127.0.0.1:{self.port}", **login)
            try:
                return await work(client.jetstream())
            finally:
                await client.close()

        return asyncio.run(run())

    def stream(self, name="rvsm-log", **login):
        return self.jetstream(lambda streams: streams.stream_info(name), **login).state
