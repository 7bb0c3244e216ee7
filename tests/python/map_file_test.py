"""A map file gives its server's answers, and says when it cannot."""

import json
import os
import struct
import unittest

import harness
import numpy as np
from numpy.testing import assert_array_equal
from worlds import (
    BOX,
    LOCAL_QUERIES,
    NEAR,
    PLACES,
    assert_same,
    assert_same_answers,
    drive,
    filled,
    mapped,
)

import rvsm

DRIVE = drive()
WORKS = rvsm.Zone("works", [(12, 2), (14, 2), (14, 5)], keep_out=True)


class MapFiles(harness.ServedTest):
    def offline(self, command, *args):
        return harness.rvsm(
            command, *args, cwd=self.folder, RVSM_SERVER="127.0.0.1:" + harness.free_port()
        )

    def test_both_forms_give_the_server_s_answers(self):
        client = filled(self.address, DRIVE)
        client.set_zone(WORKS)
        self.ok("save", "--out", "whole.rvsm")
        small = client.save(self.folder / "small.rvsm", queries_only=True)
        self.assertLess(small, 0.95 * (self.folder / "whole.rvsm").stat().st_size)
        for name in "whole.rvsm", "small.rvsm":
            opened = rvsm.Mapper.open(self.folder / name)
            assert_same_answers(opened, client)
            self.assertEqual((opened.spec, opened.zones()), (client.spec, [WORKS]))
        with self.assertRaisesRegex(rvsm.Error, "queries only"):
            opened.add(DRIVE[0], time=500)
        self.assert_refused(self.run_command("merge", "small.rvsm"), "for queries only")

    def test_the_query_commands_need_no_server(self):
        filled(self.address, DRIVE)
        self.ok("save", "--out", "m.rvsm")
        points, near = self.save("in.npy", PLACES), "0,-4,-1,8,4,2"
        for command, *flags in (
            ("query", "--points", points, "--out", "out.csv"),
            ("query", "--points", points, "--field", "last-seen", "--out", "out.npy"),
            ("query", "--points", points, "--field", "distance", "--out", "out.npy"),
            ("grid", "--box", near, "--resolution", 0.4, "--out", "out.npy"),
            ("costmap", "--box", near, "--out", "out.npy"),
            ("export", "--box", near, "--out", "out.ply"),
        ):
            with self.subTest(command=command, flags=flags):
                out = self.folder / flags[-1]
                self.ok(command, *flags)
                served = out.read_bytes()
                out.unlink()
                self.assertEqual(self.offline(command, "--file", "m.rvsm", *flags).returncode, 0)
                self.assertTrue(out.read_bytes() == served)
        listed = self.offline("objects", "--file", "m.rvsm", "--class", "car", "--json").stdout
        self.assertEqual(
            json.loads(listed), json.loads(self.ok("objects", "--class", "car", "--json"))
        )

    def test_an_opened_file_takes_more_scans_and_stays_as_it_was(self):
        path = self.folder / "m.rvsm"
        mapped(DRIVE[:2]).save(path)
        before, opened = path.read_bytes(), rvsm.Mapper.open(path)
        for batch in DRIVE[2:]:
            opened.add(batch)
        assert_same_answers(opened, mapped(DRIVE))
        self.assertTrue(path.read_bytes() == before)
        opened.save(path)
        assert_same_answers(rvsm.Mapper.open(path), opened)

    def test_a_box_has_all_that_stands_over_it(self):
        whole, path = mapped(DRIVE), self.folder / "box.rvsm"
        size = whole.save(path, [[0, -4, -1], [8, 4, 0.1]])
        self.assertLess(size, 0.8 * whole.save(self.folder / "whole.rvsm"))
        part = rvsm.Mapper.open(path)
        assert_same(part.grid(NEAR, 0.2, "uncertainty"), whole.grid(NEAR, 0.2, "uncertainty"))
        self.assertEqual(part.costmap(NEAR).cost_at([6.1, 0]), rvsm.BLOCKED_COST)
        self.assertEqual(part.query([-10, 0, 1]).occupancy, rvsm.Occupancy.UNKNOWN)

    def test_damage_is_named_and_spoils_only_its_own_tile(self):
        whole, path = mapped(DRIVE), self.folder / "m.rvsm"
        whole.save(path)
        good = path.read_bytes()
        newer = good[:8] + struct.pack("<I", 2) + good[12:]
        for content, cause in (
            (b"", "is not a map file"),
            (b"ply\n" * 99, "is not a map file"),
            (good[:-1], "is damaged"),
            (good[: len(good) // 2], "is damaged"),
            (good[:-30] + bytes([good[-30] ^ 1]) + good[-29:], "fails its checksum"),
            (good[:12] + good[13:], "is damaged"),
            (newer, "has version 2, and this rvsm reads up to 1"),
        ):
            with self.subTest(cause=cause), self.assertRaisesRegex(rvsm.Error, cause):
                rvsm.Mapper.open(self.write("bad.rvsm", content))
        os.mkfifo(self.folder / "pipe.rvsm")
        self.assert_refused(self.offline("info", "--file", "pipe.rvsm"), "not a regular file")

        flipped = bytearray(good)
        flipped[len(good) // 2] ^= 1
        opened, spoilt = rvsm.Mapper.open(self.write("bad.rvsm", bytes(flipped))), []
        for place in np.mgrid[-18:28:4, -10:12:4, -2:8:4].reshape(3, -1).T:
            try:
                assert_same(opened.query(place), whole.query(place))
            except rvsm.Error as error:
                self.assertIn("bad.rvsm is damaged: a tile fails its checksum", str(error))
                spoilt.append(place)
        self.assertEqual(len(spoilt), 1)
        with self.assertRaisesRegex(rvsm.Error, "is damaged"):
            opened.save(path)
        self.assertTrue(path.read_bytes() == good)

    def test_an_empty_map_is_saved_and_merged(self):
        rvsm.Mapper(["a", "b"]).save(self.folder / "empty.rvsm")
        self.assertEqual(rvsm.Mapper.open(self.folder / "empty.rvsm").objects(), [])
        self.ok("merge", "empty.rvsm", "--wait")
        assert_array_equal(rvsm.Client(self.address, "m").spec.names, ["a", "b"])

    def test_a_vehicle_starts_from_a_file_and_then_follows_the_server(self):
        client, path = filled(self.address, DRIVE[:2]), self.folder / "m.rvsm"
        client.set_zone(WORKS)
        client.save(path, queries_only=True)
        client.remove_zone("works")
        for batch in DRIVE[2:]:
            client.add(batch)
        address = self.address
        self.stop()
        away = rvsm.Client(address, "m", wait_for_server=False)
        with rvsm.LocalMap(away, NEAR, max_distance_m=2, start_file=path) as local:
            local.move_to(BOX)
            harness.eventually(lambda: np.array_equal(local.state().region, BOX))
            assert_same_answers(local, rvsm.Mapper.open(path), LOCAL_QUERIES)
            self.start(listen=address)
            harness.eventually(lambda: not local.zones())
            rvsm.Client(address, "m").wait_until_trained()
            wanted = mapped(DRIVE).query(PLACES).probabilities
            harness.eventually(lambda: np.array_equal(local.query(PLACES).probabilities, wanted))
            assert_same_answers(local, mapped(DRIVE), LOCAL_QUERIES)


if __name__ == "__main__":
    unittest.main()
