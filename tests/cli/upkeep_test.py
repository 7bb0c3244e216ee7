"""Disk that must come back: deleted maps, stalled backups and old receipts."""

import os
import queue
import unittest
from pathlib import Path

import grpc
import numpy as np
from harness import ServedTest, api, call, eventually, rvsm
from map_views import ask
from small_disk import leave_free, mount

CLASSES = [{"name": "road", "labels": [40]}]


def batch(number, points=20000, source="rover", seed=0, **fields):
    """Random points in one tile, so that only the log is large."""
    xyz = np.random.default_rng([number, seed]).uniform(0, 1, (points, 3)).tobytes()
    sent = {"source": source, "id": number, "time_ns": number * 10**8, "map_points": {"xyz": xyz}}
    return sent | {"labels": [40] * points} | fields


class Upkeep(ServedTest):
    def start(self, *flags):
        self.disk = self.folder / "disk"
        if not self.disk.exists():
            mount(self, self.disk)
        super().start("--data", self.disk / "data", "--memory-mib", 256, *flags)

    def used_mib(self):
        """With the files that have no name any more."""
        room = os.statvfs(self.disk)
        return (room.f_blocks - room.f_bfree) * room.f_frsize / 2**20

    def create(self, name="m"):
        list(ask(self.channel(), "maps", "CreateMap", spec={"name": name, "classes": CLASSES}))

    def send(self, batches, name="m"):
        requests = [api("ingest").IngestRequest(map=name, batch=one) for one in batches]
        replies = call(self.channel(), "Ingest", *requests)
        return list(map(api("ingest").IngestResponse.FromString, replies))

    def assert_sound(self):
        self.stop()
        done = rvsm("check", "--data", self.disk / "data")
        self.assertEqual(done.returncode, 0, done.stdout)
        return done.stdout


class DeletedMaps(Upkeep):
    def backup(self):
        done = rvsm("backup", "--server", self.address, "--out", self.folder / "backup")
        self.assertEqual(done.returncode, 0, done.stderr)
        return (self.folder / "backup").read_bytes()

    def test_deleting_the_only_map_frees_a_full_disk(self):
        self.create()
        replies = self.send(map(batch, range(400)))
        self.assertIn("disk is full", replies[-1].refusal.message)
        self.assertGreater(self.used_mib(), 140)
        self.ok("delete")
        self.await_log("a deleted map's disk is free")
        self.assertLess(self.used_mib(), 1)
        self.create()
        self.assertEqual(self.send([batch(0)])[0].points.accepted, 20000)

    def test_its_scans_leave_the_next_backup_and_another_maps_stay_revisable(self):
        self.create(), self.create("gone")
        for number in range(80):
            self.send([batch(number)]), self.send([batch(number, seed=1)], "gone")
        list(
            ask(
                self.channel(),
                "revisions",
                "RetractBatches",
                map="gone",
                source="rover",
                times={"to_ns": 10**9},
            )
        )
        before = self.snapshot()

        def scans_in(backup, seed):
            return sum(batch(n, 2, seed=seed)["map_points"]["xyz"] in backup for n in range(80))

        self.assertGreater(scans_in(self.backup(), seed=1), 75)
        leave_free(self.disk, 30)
        list(ask(self.channel(), "maps", "DeleteMap", map="gone"))
        backup = self.backup()
        self.assertEqual((scans_in(backup, seed=0), scans_in(backup, seed=1)), (80, 0))
        self.assertLess(len(backup), 45 << 20)
        self.assertEqual(self.snapshot(), before)
        (self.disk / "filler").unlink()
        self.assertIn("80", self.ok("retract", "--source", "rover", "--all", "--wait"))
        self.assert_sound()

    def test_a_kill_does_not_leave_it_half_erased(self):
        self.create()
        self.send(map(batch, range(100)))
        self.ok("delete")
        self.server.kill()
        self.server.wait()
        self.start()
        eventually(lambda: self.used_mib() < 1)
        self.assertIn("0 maps", self.assert_sound())

    def test_an_open_stream_does_not_carry_on_into_a_new_map_of_the_same_name(self):
        self.create()
        requests = queue.Queue()
        self.addCleanup(requests.put, None)
        replies = self.channel().stream_stream("/rvsm.v1.MapService/Ingest")(
            iter(requests.get, None)
        )

        def send(number):
            request = api("ingest").IngestRequest(map="m", batch=batch(number, 10))
            requests.put(request.SerializeToString())
            return api("ingest").IngestResponse.FromString(next(replies))

        self.assertEqual(send(0).points.accepted, 10)
        self.ok("delete")
        self.create()
        for number in (1, 2):
            self.assertIn("deleted while this stream was open", send(number).refusal.message)
        self.assertEqual(self.info()["batches"], 0)
        self.assertEqual(self.send([batch(1, 10)])[0].points.accepted, 10)


class Backups(Upkeep):
    def test_a_reader_that_stalls_holds_no_new_files_and_is_ended(self):
        self.restart("--log-retention-mib", 16)
        self.create()
        self.send(map(batch, range(30)))
        options = [("grpc.enable_http_proxy", 0), ("grpc.http2.bdp_probe", 0)]
        pieces = call(
            self.enterContext(grpc.insecure_channel(self.address, options)), "Backup", b""
        )
        next(pieces)
        # These and their write-ahead log are twice the disk.
        for first in range(30, 430, 100):
            for reply in self.send(map(batch, range(first, first + 100))):
                self.assertEqual(reply.refusal.message, "")
        self.assertIn("left a reply unread for 20 s", self.await_log("ended a Backup call"))
        with self.assertRaises(grpc.RpcError):
            list(pieces)
        open_files = Path(f"/proc/{self.server.pid}/fd")
        eventually(lambda: max(int(one.name) for one in open_files.iterdir()) < 1024)


class Receipts(Upkeep):
    def listed(self, source):
        replies = ask(self.channel(), "revisions", "ListBatches", map="m", source=source)
        return sum(len(reply.batches) for reply in replies)

    def test_old_ones_are_forgotten_and_no_batch_counts_twice(self):
        settings = ("--max-receipts", 3000, "--log-retention-mib", 0)
        self.restart(*settings)
        self.create()
        ids = np.random.default_rng(0).integers(2**63, size=2000).tolist()
        sources = {
            "hashed": [batch(n, 1, "hashed", id=ids[n]) for n in range(2000)],
            "timeless": [batch(n, 1, "timeless", time_ns=0) for n in range(2000)],
            "quiet": [batch(n, 1, "quiet") for n in range(600)],
        }
        sources["hashed"][5]["time_ns"] = 2**62  # A clock that jumped far ahead once.
        for batches in sources.values():
            self.send(batches)
        self.restart(*settings)
        eventually(lambda: self.listed("") <= 3001)
        self.assertEqual([self.listed(source) for source in sources], [1201, 1200, 600])

        for source, batches in sources.items():
            replies = self.send(batches)
            self.assertEqual(sum(reply.duplicate for reply in replies), self.listed(source))
            for reply in replies:
                if not reply.duplicate:
                    self.assertEqual(reply.refusal.code, grpc.StatusCode.ALREADY_EXISTS.value[0])
                    self.assertIn("may have this batch already", reply.refusal.message)
        self.assertEqual(self.info()["batches"], 4600)

        new = [batch(2000, 1, "hashed", id=ids[0] + 1), batch(2000, 1, "timeless", time_ns=0)]
        self.assertEqual([reply.points.accepted for reply in self.send(new)], [1, 1])
        self.assert_refused(
            self.run_command("retract", "--source", "hashed", "--to", 1), "left the log"
        )
        self.assertIn("4602 batches", self.assert_sound())

    def test_sources_that_come_and_go_do_not_add_up(self):
        settings = ("--max-receipts", 1000, "--log-retention-mib", 0)
        self.restart(*settings)
        self.create()
        for run in range(10):
            self.send([batch(n, 1, f"run-{run}") for n in range(200)])
        self.restart(*settings)
        eventually(lambda: self.listed("") == 1000)
        self.assertEqual(self.listed("run-0"), 100)


if __name__ == "__main__":
    unittest.main()
