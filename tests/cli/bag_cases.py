"""What the tests of bags share."""

import csv
import json

from harness import KITTI, ServedTest, needs

needs("rosbags")

from bag_writer import write_bag  # noqa: E402


class BagTest(ServedTest):
    def record(self, messages, **options):
        return write_bag(self.folder / "bag", messages, **options)

    def ingest(self, messages, *flags, classes=KITTI):
        """Into a new map."""
        self.run_command("delete")
        self.record(messages)
        return self.run_command("ingest", "bag", *classes, *flags)

    def warnings(self, messages, *flags, **options):
        done = self.ingest(messages, *flags, **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stderr

    def positions(self):
        """Of the batches' sensors, in order of time."""
        rows = sorted(
            csv.DictReader(self.ok("batches").splitlines()), key=lambda row: row["time_s"]
        )
        return [tuple(round(float(row[axis]), 2) for axis in "xyz") for row in rows]

    def answers(self, key, *places):
        flags = [f"--at={x},{y},{z}" for x, y, z in places]
        return [one[key] for one in json.loads(self.ok("query", "--json", *flags))["points"]]
