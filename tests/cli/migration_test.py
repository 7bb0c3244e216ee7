"""A store of an older format is migrated whole, or is left as it was."""

import contextlib
import itertools
import os
import shutil
import signal
import subprocess
import unittest

import small_disk
from harness import BUILD, ROOT, ServedTest, rvsm, skip_all
from map_views import connect, view

PORTS = ("--listen", "127.0.0.1:0", "--http", "127.0.0.1:0")
KEEP_THE_LOG = ("--log-retention-hours", "1e6")
POWER_LOSS = f"LD_PRELOAD={BUILD}/tests/librvsm_power_loss.so"

if not shutil.which("strace"):
    skip_all("there is no strace; ./dev test installs it")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Migration(ServedTest):
    def setUp(self):
        super().setUp()
        self.stop()
        self.old = self.copy_of_format_one(self.folder / "old")

    def copy_of_format_one(self, path):
        shutil.rmtree(path, ignore_errors=True)
        return shutil.copytree(ROOT / "tests/fixtures/format-1/store", path)

    def served_view(self, data):
        self.start("--data", data, *KEEP_THE_LOG)
        with connect(self.address) as channel:
            seen = view(channel, (-1, -5, -1), (13, 5, 4))
        self.server.kill()
        self.server.wait()
        return seen

    def is_killed_while_starting(self, call, count, *options):
        """Starts a server on the old store, which is killed as it makes that call."""
        inject = f"inject={call}:signal=KILL:when={count}"
        strace = ["strace", "-o", os.devnull, "-e", f"trace={call}", "-e", inject, *options]
        serve = [BUILD / "rvsm", "serve", "--data", self.old, *PORTS, *KEEP_THE_LOG]
        with subprocess.Popen(
            strace + serve, stderr=subprocess.PIPE, text=True, start_new_session=True
        ) as traced:
            said = list(itertools.takewhile(lambda line: "serving" not in line, traced.stderr))
            self.assertNotIn(" error ", "".join(said))
            with contextlib.suppress(ProcessLookupError):
                os.killpg(traced.pid, signal.SIGKILL)
            traced.stderr.read()  # Until the server has gone, and with it its lock.
        return not any("using" in line for line in said)

    def assert_survives_a_kill_at_each(self, calls, *options):
        wanted = self.served_view(self.old)
        self.assertEqual((self.old / "FORMAT").read_text(), "rvsm 2\n")
        untouched = contents(self.copy_of_format_one(self.old) / "db")
        formats = []
        for call in calls:
            for count in itertools.count(1):
                self.copy_of_format_one(self.old)
                if not self.is_killed_while_starting(call, count, *options):
                    break
                with self.subTest(call=call, count=count):
                    formats.append((self.old / "FORMAT").read_text())
                    if formats[-1] == "rvsm 1\n":  # The older release would open it.
                        self.assertTrue(contents(self.old / "db") == untouched)
                    self.assertIn("1 maps, 4 batches", rvsm("check", "--data", self.old).stdout)
                    self.assertEqual(self.served_view(self.old), wanted)
        self.assertEqual(set(formats), {"rvsm 1\n", "rvsm 2\n"})
        self.assertGreater(len(formats), 15)

    def test_a_kill_at_any_step_loses_nothing(self):
        self.assert_survives_a_kill_at_each(["fsync", "fdatasync", "/^rename", "/^unlink"])

    def test_a_power_loss_at_any_step_loses_nothing(self):
        # What was not synced is never written, so each write is one state of the disk.
        self.assert_survives_a_kill_at_each(["write"], "-E", POWER_LOSS)

    def assert_refused_untouched(self, data, cause):
        before = contents(data)
        done = rvsm("serve", "--data", data, *PORTS)
        self.assert_refused(done, "cannot be migrated from format 1 and is left as it was")
        self.assertIn(cause, done.stderr)
        self.assertTrue(contents(data) == before)

    def test_a_damaged_store_is_left_for_the_older_release(self):
        (table,) = [f for f in self.old.glob("db/*.sst") if b"namecells" in f.read_bytes()[-2000:]]
        data = bytearray(table.read_bytes())
        data[len(data) // 10] ^= 0x10
        table.write_bytes(data)
        self.assert_refused_untouched(self.old, "the store is damaged")

    def test_a_store_is_migrated_only_once_its_disk_has_room(self):
        disk = self.folder / "disk"
        small_disk.mount(self, disk)
        data = self.copy_of_format_one(disk / "old")
        small_disk.leave_free(disk, 1)
        self.assert_refused_untouched(data, "MiB free on its disk")
        (disk / "filler").unlink()
        self.assertEqual(self.served_view(data), self.served_view(self.old))


if __name__ == "__main__":
    unittest.main()
