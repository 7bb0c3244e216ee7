"""Nodes come and go, the log is trimmed, and stores move in and out, with nothing lost."""

import itertools
import shutil
import signal
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

import grpc
from clusters import HIGH, LAYOUT, LOW, SPEC, ClusterTest, Node, pose, scan
from harness import ROOT, api, eventually, rvsm
from map_views import ask, view


class Trimmed(ClusterTest):
    flags = ("--log-retention-mib=1",)  # About 45 scans.

    def setUp(self):
        super().setUp()
        self.numbers = itertools.count()

    def more(self, nodes, count):
        numbers = list(itertools.islice(self.numbers, count))
        self.ingest(nodes, numbers)
        return numbers

    def trim_past_all_so_far(self, nodes):
        last = self.stream().last_seq
        eventually(lambda: self.more(nodes, 1) and self.stream().first_seq > last)

    def test_an_empty_or_outdated_node_takes_a_snapshot_and_can_still_revise(self):
        a, b, c = self.nodes(a="0-2", b="2,3,0", c="1,3")
        self.create(a)
        self.more([a, b], 8)
        self.correct(b, {1: (25, 2)})
        self.retract(c, 2, 3)
        self.trim_past_all_so_far([a, b, c])
        with self.assertRaises(grpc.RpcError) as caught:
            poses = [{"id": 0, "map_from_sensor": pose(3)}]
            next(
                ask(a.channel(), "revisions", "CorrectPoses", map="m", source="rover", poses=poses)
            )
        self.assertEqual(caught.exception.code(), grpc.StatusCode.FAILED_PRECONDITION)

        b.kill()
        shutil.rmtree(self.folder / "b")
        recent = self.more([a, c], 4)
        self.correct(a, {recent[0]: (-3, 1)})
        (b,) = self.nodes(b="2,3,0")
        self.assertEqual(b.log.read_text().count("copying a snapshot"), 2)
        self.correct(b, {recent[0]: (16, 0), recent[1]: (24, -2)})
        self.retract(b, recent[2], recent[2])
        self.ingest([b], range(5))  # Repeats, of batches that have left the log.
        a.kill()
        self.assert_same(b, c)

        self.trim_past_all_so_far([b, c])
        (a,) = self.nodes(a="0-2")
        self.assertIn("this node needs a snapshot", a.log.read_text())
        c.stop()
        self.assert_same(a, b)
        for node in (a, b):
            node.stop()
            self.assertEqual(rvsm("check", "--data", node.log.with_suffix("")).returncode, 0)
        self.assertLess(sum(self.stream(f"rvsm-shard-{n}").bytes for n in range(4)), 2 << 20)

    def test_the_log_is_kept_for_a_shard_with_no_replica_running(self):
        a, b = self.nodes(a="0-2", b="3")
        self.create(a)
        self.trim_past_all_so_far([a, b])
        b.stop()
        first = self.stream().first_seq
        self.more([a], 60)
        eventually(lambda: a.metric("rvsm_log_bytes") < [1 << 20])
        impostor = self.launch("c", "3")
        impostor.await_log("no node has shards 3 to give")
        self.assertEqual(impostor.get("/readyz")[0], 503)
        self.assertEqual(self.stream().first_seq, first)
        (b,) = self.nodes(b="3")
        self.assertNotIn("snapshot", b.log.read_text())
        self.assert_same(a, b, impostor.ready())
        eventually(lambda: self.stream().first_seq > first)

    def test_adding_a_node_by_the_manual_fails_no_request(self):
        nodes = dict(zip("ab", self.nodes(a="all", b="all"), strict=True))
        (gate,) = self.nodes(gate="none")
        self.create(gate)
        self.trim_past_all_so_far([gate])
        done = threading.Event()

        def work():
            rounds = 0
            while not done.wait(0.05):
                self.more([gate], 1)
                row = [(x + 0.05, 0.05, 0.1) for x in range(-6, 42)]
                self.assertEqual(self.occupancy(gate, *row), self.occupancy(self, *row))
                rounds += 1
            return rounds

        with ThreadPoolExecutor() as pool:
            working = pool.submit(work)
            try:
                (nodes["c"],) = self.nodes(c="0-2")
                for name, shards in (("a", "2,3"), ("b", "0,1,3")):
                    nodes[name].stop()
                    (nodes[name],) = self.nodes(**{name: shards})
            finally:
                done.set()
        self.assertGreater(working.result(), 5)
        self.assertEqual(gate.replicas(), [2, 2, 2, 2])
        self.assert_same(*nodes.values())
        tiles = sum(node.metric("rvsm_tiles")[0] for node in nodes.values())
        self.assertEqual(tiles, 2 * self.info()["tiles"])

        # And taking one away.
        for name in "ab":
            nodes[name].stop()
            (nodes[name],) = self.nodes(**{name: "all"})
        nodes["c"].stop()
        nodes["b"].stop()
        self.assert_same(nodes["a"])

    def test_a_node_keeps_a_shard_that_no_other_has(self):
        (a,) = self.nodes(a="all")
        self.create(a)
        self.trim_past_all_so_far([a])
        a.stop()
        a = self.launch("a", "0,1")
        a.await_log("only this node has shards 2-3")
        a.stop()
        self.assert_same(*self.nodes(a="all"))

    def test_a_node_gives_no_shard_up_to_one_that_the_log_has_left_behind(self):
        b, c = self.nodes(b="all", c="3")
        self.create(b)
        c.process.send_signal(signal.SIGSTOP)
        for _ in range(2):
            self.trim_past_all_so_far([b])
        b.stop()
        b = self.launch("b", "0-2")
        b.await_log("only this node has shards 3")
        c.process.send_signal(signal.SIGCONT)
        c.await_log("waiting for a snapshot")
        b.stop()
        (b,) = self.nodes(b="all")
        eventually(lambda: c.get("/readyz")[0] == 200)
        self.assert_same(b, c)


class Moving(ClusterTest):
    def assert_cannot_serve(self, node, message):
        self.assertEqual(node.process.wait(), 1)
        self.assertIn(message, node.log.read_text())

    def test_a_single_store_goes_into_a_cluster_and_a_backup_comes_out(self):
        old = Node(self, "old").ready()
        self.create(old)
        self.ingest([old], range(20))
        self.correct(old, {3: (22, 1)})
        self.retract(old, 5, 6)
        old.kill()
        self.assert_cannot_serve(self.launch("old", "all"), "give --adopt")
        self.assert_cannot_serve(self.launch("old", "0", "--adopt"), "needs --shards all")

        (a,) = self.nodes(a="0,1")  # It finds out that the log is not all there is.
        old = self.launch("old", "all", "--adopt").ready()
        (b,) = self.nodes(b="2,3")
        eventually(lambda: old.replicas() == [2, 2, 2, 2])
        self.assert_same(old)
        old.stop()
        eventually(lambda: a.get("/readyz")[0] == 200)
        self.ingest([a, b], range(15, 30))
        self.correct(b, {25: (0, 0)})
        self.assert_same(a, b)

        self.assert_refused(rvsm("backup", "--out=x", "--server", a.address), "--shards all")
        old = self.launch("old", "all", "--adopt").ready()
        self.ingest([a], range(30, 34))
        backup = self.folder / "maps.backup"
        self.assertEqual(rvsm("backup", "--out", backup, "--server", old.address).returncode, 0)
        for name in ("alone", "anew", "late"):
            self.assertEqual(rvsm("restore", backup, "--data", self.folder / name).returncode, 0)
        self.assert_cannot_serve(Node(self, "alone"), "is that of a cluster's node")
        self.assert_cannot_serve(self.launch("anew", "all", "--cluster-name=new"), "does not have")
        alone = Node(self, "alone", "--adopt").ready()
        anew = self.launch("anew", "all", "--cluster-name=new", "--adopt").ready()
        self.assert_same(alone, anew, self.launch("c", "1", "--cluster-name=new").ready())
        late = self.launch("late", "all", "--cluster-name=new", "--adopt")
        self.assert_cannot_serve(late, "never had a map")
        self.assert_same(self.launch("late", "all").ready())

        self.ingest([alone], [40])
        self.correct(alone, {31: (9, 0), 40: (3, 3)})
        self.assertEqual(view(alone.channel(), LOW, HIGH), view(self.channel(), LOW, HIGH))
        a.stop()
        self.assert_cannot_serve(Node(self, "a", "--adopt"), "has only shards 0-1")

    def test_a_log_and_a_node_of_format_one_open_whole(self):
        self.nats.kill()
        shutil.rmtree(self.folder / "nats")
        shutil.unpack_archive(ROOT / "tests/fixtures/format-1/cluster.tar.xz", self.folder)
        self.start_nats()
        self.flags = ("--log-retention-hours=1e6",)
        nodes = self.nodes(a="0,1", b="2,3")
        self.create_twin_of_format_one()
        for number, x, y in ((0, 0, 0), (5, 20, 1), (10, 13, 0.9), (15, 19.5, 0)):
            batch = scan(number)
            batch["sensor_points"]["map_from_sensor"] = pose(x, y)
            next(ask(self.channel(), "ingest", "Ingest", map="m", batch=batch))
        self.assertEqual(
            self.run_command("retract", "--source=rover", "--from=1", "--to=1").stderr, ""
        )
        self.assertEqual(len(next(ask(nodes[0].channel(), "maps", "ListMaps")).maps), 1)
        # Format 1's rays crossed slightly other voxels. The surface still shows what is occupied.
        self.assert_same(*nodes, occupancy=False)
        self.assertEqual(self.correct(nodes[1], {0: (9, 2)}).changed, 1)
        self.assert_same(*nodes, occupancy=False)

    def test_a_node_stops_at_an_entry_with_a_field_from_a_newer_release(self):
        (a,) = self.nodes(a="all")
        self.create(a)

        def field(number, value):
            return bytes([number << 3 | 2, len(value)]) + value

        # An entry that creates map 1, with a setting that no release has yet.
        spec = api("maps").MapSpec(**SPEC | {"name": "n"}).SerializeToString() + field(15, b"new")
        entry = field(2, b"\x08\x01" + field(2, spec))
        self.jetstream(lambda streams: streams.publish("rvsm.log.command", entry))
        a.await_log("an entry from a newer rvsm; upgrade this node")
        self.assertEqual(a.metric("rvsm_log_lag_entries"), [1])
        self.assertNotIn('map="n"', a.get("/metrics")[1])

    def test_a_node_refuses_a_log_that_is_not_its_own_or_is_newer(self):
        (a,) = self.nodes(a="all")
        self.create(a)
        self.ingest([a], range(8))
        for flag in LAYOUT:
            name, number = flag.split("=")
            layout = f"--nats=127.0.0.1:{self.port}", "--shards=0", f"{name}={2 * int(number)}"
            self.assert_cannot_serve(Node(self, "b", *layout), f"created with {name} {number}")

        async def set_format(streams, version):
            config = (await streams.stream_info("rvsm-log")).config
            config.metadata["rvsm.format"] = version
            await streams.update_stream(config)

        self.jetstream(lambda streams: set_format(streams, "2"))
        self.assert_cannot_serve(self.launch("b", "0"), "has format 2")
        self.nats.kill()
        shutil.rmtree(self.folder / "nats")
        self.start_nats()
        self.nodes(b="0")
        self.assert_cannot_serve(a, "whose log this NATS does not have")
        self.assert_same(self.launch("a", "all", "--adopt").ready())


if __name__ == "__main__":
    unittest.main()
