"""A cluster answers as a single server does, and says so when it cannot."""

import json
import signal
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

import grpc
from clusters import HIGH, LOW, SPEC, YARD, ClusterTest, scan
from harness import KITTI, eventually, rvsm, write_sequence
from map_views import apply_round, ask, box


class Answers(ClusterTest):
    def test_every_node_answers_as_a_single_server_through_revisions_and_crashes(self):
        nodes = self.nodes(a="0,1", b="1,2", c="2,3", d="3,0", e="none")
        self.create(nodes[4])
        self.ingest(nodes, range(24))
        self.assert_same(*nodes)
        # Each node trains only its own tiles.
        tiles = [node.metric("rvsm_tiles")[0] for node in nodes]
        self.assertEqual((sum(tiles), tiles[4]), (2 * self.info()["tiles"], 0))

        # Far enough to leave some shards and enter others, and back.
        moved = self.correct(nodes[0], {1: (20, 3), 2: (0.5, -2), 19: (-4, 0)}, revision=2)
        self.assertEqual(moved.changed, 3)
        self.assertEqual(self.correct(nodes[4], {1: (9, 9), 3: (30, 0)}, revision=1).changed, 1)
        self.assertEqual(self.retract(nodes[2], 5, 8).changed, 4)
        self.ingest(nodes, range(4, 28))
        self.correct(nodes[1], {1: (1, 0), 6: (0, 0)})
        for node in nodes[:3]:
            node.kill()
        nodes[:3] = self.nodes(a="0,1", b="1,2", c="2,3")
        self.assert_same(*nodes)
        for node in nodes:
            node.stop()
            self.assertEqual(rvsm("check", "--data", node.log.with_suffix("")).returncode, 0)

    def test_a_long_correction_and_a_batch_of_several_messages(self):
        a, b = self.nodes(a="0,1", b="2,3")
        self.create(a)
        large = scan(1000)
        large["sensor_points"]["xyz"] *= 100
        large["labels"] *= 100
        self.assertEqual(self.both(a, "ingest", "Ingest", map="m", batch=large).id, 1000)
        self.both(b, "ingest", "Ingest", map="m", batch={"source": "rover", "id": 1001})
        self.ingest([a, b], range(70))
        poses = {number: (number % 20, 1) for number in [*range(70), 1000, 1001]}
        self.assertEqual(self.correct(b, poses).changed, 72)
        self.assert_same(a, b)

    def test_refusals_are_the_same_and_change_nothing(self):
        a, b = self.nodes(a="0,1", b="2,3")
        self.create(a)
        self.ingest([a], range(3))
        entries = self.stream().last_seq
        for batch in (scan(1) | {"time_ns": 5}, scan(9) | {"labels": [40]}, scan(9, source="")):
            self.assertTrue(self.both(b, "ingest", "Ingest", map="m", batch=batch).refusal.code)
        requests = [
            ("maps", "CreateMap", {"spec": SPEC | {"tile_size_m": 2}}),
            ("maps", "DeleteMap", {"map": "other"}),
            ("revisions", "CorrectPoses", {"map": "m", "source": "rover", "poses": [{"id": 1}]}),
        ]
        for part, method, fields in requests:
            errors = []
            for server in (self, b):
                with self.assertRaises(grpc.RpcError) as caught:
                    list(ask(server.channel(), part, method, **fields))
                errors.append((caught.exception.code(), caught.exception.details()))
            self.assertEqual(*errors)
        self.assertEqual(self.stream().last_seq, entries)

    def test_a_deleted_map_is_gone_everywhere_and_its_name_is_free(self):
        a, b = self.nodes(a="0,1", b="2,3")
        self.create(a)
        self.ingest([a, b], range(8))
        self.both(b, "maps", "DeleteMap", map="m")
        self.assertEqual(list(self.both(a, "maps", "ListMaps").maps), [])
        self.create(b)
        self.ingest([a, b], range(5, 12))
        self.assert_same(a, b)

    def test_what_one_node_acknowledged_another_answers_at_once(self):
        a, b, c = self.nodes(a="none", b="all", c="none")
        self.create(a)
        for number in range(30):
            batch = scan(0) | {"id": number}
            batch["sensor_points"]["map_from_sensor"][7] = 50 * number
            next(ask(a.channel(), "ingest", "Ingest", map="m", batch=batch))
            self.assertEqual(self.occupancy(c, YARD[::5][-1, :3] + [0, 50 * number, 0]), [2])

    def test_nodes_that_race_agree_on_one_winner(self):
        nodes = self.nodes(a="0,1", b="2,3", c="all")
        start = threading.Barrier(3)

        def race(index):
            channel = nodes[index].channel()
            start.wait()
            list(ask(channel, "maps", "CreateMap", spec=SPEC))
            list(ask(channel, "maps", "CreateMap", spec=SPEC | {"name": f"own-{index}"}))
            replies = []
            for number in range(20):
                batch = scan(number) | ({"time_ns": index} if number % 2 else {})
                start.wait()
                replies += ask(channel, "ingest", "Ingest", map="m", batch=batch)
            return ["refused" if one.refusal.code else f"{one.duplicate}" for one in replies]

        with ThreadPoolExecutor(3) as pool:
            outcomes = [sorted(three) for three in zip(*pool.map(race, range(3)), strict=True)]
        self.assertEqual(
            outcomes, [["False", "True", "True"], ["False", "refused", "refused"]] * 10
        )
        for node in nodes:
            maps = next(ask(node.channel(), "maps", "ListMaps")).maps
            self.assertEqual([one.batches for one in maps], [20, 0, 0, 0])

    def test_a_watch_and_the_viewer_follow_changes_across_a_failover(self):
        a, b, c = self.nodes(a="0,1", b="2,3", c="0")
        self.create(a)
        region = {"map": "m", "box": box(LOW, HIGH), "occupancy": True}
        watch, seen = ask(c.channel(), "watch", "Watch", **region), {}

        def assert_follows():
            self.both(c, "ingest", "WaitUntilTrained", map="m")
            wanted = apply_round(ask(self.channel(), "watch", "Watch", **region), {})
            eventually(lambda: apply_round(watch, seen) == wanted)

        def status(since):
            return json.loads(c.get(f"/viewer/status?map=m&since={since}")[1])

        self.ingest([a], range(4))
        assert_follows()
        before = status(0)
        self.assertEqual([one["name"] for one in before["sources"]], ["rover"])
        self.ingest([a], [20])
        after = status(before["stamp"])
        self.assertFalse(after["whole"])
        self.assertNotIn([4, 0], before["columns"])
        self.assertIn([4, 0], after["columns"])

        (spare,) = self.nodes(d="1-3")
        b.kill()
        self.ingest([spare], range(4, 12))
        a.process.send_signal(signal.SIGSTOP)
        self.retract(c, 0, 2)
        assert_follows()


class Faults(ClusterTest):
    def test_a_shard_with_no_replica_is_an_error_and_loses_no_batch(self):
        a, b = self.nodes(a="0-2", b="3")
        self.create(a)
        self.ingest([a], range(20))
        b.kill()
        self.assertEqual(
            self.occupancy(a, (1.05, 0.05, 0.1)), self.occupancy(self, (1.05, 0.05, 0.1))
        )
        across = "--box=0,-3,-1,30,3,3"
        for command in (
            ["query", "--at=24,0,0.1"],
            ["query", "--at=24,0,50", "--field=occupancy"],
            ["grid", across, "--resolution=1", "--out=grid.csv"],
            ["costmap", across, "--out=costmap.png"],
            ["path", "--through=0,0,0 30,0,0", "--radius=1"],
            ["raycast", "--ray=0,0,50,1,0,0"],
            ["watch", across],
            ["ingest", write_sequence(self.folder / "s", [0]), "--source=late", "--wait"],
        ):
            with self.subTest(command[0]):
                done = rvsm(*command, "--map=m", "--server", a.address, cwd=self.folder)
                self.assert_refused(done, "every replica of shard 3 is down")
        self.ok("ingest", self.folder / "s", "--source=late")
        place = ("--map=m", "--server", a.address)
        done = rvsm("export", "--out=m.ply", *place, cwd=self.folder)
        self.assert_refused(done, "no node answers for shards 3")
        done = rvsm("info", "--json", *place)
        self.assertEqual(json.loads(done.stdout)["unavailable_shards"], [3])
        self.assertIn("warning", done.stderr)
        eventually(lambda: a.replicas() == [1, 1, 1, 0])

        self.ingest([a], range(20, 40))
        self.correct(a, {0: (22, 0)})
        self.assert_same(a, *self.nodes(b="3"))

    def test_a_batch_counts_once_after_half_a_publish_and_beyond_the_duplicate_window(self):
        self.nats.kill()
        cut = "{user: cut, password: b, permissions: {publish: {deny: rvsm.log.batch}}}"
        self.start_nats(f"authorization {{users: [{{user: whole, password: a}}, {cut}]}}")
        login = {"user": "whole", "password": "a"}
        a = self.launch("a", "0,1", "--nats-credentials", self.write("1", "whole:a")).ready()
        b = self.launch("b", "2,3", "--nats-credentials", self.write("2", "cut:b")).ready()
        self.create(a)

        def parts():
            return sum(self.stream(f"rvsm-shard-{n}", **login).messages for n in range(4))

        unanswered = ask(b.channel(), "ingest", "Ingest", map="m", batch=scan(3))
        eventually(parts)
        b.kill()
        with self.assertRaises(grpc.RpcError):
            next(unanswered)
        self.assertEqual(next(ask(a.channel(), "maps", "ListMaps")).maps[0].batches, 0)
        self.ingest([a], range(8))

        async def repeat(streams):
            """With no id for NATS to know them by."""
            for sequence in range(2, 10):
                message = await streams.get_msg("rvsm-log", sequence)
                self.assertFalse((await streams.publish(message.subject, message.data)).duplicate)

        self.jetstream(repeat, **login)
        self.ingest([a], range(8))
        self.assert_same(a, self.launch("b", "2,3", "--nats-credentials=1").ready())

    def test_without_nats_a_node_is_not_ready_and_then_recovers(self):
        (a,) = self.nodes(a="all")
        self.create(a)
        self.ingest([a], range(5))
        self.nats.kill()
        with self.assertRaises(grpc.RpcError) as caught:
            self.occupancy(a, (0, 0, 0))
        self.assertEqual(caught.exception.code(), grpc.StatusCode.UNAVAILABLE)
        self.assertEqual((a.get("/readyz")[0], a.get("/healthz")[0]), (503, 200))
        late, unwanted = self.launch("b", "0"), self.launch("c", "0")
        unwanted.await_log("waiting for NATS")
        unwanted.stop()
        self.start_nats()
        eventually(lambda: a.get("/readyz")[0] == 200)
        self.ingest([a, late.ready()], range(5, 10))
        self.assert_same(a, late)

    def test_a_batch_that_no_stream_answers_for_is_not_refused_for_good(self):
        """To a publisher, this is what an election looks like."""

        def listen_on(prefix):
            async def update(streams):
                for shard in range(4):
                    config = (await streams.stream_info(f"rvsm-shard-{shard}")).config
                    config.subjects = [prefix + config.subjects[0].removeprefix("away.")]
                    await streams.update_stream(config)

            self.jetstream(update)

        (a,) = self.nodes(a="all")
        self.create(a)
        listen_on("away.")
        with self.assertRaises(grpc.RpcError) as caught:
            next(ask(a.channel(), "ingest", "Ingest", map="m", batch=scan(0)))
        self.assertEqual(caught.exception.code(), grpc.StatusCode.UNAVAILABLE)
        listen_on("")
        self.ingest([a], range(5))
        self.assert_same(a)

    def test_a_full_log_refuses_batches_and_queries_go_on(self):
        self.nats.kill()
        self.start_nats(limits="max_file_store: 300000")
        (a,) = self.nodes(a="all")
        self.create(a)
        for number in range(100):
            reply = next(ask(a.channel(), "ingest", "Ingest", map="m", batch=scan(number)))
            if reply.refusal.code:
                break
            next(ask(self.channel(), "ingest", "Ingest", map="m", batch=scan(number)))
        self.assertEqual(reply.refusal.code, grpc.StatusCode.RESOURCE_EXHAUSTED.value[0])
        self.assertIn("NATS is full", reply.refusal.message)
        self.assert_same(a)

    def test_commands_fail_over_between_addresses(self):
        a, b, c = self.nodes(a="all", b="all", c="all")
        sequence = write_sequence(self.folder / "s", [0, 1, 2, 3, 4, 5, 6] * 30)
        for i in range(7, 210):
            for part in ("velodyne/{:06}.bin", "labels/{:06}.label"):
                (sequence / part.format(i)).write_bytes(
                    (sequence / part.format(i % 7)).read_bytes()
                )
        place = ("--map=m", f"--server={a.address}, {b.address},{c.address}")
        with ThreadPoolExecutor() as pool:
            ingest = pool.submit(rvsm, "ingest", sequence, *place, *KITTI)
            for node, batches in ((a, 10), (b, 60)):
                eventually(lambda least=batches: sum(c.metric("rvsm_batches_total")) > least)
                node.kill()
        self.assertEqual(ingest.result().stderr, "")
        self.ok("ingest", sequence, *KITTI)
        self.assertEqual(json.loads(rvsm("info", "--json", *place).stdout), self.info())
        c.kill()
        done = rvsm("info", *place)
        self.assertEqual([done.stderr.count(node.address) for node in (a, b, c)], [1, 1, 1])


if __name__ == "__main__":
    unittest.main()
