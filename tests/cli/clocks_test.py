"""Sources whose clocks are ahead or behind."""

import time
import unittest

import numpy as np
from harness import ServedTest, rvsm
from map_views import ask
from wrong_clocks import CRATE, EPOCH_NS, YEAR_NS, crate_is_there, facing, see_crate, see_wall


class Clocks(ServedTest):
    def setUp(self):
        super().setUp()
        spec = {"name": "m", "classes": [{"name": "wall", "labels": [50]}]}
        list(ask(self.channel(), "maps", "CreateMap", spec=spec))

    def warnings(self):
        series = 'rvsm_clock_warnings_total{{direction="{}",map="m"}}'
        return [self.metric(series.format(direction)) for direction in ("ahead", "behind")]

    def test_scans_from_the_future_do_not_clear_what_is_seen_after_they_arrived(self):
        future_ns = time.time_ns() + YEAR_NS
        for reply in see_wall(self, future_ns):
            self.assertIn("clock is ahead", reply.clock_warning)
        self.assertEqual(see_crate(self, time.time_ns()).clock_warning, "")
        self.assertEqual(self.warnings(), [6, 0])
        self.assertTrue(crate_is_there(self))

        self.server.kill()
        self.server.wait()
        self.assertEqual(rvsm("check", "--data", self.folder / "rvsm-data").returncode, 0)
        self.start()
        self.assertTrue(crate_is_there(self))
        for reply in see_wall(self, future_ns):
            self.assertEqual((reply.duplicate, reply.clock_warning), (True, ""))

        # A retraction goes by the time that was sent, and rebuilds the tiles from the log.
        times = {"from_ns": future_ns, "to_ns": future_ns}
        fields = {"map": "m", "source": "one", "times": times}
        (reply,) = ask(self.channel(), "revisions", "RetractBatches", **fields)
        self.assertEqual(reply.batches.changed, 1)
        list(ask(self.channel(), "ingest", "WaitUntilTrained", map="m"))
        self.assertTrue(crate_is_there(self))

    def test_a_clock_ahead_within_the_tolerance_gets_no_warning(self):
        self.assertEqual(see_crate(self, time.time_ns() + 2 * 10**9).clock_warning, "")

    def test_the_latest_and_the_earliest_time_are_taken(self):
        self.assertIn("clock is ahead", see_crate(self, 2**63 - 1).clock_warning)
        see_crate(self, -(2**63), "three")
        self.assertTrue(crate_is_there(self))

    def test_a_clock_that_counts_from_boot_gets_a_warning(self):
        see_wall(self, EPOCH_NS)
        self.assertIn("clock is behind", see_crate(self, 100 * 10**9).clock_warning)
        self.assertEqual(self.warnings(), [0, 1])

    def test_an_old_recording_that_agrees_with_the_map_gets_none(self):
        see_wall(self, EPOCH_NS)
        replies = see_wall(self, EPOCH_NS - YEAR_NS, "archive")
        self.assertEqual({reply.clock_warning for reply in replies}, {""})
        self.assertEqual(self.warnings(), [0, 0])

    def test_the_command_line_warns_once_and_names_start_time(self):
        see_wall(self, EPOCH_NS)
        points = facing(CRATE[0])
        (self.folder / "scans").mkdir()
        for i in range(3):
            self.save(f"scans/{i}.npy", np.c_[points, np.full(len(points), 50)])
        self.write("scans/poses.txt", "".join(f"{i} 0 0 1.7 0 0 0 1\n" for i in range(3)))
        for flags, cause in (((), "clock is behind"), (("--start-time", 4e9), "clock is ahead")):
            done = self.run_command("ingest", "scans", *flags)
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertRegex(done.stderr, f"^warning: 3 of 3 batches .*{cause}.*--start-time.*\n$")


if __name__ == "__main__":
    unittest.main()
