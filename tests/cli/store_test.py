"""Backups, damage, and stores of released formats."""

import concurrent.futures
import os
import shutil
import unittest

import numpy as np
from harness import ROOT, ServedTest, rvsm, write_sequence, yard

FIXTURES = ROOT / "tests/fixtures"


def flip(path, fraction):
    data = bytearray(path.read_bytes())
    data[int(len(data) * fraction)] ^= 0x10
    path.write_bytes(data)


class Stored(ServedTest):
    def setUp(self):
        super().setUp()
        self.data = self.folder / "rvsm-data"
        self.sequence = write_sequence(self.folder / "sequence", [0, 1, 2])
        self.ok("ingest", self.sequence, "--classes", "semantic-kitti")
        self.before = self.snapshot()

    def check(self):
        return rvsm("check", "--data", self.data)

    def table(self, folder, name):
        """The one file of a table. Each holds its table's name among its properties."""
        mark = b"name" + name.encode()
        (path,) = [f for f in (self.data / folder).glob("*.sst") if mark in f.read_bytes()[-2000:]]
        return path

    def backup(self, name):
        done = rvsm("backup", "--server", self.address, "--out", self.folder / name)
        self.assertEqual(done.returncode, 0, done.stderr)
        return self.folder / name


class Backup(Stored):
    def test_a_backup_taken_during_ingest_restores_to_whole_batches(self):
        long = write_sequence(self.folder / "long", np.arange(300) % 3)
        with concurrent.futures.ThreadPoolExecutor() as pool:
            sending = pool.submit(self.ok, "ingest", long, "--source", "late")
            while (acknowledged := self.info()["batches"]) < 20:
                pass
            backup = self.backup("backup")
            sending.result()
        final = self.snapshot()
        self.assertEqual(backup.stat().st_mode & 0o777, 0o600)
        self.assertIn("sound: 1 maps", rvsm("check", "--backup", backup).stdout)
        self.assert_refused(rvsm("restore", backup, "--data", self.data), "is not empty")
        self.assertEqual(rvsm("restore", backup, "--data", self.folder / "new").returncode, 0)
        self.restart("--data", "new")
        self.assertGreaterEqual(self.info()["batches"], acknowledged)
        self.ok("ingest", long, "--source", "late")
        self.assertEqual(self.snapshot(), final)

    def test_a_restored_map_is_the_same_and_can_still_be_revised(self):
        self.ok("ingest", self.save("bad.npy", yard() + [1, 0, 0, 0]), "--source", "bad")
        self.assertEqual(
            rvsm("restore", self.backup("b"), "--data", self.folder / "new").stderr, ""
        )
        self.restart("--data", "new")
        self.ok("retract", "--source", "bad", "--all")
        self.assertEqual(self.snapshot(), self.before)

    def test_a_damaged_or_short_backup_is_refused_and_leaves_nothing(self):
        backup, new = self.backup("backup"), self.folder / "new"
        whole = backup.read_bytes()
        for data, message in [
            (whole[:-10], "is cut short"),
            (whole[:5000] + bytes([whole[5000] ^ 1]) + whole[5001:], "is damaged in the piece at"),
            (whole.replace(b"backup 1", b"backup 2", 1), "newer rvsm"),
            (b"hello", "not a file from `rvsm backup`"),
        ]:
            backup.write_bytes(data)
            self.assert_refused(rvsm("restore", backup, "--data", new), message)
            self.assertEqual(os.listdir(new), [])


class Damage(Stored):
    def test_check_passes_a_sound_store_without_touching_it(self):
        self.assert_refused(self.check(), "locked by another server")
        self.server.kill()
        self.server.wait()
        files = {path: path.stat().st_mtime_ns for path in self.data.rglob("*")}
        self.assertIn("sound: 1 maps, 3 batches (3 revisable)", self.check().stdout)
        self.assertEqual({path: path.stat().st_mtime_ns for path in self.data.rglob("*")}, files)
        self.assert_refused(rvsm("check", "--data", self.sequence), "not an rvsm data folder")

    def test_damaged_or_lost_submaps_are_trained_again(self):
        harms = [
            lambda folder: flip(self.table(folder, "submaps"), 0.2),
            lambda folder: os.truncate(self.table(folder, "submaps"), 100),
            lambda folder: self.table(folder, "submaps").unlink(),
            lambda folder: shutil.rmtree(self.data / folder),
        ]
        for i, harm in enumerate(harms):
            self.stop()
            self.assertEqual(self.check().returncode, 0)
            harm(f"submaps-{i}")
            self.assert_refused(self.check(), "only submaps are damaged")
            self.start()
            self.assertEqual(self.snapshot(), self.before)
            self.assertEqual(self.metric("rvsm_submap_repairs_total"), 1)
        self.assertEqual(sorted(os.listdir(self.data)), ["FORMAT", "db", "submaps-4"])

    def test_damaged_evidence_is_reported_and_not_served(self):
        self.stop()
        flip(self.table("db", "evidence"), 0.1)
        self.assertIn("damaged: evidence of map m", self.check().stdout)
        self.start()
        points = ("--points", self.save("in.npy", yard()[:, :3]), "--out", "out.npy")
        refused = self.run_command("query", *points, "--field", "occupancy")
        self.assert_refused(refused, "the store is damaged")
        refused = self.run_command("ingest", self.save("a.npy", yard()))
        self.assert_refused(refused, "the store is damaged")

    def test_a_damaged_log_is_reported_to_check_and_to_a_correction(self):
        self.stop()
        flip(self.table("db", "log"), 0.5)
        done = self.check()
        self.assert_refused(done, "restore an earlier backup")
        self.assertIn("damaged: log of map m: batch", done.stdout)
        self.start()
        refused = self.run_command("correct", write_sequence(self.sequence, [5, 6, 7]))
        self.assert_refused(refused, "the store is damaged")
        self.assertEqual(self.snapshot(), self.before)

    def test_damage_to_acknowledged_batches_after_a_crash_stops_the_server(self):
        self.server.kill()
        self.server.wait()
        (log,) = (self.data / "db").glob("*.log")
        flip(log, 0.3)
        self.assert_refused(self.check(), "restore an earlier backup")
        ports = ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]
        self.assert_refused(rvsm("serve", "--data", self.data, *ports), "the store is damaged")


class FormatOne(ServedTest):
    """tests/fixtures/README.md says what these hold."""

    fixtures = FIXTURES / "format-1"
    voxel_size = 0.4

    def evidence(self):
        """Without what varies with the CPU or improves with releases: classes, and free space."""
        info, _ = self.snapshot()
        places = np.random.default_rng(0).uniform([-1, -5, 0], [13, 5, 3], (3000, 3))
        occupancy = self.query(np.vstack([places, yard()[:, :3]]), "--field", "occupancy")
        self.assertGreater((occupancy < 0.5).sum(), 500)
        return info["points"], info["tiles"], info["bounds"], (occupancy > 0.5).tobytes()

    def assert_whole(self):
        self.assertIn("1 maps, 4 batches", rvsm("check", "--data", self.folder / "old").stdout)
        self.restart("--data", "old")
        states = [row.split(",")[3] for row in self.ok("batches").splitlines()[1:]]
        self.assertEqual(states, ["retracted"] + ["revisable"] * 4)
        old = self.evidence()
        self.assertEqual(old[0], sum(len(yard()[i::7]) for i in range(4)))
        self.assertEqual(list(self.query([[5, 0, 0.1], [10.1, 0, 1.5]]).argmax(axis=1)), [0, 1])
        sequence = write_sequence(self.folder / "sequence", [0, 1, 2, 3])
        self.ok("retract", "--source", "files", "--from", 0.25)
        revised = self.evidence()

        # Today's server makes the same of the same batches.
        self.ok("delete")
        settings = "--classes", FIXTURES / "classes.csv", "--voxel-size", self.voxel_size
        self.ok("ingest", sequence, *settings, "--compact")
        self.assertEqual(self.evidence(), old)
        self.ok("retract", "--source", "files", "--from", 0.25)
        self.assertEqual(self.evidence(), revised)

    def restart(self, *flags):
        super().restart(*flags, "--log-retention-hours", 1e6)

    def test_a_store_opens_whole(self):
        shutil.copytree(self.fixtures / "store", self.folder / "old")
        self.assert_whole()

    def test_a_backup_restores_whole(self):
        rvsm("restore", self.fixtures / "store.backup", "--data", self.folder / "old")
        self.assert_whole()


class FormatTwo(FormatOne):
    fixtures = FIXTURES / "format-2"
    voxel_size = 0.2


if __name__ == "__main__":
    unittest.main()
