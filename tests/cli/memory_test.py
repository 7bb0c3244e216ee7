"""Requests of every kind stay within --memory-mib, however many come at once."""

import concurrent.futures
import itertools
import os
import time
import unittest
import urllib.request

import grpc
import numpy as np
from harness import KITTI, ServedTest, api, call, eventually, yard
from map_views import apply_round, ask, box, connect

SETTING = 256
RANDOM = np.random.default_rng(0)


def cloud(number, xyz, source="s"):
    points = {"xyz": np.asarray(xyz, "f8").tobytes()}
    return {"source": source, "id": number, "map_points": points, "labels": [40] * len(xyz)}


class Memory(ServedTest):
    def start(self):
        super().start("--memory-mib", SETTING, "--trainers", 1)
        self.ok("ingest", self.save("yard.npy", yard()), *KITTI, "--origin", "0,0,1.7")

    def tearDown(self):
        eventually(lambda: self.metric("rvsm_request_memory_bytes") == 0)
        if "RVSM_SANITIZED" not in os.environ:  # A sanitizer's own memory would count too.
            self.assertLess(self.peak_mib(), 1.15 * SETTING)

    def at_once(self, count, part, method, **fields):
        """Each call's bytes of replies, or the message that it was refused with."""
        request = getattr(api(part), f"{method}Request")(map="m", **fields).SerializeToString()

        def one(number):
            start = time.monotonic()
            try:
                with connect(self.address) as channel:
                    return sum(map(len, call(channel, method, request)))
            except grpc.RpcError as error:
                self.assertEqual(error.code(), grpc.StatusCode.RESOURCE_EXHAUSTED, error.details())
                waited_its_minute = time.monotonic() - start > 59  # As on a slow machine.
                return one(number) if waited_its_minute else error.details()

        with concurrent.futures.ThreadPoolExecutor(count) as pool:
            return list(pool.map(one, range(count)))

    def assert_all_served(self, outcomes):
        self.assertEqual({type(outcome) for outcome in outcomes}, {int}, outcomes)

    def test_the_largest_costmaps_wait_their_turn_while_ingest_and_small_queries_go_on(self):
        region = box((-200, -200, -1), (200, 200, 1))
        with concurrent.futures.ThreadPoolExecutor() as pool:
            costmaps = pool.submit(
                self.at_once, 16, "planning", "GetCostmap", box=region, resolution_m=0.2
            )
            eventually(lambda: self.metric("rvsm_waiting_requests") > 8)
            for number in range(3):
                batch = cloud(number, RANDOM.uniform([20, 0, 0], [60, 40, 0.1], (60000, 3)))
                reply = next(ask(self.channel(), "ingest", "Ingest", map="m", batch=batch))
                self.assertEqual(reply.points.accepted, 60000)
            near = box((0, -4, -1), (12, 4, 1))
            self.assert_all_served(
                self.at_once(4, "planning", "GetCostmap", box=near, resolution_m=0.2)
            )
            self.assertGreater(self.metric("rvsm_waiting_requests"), 0)
            self.assert_all_served(costmaps.result())

    def test_crowds_of_every_other_query_are_served(self):
        region, fields = box((-2, -6, -1), (14, 6, 4)), {"detail": 4, "occupancy": True}
        places = RANDOM.uniform(0, 10, (100_000, 3))
        spheres = np.c_[np.cumsum(RANDOM.normal(0, 0.01, (400_000, 3)), 0), np.full(400_000, 0.1)]
        for count, part, method, request in (
            (40, "query", "QueryPoints", {"xyz": places[:40_000].tobytes(), "fields": fields}),
            (40, "query", "QueryGrid", {"box": region, "resolution_m": 0.25, "fields": fields}),
            (40, "query", "QuerySurface", {"box": region, "resolution_m": 0.05, "fields": fields}),
            (40, "query", "QueryMesh", {"box": region, "fields": fields}),
            (40, "distance", "QueryDistances", {"xyz": places[:40_000].tobytes()}),
            (40, "distance", "QueryDistanceGrid", {"box": region, "resolution_m": 0.2}),
            (
                6,
                "planning",
                "CastRays",
                {"rays": np.c_[places, places - 5].tobytes(), "max_range_m": 1000},
            ),
            (
                2,
                "distance",
                "CheckTrajectories",
                {"spheres": spheres.tobytes(), "sphere_counts": np.uint32(400_000).tobytes()},
            ),
        ):
            with self.subTest(method):
                self.assert_all_served(self.at_once(count, part, method, **request))

    def test_the_largest_messages_are_served_or_refused(self):
        xyz = RANDOM.uniform(100, 104, (2_700_000, 3)).tobytes()
        self.assert_all_served(self.at_once(1, "query", "QueryPoints", xyz=xyz))
        self.at_once(10, "query", "QueryPoints", xyz=xyz)
        self.assertEqual(self.query([[5, 0, 0.1]]).argmax(), 8)

    def test_the_viewer_waits_too(self):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def get(route):
            with direct.open(
                f"http://{self.http}/viewer/{route}&map=m&box=-99,-99,0,99,99,1"
            ) as reply:
                return len(reply.read())

        with concurrent.futures.ThreadPoolExecutor(6) as pool:
            self.assertGreater(min(pool.map(get, ["costmap?", "slice?reach=2&without=0"] * 3)), 0)

    def test_a_batch_that_cannot_fit_is_refused_by_name_and_smaller_ones_take_turns(self):
        def send(number, xyz):
            with connect(self.address) as channel:
                batch = cloud(number, xyz, f"s{number}")
                return next(ask(channel, "ingest", "Ingest", map="m", batch=batch))

        for xyz in (RANDOM.uniform(-30, 30, (2_000_000, 3)), RANDOM.uniform(-78, 78, (200_000, 3))):
            refusal = send(0, xyz).refusal
            self.assertEqual(refusal.code, grpc.StatusCode.RESOURCE_EXHAUSTED.value[0])
            self.assertTrue(refusal.too_large)
            self.assertRegex(refusal.message, r"needs \d+ MiB of memory.* raise --memory-mib")
        self.assertEqual(self.info()["batches"], 1)
        clouds = [
            RANDOM.uniform([50 * n, 0, 0], [50 * n + 40, 40, 1], (400_000, 3)) for n in range(4)
        ]
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            for reply in pool.map(send, itertools.count(1), clouds):
                self.assertEqual(reply.points.accepted, 400_000, reply.refusal)

    def test_a_reader_that_stalls_is_ended_once_others_need_its_memory(self):
        fields = {"box": box((-200, -200, -1), (200, 200, 1)), "resolution_m": 0.2}
        options = [("grpc.enable_http_proxy", 0), ("grpc.http2.bdp_probe", 0)]
        channel = self.enterContext(grpc.insecure_channel(self.address, options))
        stalled = ask(channel, "planning", "GetCostmap", map="m", **fields)
        next(stalled)
        self.assert_all_served(self.at_once(1, "planning", "GetCostmap", **fields))
        self.assertIn("memory that other requests wait for", self.await_log("ended a GetCostmap"))
        with self.assertRaises(grpc.RpcError):
            list(stalled)

    def test_watchers_past_their_share_are_refused(self):
        request = api("watch").WatchRequest(map="m", box=box((-200, -200, -8), (200, 200, 8)))
        with connect(self.address) as channel, self.assertRaises(grpc.RpcError) as caught:
            watches = []
            for _ in range(100):
                watches.append(call(channel, "Watch", request))
                apply_round(map(api("watch").WatchResponse.FromString, watches[-1]), {})
        self.assertIn("watches and backups have used up their 32 MiB", caught.exception.details())
        self.assertGreater(len(watches), 10)

    def test_the_longest_paths_are_checked_or_refused_by_their_work(self):
        along = np.linspace([0, 0, 0.1], [9999, 0, 0.1], 100_000).tobytes()
        self.assert_all_served(
            self.at_once(1, "planning", "CheckPath", waypoints=along, radius_m=1)
        )
        with self.assertRaises(grpc.RpcError) as caught:
            wide = {"waypoints": along, "radius_m": 25, "max_clearance_m": 25}
            list(ask(self.channel(), "planning", "CheckPath", map="m", **wide))
        self.assertIn("the limit is 50000000. Check it in parts", caught.exception.details())


if __name__ == "__main__":
    unittest.main()
