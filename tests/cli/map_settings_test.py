"""A map's voxel size, clock tolerance and body, for new maps and for those of format 1."""

import shutil
import unittest

import grpc
import numpy as np
from harness import KITTI, ROOT, ServedTest, rvsm, write_sequence, yard
from map_views import ask

FIXTURES = ROOT / "tests/fixtures"
SPEC = {"name": "m", "classes": [{"name": "road", "labels": [40]}]}


class Settings(ServedTest):
    def setUp(self):
        super().setUp()
        self.cloud = self.save("a.npy", yard()[::50])

    def geometry(self):
        info = self.info()
        return info["voxel_size_m"], info["free_range_m"], info["clock_tolerance_s"]

    def create(self, spec):
        return next(ask(self.channel(), "maps", "CreateMap", spec=spec)).map.spec


class NewMap(Settings):
    def test_the_api_takes_a_preset_by_its_name(self):
        def create(preset, **spec):
            request = {"spec": {"name": "m", **spec}, "preset": preset}
            return next(ask(self.channel(), "maps", "CreateMap", **request)).map.spec

        for preset in ("semantic-kitti", "nyu13"):
            self.ok("ingest", self.cloud, "--classes", preset, "--max-range=50")
            by_flag = create(preset, max_range_m=50)
            self.ok("delete")
            self.assertEqual(create(preset, max_range_m=50), by_flag)
            self.ok("delete")
        self.assertRaisesRegex(grpc.RpcError, "the presets are semantic-kitti and", create, "kitti")
        self.assertRaisesRegex(grpc.RpcError, "not both", create, "nyu13", classes=SPEC["classes"])

    def test_each_preset_and_flag_gives_its_geometry(self):
        for flags, geometry, boxes in (
            ("--classes=semantic-kitti", (0.2, 40, 3), 4),
            ("--classes=nyu13", (0.05, 20, 3), 0),
            ("--classes=nyu13 --tile-size=8", (0.2, 40, 3), 0),
            ("--classes=nyu13 --free-range=50", (0.125, 50, 3), 0),
            ("--classes=nyu13 --tile-size=0.25", (0.0125, 5, 3), 0),
            ("--classes=semantic-kitti --voxel-size=0.11 --clock-tolerance=0", (4 / 37, 40, 0), 4),
        ):
            with self.subTest(flags):
                for _ in range(2):
                    self.ok("ingest", self.cloud, *flags.split())
                self.restart()
                self.assertEqual((self.geometry(), len(self.info()["body"])), (geometry, boxes))
                self.ok("delete")

    def test_a_voxel_size_that_was_asked_for_is_never_replaced(self):
        for flags, message in (
            ("--voxel-size=0.05 --tile-size=8", "it must be from 0.1 to 0.8"),
            ("--voxel-size=0.05 --free-range=50", "it must be from 0 to 32"),
            ("--voxel-size=-1", "voxel_size_m is -1"),
            ("--voxel-size=nan", "voxel_size_m is nan"),
            ("--clock-tolerance=-1", "clock_tolerance_s is -1"),
        ):
            refused = self.run_command("ingest", self.cloud, "--classes=nyu13", *flags.split())
            self.assert_refused(refused, message)

    def test_a_flag_that_conflicts_with_the_map_is_refused_with_both_values(self):
        self.ok("ingest", self.cloud, "--classes=nyu13", "--voxel-size=0.1", "--clock-tolerance=1")
        for flag, has, given in (
            ("--voxel-size", 0.1, 0.05),
            ("--voxel-size", 0.1, 7),
            ("--clock-tolerance", 1, 3),
            ("--tile-size", 2.5, 4),
            ("--free-range", 40, 30),
        ):
            refused = self.run_command("ingest", self.cloud, flag, given)
            self.assert_refused(refused, f"exists with {flag} {has}, not {given};")
        self.ok("ingest", self.cloud, "--classes=nyu13")
        self.ok("ingest", self.cloud, "--voxel-size=0.102", "--free-range=40")

    def test_a_request_without_the_settings_gets_the_defaults(self):
        spec = self.create(SPEC)
        self.assertEqual((spec.HasField("voxel_size_m"), spec.voxel_size_m), (True, 0))
        self.restart()
        self.assertEqual(self.geometry(), (0.2, 40, 3))

    def test_a_request_conflicts_only_in_what_it_chooses(self):
        chosen = {"voxel_size_m": 0.1, "clock_tolerance_s": 1, "body": [-1, -1, -1, 1, 1, 0]}
        spec = self.create(SPEC | chosen)
        for same in ({}, chosen, {"voxel_size_m": 0, "clock_tolerance_s": 3}):
            self.assertEqual(self.create(SPEC | same), spec)
        for other, message in (
            ({"voxel_size_m": 0.2}, "voxels of 0.1 m, not 0.2 m"),
            ({"clock_tolerance_s": 0}, "a clock tolerance of 1 s, not 0 s"),
            ({"body": [0] * 6}, "a different body"),
            ({"body": [0] * 5}, "6 numbers for each box, found 5"),
        ):
            with self.assertRaisesRegex(grpc.RpcError, message):
                self.create(SPEC | other)


class MapOfFormatOne(Settings):
    def setUp(self):
        super().setUp()
        shutil.copytree(FIXTURES / "format-1/store", self.folder / "old")
        self.restart("--data=old")

    def test_it_keeps_its_geometry_through_ingest_and_a_backup(self):
        self.ok("ingest", self.cloud, "--classes", FIXTURES / "classes.csv", "--free-range=0")
        self.ok("ingest", self.cloud, "--voxel-size=0.4")
        refused = self.run_command("ingest", self.cloud, "--voxel-size=0.2")
        self.assert_refused(refused, "exists with --voxel-size 0.4, not 0.2")
        rvsm("backup", "--server", self.address, "--out=b", cwd=self.folder)
        rvsm("restore", "b", "--data=restored", cwd=self.folder)
        self.restart("--data=restored")
        self.assertEqual(self.geometry(), (0.4, 40, 3))

    def test_its_spec_makes_a_new_map_with_the_new_defaults(self):
        spec = next(ask(self.channel(), "maps", "DescribeMap", map="m")).map.spec
        self.assertFalse(spec.HasField("voxel_size_m"))
        self.assertEqual(self.create(spec), spec)
        self.ok("delete")
        self.create(spec)
        self.assertEqual(self.geometry(), (0.2, 40, 3))


class BodyFlag(Settings):
    def test_a_wrong_body_is_refused_before_the_map_is_created(self):
        sequence = write_sequence(self.folder / "00", [0])
        for path, flags, message in (
            (self.cloud, "--body=-1,-1,-1,1,1,1", "needs scans with poses"),
            (sequence, "--body=1,2,3", "--body needs X0,Y0,Z0,X1,Y1,Z1"),
            (sequence, "--body=1,0,0,-1,1,1", "runs from 1 to -1 in x"),
            (sequence, "--body=none --body=0,0,0,1,1,1", "cannot go with another"),
        ):
            self.assert_refused(self.run_command("ingest", path, *KITTI, *flags.split()), message)
        self.assert_refused(self.run_command("info"), 'no map named "m"')
        self.ok("ingest", self.cloud, *KITTI, "--body=none")

    def test_a_sources_body_replaces_the_maps_and_its_returns_are_reported(self):
        on_rack, beside = [(-1.2, 1.2, 1.1, 50), (-0.7, -1.3, 1.1, 50)], [(0, 3, 1, 50)]
        road = [(5 + 0.01 * i, 0, 0, 40) for i in range(997)]
        scene = np.repeat(on_rack + beside + road, 7, axis=0)  # The first scan has every seventh.
        sequence = write_sequence(self.folder / "00", [0], scene)
        for source, flags, dropped in (
            ("car", (), 2),
            ("cart", ("--body", "-1,-1,-1,1,1,0", "--body", "-1,2,-1,1,4,0", "--compact"), 1),
            ("drone", ("--body", "none"), 0),
        ):
            said = self.ok("ingest", sequence, *KITTI, "--source", source, *flags)
            self.assertIn(f"accepted {1000 - dropped} points", said)
            self.assertEqual(f"{dropped} points were dropped as returns" in said, dropped > 0)
            self.assertNotIn("out of range", said)
        self.restart()
        info = self.info()
        self.assertEqual((info["on_body_points"], info["out_of_range_points"]), (3, 3))


if __name__ == "__main__":
    unittest.main()
