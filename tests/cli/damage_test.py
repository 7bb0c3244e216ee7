"""Lost and torn write-ahead logs, and what can be kept of a damaged store."""

import re
import shutil
import unittest

import numpy as np
from harness import KITTI, ROOT, ServedTest, rvsm, yard
from map_views import ask, box

PORTS = ("--listen", "127.0.0.1:0", "--http", "127.0.0.1:0")


class Damaged(ServedTest):
    def setUp(self):
        super().setUp()
        self.data = self.folder / "rvsm-data"

    def kill(self):
        self.server.kill()
        self.server.wait()

    def check(self):
        return rvsm("check", "--data", self.data)

    def salvage(self):
        done = rvsm("salvage", "--data", self.data, "--out", self.folder / "kept")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn("sound: ", done.stdout)
        return done.stdout


class WriteAheadLog(Damaged):
    def add(self, shift):
        self.ok("ingest", self.save("a.npy", yard() + [0, shift, 0, 0]), *KITTI)

    def log(self):
        return max((self.data / "db").glob("*.log"))

    def zero_the_last_pages(self):
        data = self.log().read_bytes()
        kept = (len(data) // 4096 - 2) * 4096
        self.log().write_bytes(data[:kept] + bytes(len(data) - kept))

    def three_batches_after_a_checkpoint(self):
        self.add(0)
        self.restart()
        for shift in (10, 20, 30):
            self.add(shift)
        self.kill()

    def assert_reported(self, message):
        self.assertIn(message, self.check().stdout)
        self.assert_refused(self.check(), "rvsm salvage")
        for _ in range(2):  # A refusal does not erase the signs of it.
            self.assert_refused(rvsm("serve", "--data", self.data, *PORTS), message)

    def test_a_deleted_one_is_reported_and_the_rest_can_be_kept(self):
        self.three_batches_after_a_checkpoint()
        self.log().unlink()
        self.assert_reported("is missing, and with it acknowledged changes")
        self.assertIn("lost the latest changes", self.salvage())
        self.start("--data", "kept")
        self.assertEqual(self.info()["batches"], 1)
        self.add(10)
        self.assertEqual(self.info()["points"], 2 * len(yard()))

    def test_what_follows_a_hole_in_it_is_not_salvaged(self):
        self.three_batches_after_a_checkpoint()
        data = bytearray(self.log().read_bytes())
        data[len(data) // 2] ^= 0x10
        self.log().write_bytes(data)
        self.assertIn("lost the latest changes", self.salvage())
        self.start("--data", "kept")
        self.assertEqual(self.info()["batches"], 2)

    def test_one_that_is_cut_short_is_reported(self):
        self.three_batches_after_a_checkpoint()
        self.log().write_bytes(self.log().read_bytes()[:1000])
        self.assert_reported("breaks off before the last acknowledged changes")

    def test_an_unacknowledged_tail_of_zeros_is_dropped(self):
        for batches, has_record in ((1, True), (2, False)):  # Format 1 has none.
            self.add(batches * 10)
            record = (self.data / "db/SYNCED").read_bytes()
            self.add(-10)
            self.kill()
            self.zero_the_last_pages()
            (self.data / "db/SYNCED").write_bytes(record if has_record else b"")
            self.assertIn("sound: 1 maps", self.check().stdout)
            self.start()
            self.assertEqual(self.info()["batches"], batches)

    def test_so_is_one_in_the_list_of_files(self):
        self.three_batches_after_a_checkpoint()
        (manifest,) = self.data.glob("db/MANIFEST-*")
        record = b"sum!" + (9000).to_bytes(2, "little") + b"\1" + b"x" * 1000 + bytes(8000)
        manifest.write_bytes(manifest.read_bytes() + record)
        self.start()
        self.assertEqual(self.info()["batches"], 4)

    def test_a_last_write_that_the_disk_lost_after_syncing_is_reported_and_the_server_starts(self):
        self.three_batches_after_a_checkpoint()
        self.zero_the_last_pages()
        self.assertIn("an acknowledged batch may be lost", self.check().stdout)
        self.start()
        self.assertIn("an acknowledged batch may be lost", "".join(self.first_lines))
        self.assertEqual(self.info()["batches"], 3)


class Salvaging(Damaged):
    """A hall of 160 m, with a floor in one layer of tiles and low beams in the next."""

    def setUp(self):
        super().setUp()
        x, y = np.mgrid[0.1:160:0.2, 0.1:16:0.2].reshape(2, -1)
        noise = np.random.default_rng(0).uniform(-0.01, 0.01, len(x))
        floor = np.c_[x, y, noise - 0.5, np.full(len(x), 40)]
        self.cloud = np.vstack([floor, (floor + [0, 0, 1.2, 10])[x % 4 < 2]])
        self.ok("ingest", self.save("hall.npy", self.cloud), *KITTI)
        self.before = self.answers()
        self.assertGreater((self.before[1] == 254).mean(), 0.4)
        self.stop()

    def answers(self):
        region = box((0, 0, -1), (160, 16, 0))
        replies = ask(
            self.channel(), "planning", "GetCostmap", map="m", box=region, resolution_m=0.2
        )
        cost = np.frombuffer(b"".join(reply.cost for reply in replies), "u1")
        return self.query(self.cloud[:, :3], "--field", "occupancy"), cost

    def evidence(self):
        (path,) = [
            f for f in self.data.glob("db/*.sst") if b"nameevidence" in f.read_bytes()[-2000:]
        ]
        return path

    def files(self):
        return {path: path.read_bytes() for path in self.data.rglob("*") if path.is_file()}

    def test_the_rest_is_kept_and_nothing_becomes_clear(self):
        sound = self.evidence().read_bytes()
        for places in ([0.2], [0.8], [0.01, 0.5, 0.97]):
            with self.subTest(places):
                data = bytearray(sound)
                for place in places:
                    data[int(len(data) * place)] ^= 0x10
                self.evidence().write_bytes(data)
                damaged = self.files()
                said = self.salvage()
                self.assertEqual(self.files(), damaged)
                self.assertIn(f"lost {len(places)} runs of tiles", said)
                self.assertNotIn("latest", said)
                self.assertRegex(said, r"left out [1-9]\d* tiles .* within x")

                self.start("--data", "kept")
                occupancy, cost = self.answers()
                known = ~np.isnan(occupancy)
                self.assertTrue(1 - 0.1 * len(places) < known.mean() < 1, known.mean())
                np.testing.assert_array_equal(occupancy[known], self.before[0][known])
                self.assertFalse(np.any((cost < 254) & (self.before[1] >= 254)))
                self.assertGreater((cost < 254).mean(), 0.3)

                self.ok("ingest", "hall.npy", "--source", "again", "--wait")
                np.testing.assert_array_equal(self.answers()[1], self.before[1])
                self.stop()
                shutil.rmtree(self.folder / "kept")

    def test_deleting_the_damaged_map_leaves_a_server_that_works(self):
        data = bytearray(self.evidence().read_bytes())
        data[len(data) // 2] ^= 0x10
        self.evidence().write_bytes(data)
        self.start()
        self.ok("delete")
        self.await_log("a deleted map's disk is free")
        self.ok("ingest", self.save("a.npy", yard()), *KITTI)
        self.assertEqual(self.info()["points"], len(yard()))

    def test_a_lost_file_of_evidence_leaves_an_unknown_map_and_its_class_table(self):
        self.evidence().unlink()
        self.assertIn("kept 0 tiles", self.salvage())
        self.start("--data", "kept")
        self.assertTrue(np.all(self.answers()[1] == 255))
        self.assert_refused(rvsm("salvage", "--data", self.data, "--out", self.data), "not empty")


class OlderFormat(Damaged):
    def test_a_sound_store_is_kept_whole(self):
        self.stop()
        self.data = shutil.copytree(ROOT / "tests/fixtures/format-1/store", self.folder / "old")
        totals = re.search(r"sound: .* batches", self.check().stdout)[0]
        self.assertIn(totals, self.salvage())
        self.start("--data", "kept")
        kept = self.snapshot()[1][1]
        self.restart("--data", "old")
        self.assertEqual(self.snapshot()[1][1], kept)


if __name__ == "__main__":
    unittest.main()
