import unittest

from harness import ServedTest, eventually, write_sequence, yard

CLASSES = ("--classes", "semantic-kitti")


class Revise(ServedTest):
    def ingest(self, xs, *flags):
        return self.ok("ingest", write_sequence(self.folder / f"of{len(xs)}", xs), *CLASSES, *flags)

    def map_of(self, xs, *flags):
        self.ingest(xs, *flags)
        snapshot = self.snapshot()
        self.ok("delete")
        return snapshot

    def test_a_sequence_with_revised_poses_gives_the_map_of_one_sent_right(self):
        for flags in ([], ["--compact"]):
            right = self.map_of([0, 1, 2], *flags)
            self.ingest([0, 2, 2], *flags)
            self.assertNotEqual(self.snapshot(), right)
            sequence = write_sequence(self.folder / "of3", [0, 1, 2])
            self.assertEqual(
                self.ok("correct", sequence, "--wait"),
                "corrected 1 batches\n2 batches needed no change\n",
            )
            self.assertEqual(self.snapshot(), right)
            refused = self.run_command("correct", sequence, "--start-time", 5)
            self.assert_refused(refused, "no batch of source files with time 5.000000000")
            self.ok("delete")

    def test_a_recording_moves_its_own_scans_and_not_others_of_the_same_time_and_size(self):
        def xs():
            return sorted(float(row.split(",")[8]) for row in self.ok("batches").splitlines()[1:])

        self.ingest([0, 1])
        self.ok("ingest", write_sequence(self.folder / "far", [500, 501], yard() + [0, 1, 0, 0]))
        self.assertEqual(xs(), [0, 1, 500, 501])
        revised = write_sequence(self.folder / "of2", [2, 3])
        self.assertEqual(self.ok("correct", revised), "corrected 2 batches\n")
        self.assertEqual(xs(), [2, 3, 500, 501])
        self.ingest([70, 71])  # The very same points, elsewhere.
        self.assert_refused(self.run_command("correct", revised), "which have different poses")
        self.assertEqual(xs(), [2, 3, 70, 71, 500, 501])

    def test_the_list_of_batches_can_be_edited_and_sent_back_however_it_was_saved(self):
        right = self.map_of([0, 1, 2])
        self.ingest([0, 1, 2.5], "--source", "rover")
        rows = self.ok("batches").replace(",2.5,", ",2,")
        last = rows.splitlines()[-1].split(",")
        self.assertEqual(last[2:4], ["0.200000000", "revisable"])
        forms = [
            rows.encode(),
            rows.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
            ("Loop closure\n" + rows.replace(",", "\t")).encode("utf-16"),
            " ".join([last[1], *last[5:]]).encode(),
        ]
        for i, form in enumerate(forms):
            (self.folder / "poses.csv").write_bytes(form)
            out = self.ok("correct", "poses.csv", "--source", "rover")
            self.assertIn("corrected 1" if i == 0 else "corrected 0", out)
        self.assertEqual(self.snapshot(), right)
        for text, message in [
            ("1 0 0 0 0 1 0 0 0 0 1 0", "line 1: expected a batch id and 12 numbers"),
            ("1.2E+19 1 0 0 0 0 1 0 0 0 0 1 0", '"1.2E+19" is not a batch id'),
            ("7 2 0 0 0 0 1 0 0 0 0 1 0", "not a rigid motion"),
            ("7 1 0 0 0 0 1 0 0 0 0 1 0", "no batch 7 of source files"),
        ]:
            (self.folder / "poses.csv").write_text(text)
            self.assert_refused(self.run_command("correct", "poses.csv"), message)

    def test_retracted_batches_leave_no_trace_and_stay_out(self):
        start = ("--start-time", 1_700_000_000)
        right = self.map_of([0, 1], *start)
        self.ingest([0, 1, 50, 60], *start)
        retract = ("retract", "--source", "files")
        self.assert_refused(self.run_command(*retract), "or else --all")
        self.assertEqual(self.run_command(*retract, "--from", "", "--to", 9).returncode, 2)
        self.assert_refused(self.run_command(*retract, "--to", 9), "no batch of source files")
        out = self.ok(*retract, "--from", "1700000000.2", "--to", "2023-11-14T22:13:20.3Z")
        self.assertEqual(out, "retracted 2 batches\n")
        self.assertIn("2 batches were retracted and stay out", self.ingest([0, 1, 50, 60], *start))
        self.assertEqual(self.snapshot(), right)
        self.assertEqual(self.metric('rvsm_batches_total{map="m"}'), 4)
        self.assertEqual(self.metric('rvsm_retracted_batches_total{map="m"}'), 2)
        self.ok(*retract, "--all", "--wait")
        info = self.info()
        self.assertEqual((info["points"], info["tiles"], info["bounds"]), (0, 0, None))

    def test_past_the_retention_period_a_revision_is_refused_and_a_duplicate_still_known(self):
        self.ingest([0, 1])
        before = self.snapshot()
        self.restart("--log-retention-hours", 0.0001)
        eventually(lambda: self.ok("batches").count("settled") == 2)
        refused = self.run_command("retract", "--source", "files", "--all")
        self.assert_refused(refused, "have left the log, which keeps batches for 360ms")
        self.assertIn("2 batches were in the map already", self.ingest([0, 1]))
        refused = self.run_command("correct", write_sequence(self.folder / "new", [0, 3]))
        self.assert_refused(refused, "has left the log")
        self.assertEqual(self.snapshot(), before)


if __name__ == "__main__":
    unittest.main()
