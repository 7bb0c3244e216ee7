"""Work that must not grow with the number of watchers, or with a place's history."""

import contextlib
import os
import queue
import time
import unittest
from pathlib import Path

import numpy as np
from harness import KITTI, ServedTest, api, call, yard
from map_views import apply_round, ask, box, connect

IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]


def wake_ups(process):
    """Of all its threads so far."""
    lines = []
    for task in Path(f"/proc/{process.pid}/task").iterdir():
        with contextlib.suppress(OSError):
            lines += (task / "status").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith("voluntary_ctxt"))


def watch(test, address, region):
    """The replies, and a queue for further requests."""
    requests = queue.Queue()
    test.addCleanup(requests.put, None)
    fields = {"occupancy": True, "occupancy_encoding": 2, "surface_encoding": 1}
    requests.put(api("watch").WatchRequest(map="m", box=region, **fields))
    sent = (request.SerializeToString() for request in iter(requests.get, None))
    replies = test.enterContext(connect(address)).stream_stream("/rvsm.v1.MapService/Watch")(sent)
    return map(api("watch").WatchResponse.FromString, replies), requests


def assert_idle_watchers_sleep(test, address, process):
    """Counted in heartbeats, in each of which a watcher that polled would wake 20 times or more."""

    def wake_ups_in_two_heartbeats(watches):
        before, start = wake_ups(process), time.monotonic()
        for replies in watches * 2:
            test.assertEqual(apply_round(replies, {}), {})
        return (wake_ups(process) - before) / (time.monotonic() - start)

    region, watches, rates = box((0, -4, 0), (12, 4, 3)), [], []
    for count in (1, 30):
        watches += [watch(test, address, region)[0] for _ in range(count)]
        for replies in watches:
            apply_round(replies, {})
        rates.append(min(wake_ups_in_two_heartbeats(watches) for _ in range(2)))
    if "RVSM_SANITIZED" not in os.environ:  # ThreadSanitizer's stand-ins for locks do poll.
        test.assertLess((rates[1] - rates[0]) / 30, 10)


class Watchers(ServedTest):
    def setUp(self):
        super().setUp()
        self.ok("ingest", self.save("a.npy", yard()), *KITTI, "--origin", "0,0,1.7")

    def test_idle_ones_sleep(self):
        assert_idle_watchers_sleep(self, self.address, self.server)

    def test_a_changed_tile_is_encoded_once_for_all(self):
        watches = [watch(self, self.address, box((0, -4, 0), (12, 4, 3)))[0] for _ in range(20)]
        held = [apply_round(replies, {}) for replies in watches]
        parts = sum(key[3] != "submap" for key in held[0])
        self.assertGreater(parts, 10)
        self.assertEqual(self.metric("rvsm_watch_encodings_total"), parts)
        before = held[0][0, 0, 0, "surface"]
        self.ok("ingest", self.save("b.npy", [[2, 2, 2, 50]]), "--wait")
        for replies, tiles in zip(watches, held, strict=True):
            while tiles[0, 0, 0, "surface"] == before:
                apply_round(replies, tiles)
        self.assertEqual(self.metric("rvsm_watch_encodings_total"), parts + 2)


class Corrections(ServedTest):
    def test_the_newest_scan_is_corrected_without_replaying_the_places_history(self):
        spec = {"name": "m", "classes": [{"name": "road", "labels": [40]}]}
        list(ask(self.channel(), "maps", "CreateMap", spec=spec))
        xyz = (yard()[::200, :3] - [0, 0, 1.7]).astype("f4")
        points = {"map_from_sensor": IDENTITY, "xyz": xyz.tobytes()}
        for first in (0, 500):
            batches = (
                {
                    "source": "s",
                    "id": n,
                    "time_ns": n,
                    "sensor_points": points,
                    "labels": [40] * len(xyz),
                }
                for n in range(first, first + 500)
            )
            requests = [api("ingest").IngestRequest(map="m", batch=batch) for batch in batches]
            list(call(self.channel(), "Ingest", *requests))
            if first:  # One that replays the history must not make the next do so.
                old = [{"id": 0, "map_from_sensor": IDENTITY[:11] + [0.01]}]
                list(
                    ask(self.channel(), "revisions", "CorrectPoses", map="m", source="s", poses=old)
                )
                self.snapshot()
            before = self.metric('rvsm_replayed_batches_total{map="m"}')
            poses = [{"id": first + 499, "map_from_sensor": IDENTITY[:11] + [1]}]
            list(ask(self.channel(), "revisions", "CorrectPoses", map="m", source="s", poses=poses))
            self.snapshot()
            replayed = self.metric('rvsm_replayed_batches_total{map="m"}') - before
            self.assertTrue(1 <= replayed <= 8, replayed)
            np.testing.assert_array_less(0.5, self.query(xyz + [0, 0, 1], "--field", "occupancy"))


if __name__ == "__main__":
    unittest.main()
