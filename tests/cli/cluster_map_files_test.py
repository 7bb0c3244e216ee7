"""Map files, zones, added classes and calibrations on a cluster."""

import csv
import json
import shutil
import unittest

from clusters import HIGH, LOW, SPEC, ClusterTest, scan
from harness import ROOT, eventually, rvsm
from map_views import apply_round, ask, box

FIXTURES = ROOT / "tests/fixtures/format-2"
GATE = {"name": "gate", "polygon": [3, -1, 4, -1, 4, 1], "keep_out": True}


class MapFiles(ClusterTest):
    def run_on(self, server, command, *args):
        done = rvsm(command, "--server", server.address, *args, cwd=self.folder)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def on_both(self, node, command, *args):
        said = [self.run_on(one, command, "--map=m", *args) for one in (self, node)]
        self.assertEqual(*said)
        return said[0]

    def test_every_node_has_a_merge_a_zone_and_a_class_after_a_kill(self):
        list(ask(self.channel(), "maps", "CreateMap", spec=SPEC | {"name": "other"}))
        for number in range(10, 13):
            list(ask(self.channel(), "ingest", "Ingest", map="other", batch=scan(number)))
        self.run_on(self, "save", "--map=other", "--out=other.rvsm")
        a, b = self.nodes(a="0-1", b="2-3")
        self.create(a)
        self.ingest([a, b], range(2))
        self.on_both(b, "add-class", "cone", "--labels=300")
        self.both(a, "zones", "SetZone", map="m", zone=GATE)
        merged = self.on_both(b, "merge", "other.rvsm", "--transform=1.3,-2.1,0.05,7", "--json")
        a.kill()
        (a,) = self.nodes(a="0-1")
        self.assert_same(a, b)
        self.on_both(a, "objects", "--json")

        self.run_on(b, "save", "--map=m", "--out=m.rvsm")
        exports = [("--file=m.rvsm", "--out=file.csv"), ("--map=m", "--out=served.csv")]
        self.assertEqual(rvsm("export", *exports[0], cwd=self.folder).returncode, 0)
        self.run_on(self, "export", *exports[1])
        self.assertTrue(
            (self.folder / "file.csv").read_text() == (self.folder / "served.csv").read_text()
        )
        self.on_both(a, "retract", "--source", json.loads(merged)["source"], "--all")
        self.assert_same(b)

    def test_a_snapshot_carries_zones_added_classes_and_a_calibration(self):
        self.flags = ("--log-retention-mib=0",)
        (a,) = self.nodes(a="all")
        self.create(a)
        self.both(a, "zones", "SetZone", map="m", zone=GATE)
        self.both(a, "maps", "AddClass", map="m", added={"name": "cone", "labels": [300]})
        self.both(a, "maps", "SetCalibration", map="m", calibration={"temperature": 2})
        self.ingest([a], range(4))
        eventually(lambda: self.stream().first_seq > 5)
        (late,) = self.nodes(late="all")
        self.assertEqual(len(self.both(late, "zones", "ListZones", map="m").zones), 1)
        self.both(late, "maps", "DescribeMap", map="m")

    def test_the_fixtures_with_every_amendment_open_whole(self):
        """tests/fixtures/README.md says what they hold."""
        self.nats.kill()
        shutil.rmtree(self.folder / "nats")
        shutil.unpack_archive(FIXTURES / "cluster.tar.xz", self.folder)
        self.start_nats()
        self.flags = ("--log-retention-hours=1e6",)
        nodes = self.nodes(a="0,1", b="2,3")
        rvsm("restore", FIXTURES / "amended.backup", "--data", self.folder / "old")
        self.restart("--data", "old", *self.flags)
        self.assert_same(*nodes, least_tiles=70)
        places = (
            "--at=3.8,0,1",
            "--at=5,2,0.1",
            "--at=10.1,0,1",
            "--at=25,2,0.1",
            "--at=5,2,0.7",
            "--at=7.05,-1,0.6",
        )
        sources = ("--server", self.address, "--map=m"), ("--file", FIXTURES / "map.rvsm")
        for source in sources:
            rvsm("query", *source, *places, "--out=out.csv", cwd=self.folder)
            with open(self.folder / "out.csv") as file:
                rows = list(csv.DictReader(file))
            self.assertEqual(
                [row["state"] for row in rows], ["occupied"] * 4 + ["free", "occupied"]
            )
            self.assertEqual(
                [rows[i]["class"] for i in (1, 2, 3, 5)], ["road", "wall", "road", "cone"]
            )
            self.assertLess(float(rows[1]["confidence"]), 0.85, "a quarter of it is doubt")
        self.on_both(nodes[1], "retract", "--source=survey", "--all")
        self.assertEqual(self.occupancy(nodes[0], (25, 2, 0.1)), [0])
        self.on_both(nodes[1], "merge", FIXTURES / "map.rvsm", "--transform=20,0,0,0")
        self.assertEqual(self.occupancy(nodes[0], (25, 2, 0.1)), [2])
        self.assert_same(*nodes, least_tiles=70)

    def test_a_watcher_that_knows_no_zones_gets_them_as_occupancy(self):
        a, _ = self.nodes(a="0-1", b="2-3")
        self.create(a)
        self.ingest([a], range(1))
        watch = ask(a.channel(), "watch", "Watch", map="m", box=box(LOW, HIGH), occupancy=True)
        tiles, key = apply_round(watch, {}), (31, 0, 1, "occupancy")
        self.assertNotIn(key, tiles)
        self.both(
            a, "zones", "SetZone", map="m", zone=GATE | {"polygon": [30, -1, 33, -1, 33, 2, 30, 2]}
        )
        eventually(lambda: key in apply_round(watch, tiles))
        self.assertEqual(tiles[key], bytes([5 << 4 | 15, 0xD8, 7]))  # 1,000 occupied voxels.
        self.both(a, "zones", "RemoveZone", map="m", name="gate")
        eventually(lambda: key not in apply_round(watch, tiles))


if __name__ == "__main__":
    unittest.main()
