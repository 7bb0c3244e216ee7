"""Merging and aligning map files."""

import json
import unittest

import harness
import numpy as np
import scenes
from numpy.testing import assert_allclose, assert_array_equal
from worlds import (
    BOX,
    CRATE,
    PLACES,
    assert_same,
    assert_same_answers,
    batch_from,
    drive,
    error_of,
    filled,
    in_frame,
    mapped,
    moved,
    transform,
)

import rvsm

DRIVE = drive()
FREE = rvsm.Occupancy.FREE
ELSEWHERE = transform(13.37, -5.11, 2.33, 31)
CLUTTER = [
    *scenes.YARD,
    CRATE,
    (-5, 3, 0, -4.7, 3.3, 4, scenes.POLE),
    (2, -8, 0, 5, -5, 3, scenes.BUILDING),
]


def numbers(pose):
    return ",".join(map(repr, pose[:3].ravel().tolist()))


class Merging(harness.ServedTest):
    def file_of(self, batches, name="part.rvsm", **settings):
        mapped(batches, **settings).save(self.folder / name)
        return self.folder / name

    def test_two_halves_equal_the_whole_in_either_order(self):
        halves = self.file_of(DRIVE[:2], "a.rvsm"), self.file_of(DRIVE[2:], "b.rvsm")
        self.assertTrue(json.loads(self.ok("merge", halves[0], "--json"))["created"])
        self.ok("merge", halves[1], "--wait")
        other_way, whole = mapped([]), mapped(DRIVE)
        other_way.merge(halves[1]), other_way.merge(halves[0])
        client = rvsm.Client(self.address, "m")
        assert_same_answers(client, other_way)
        assert_same_answers(client, whole)
        self.assertEqual(client.describe().points.accepted, whole.describe().points.accepted)

    def test_boxes_that_touch_share_nothing(self):
        whole, joined = mapped(DRIVE), mapped([])
        for box in [[-50, -50, 0], [3.3, 50, 1]], [[3.3, -50, 0], [50, 50, 1]]:
            whole.save(self.folder / "box.rvsm", box)
            joined.merge(self.folder / "box.rvsm")
        assert_same_answers(joined, whole)

    def test_a_merge_counts_once_survives_a_kill_and_can_be_retracted(self):
        client, path = filled(self.address, DRIVE[:2]), self.file_of(in_frame(ELSEWHERE, DRIVE[2:]))
        before = self.snapshot()
        first = client.merge(path, ELSEWHERE)
        self.server.kill(), self.server.wait()
        self.start()
        client = rvsm.Client(self.address, "m")
        merged, expected = self.snapshot(), mapped(DRIVE[:2])
        expected.merge(path, ELSEWHERE)
        assert_same_answers(client, expected)
        self.assertEqual(expected.merge(path, ELSEWHERE).new_parts, 0)

        copy = self.folder / "saved-again.rvsm"
        rvsm.Mapper.open(path).save(copy)
        again = client.merge(copy, ELSEWHERE)
        self.assertEqual(
            (again.source, again.new_parts, first.new_parts), (first.source, 0, first.parts)
        )
        with self.assertRaisesRegex(rvsm.AlreadyExists, f"retract source {first.source} first"):
            client.merge(path)
        self.assertEqual(self.snapshot(), merged)

        self.ok("retract", "--source", first.source, "--all", "--wait")
        self.assertEqual(self.snapshot(), before)
        self.ok("merge", path, "--transform", numbers(ELSEWHERE))
        self.assertEqual(self.snapshot(), merged)

    def test_no_free_space_is_invented_and_no_obstacle_is_lost(self):
        for pose, voxel_m in (
            (ELSEWHERE, 0.2),
            (transform(0.05, 0.07, 0.03, 0.1), 0.2),
            (transform(1, 2, 3, 40, 20, 10), 0.2),
            (ELSEWHERE, 0.4),
            (np.eye(4), 0.1),
        ):
            with self.subTest(pose=pose, voxel_m=voxel_m):
                path = self.file_of(in_frame(pose, DRIVE), voxel_size_m=voxel_m)
                target = mapped([])
                target.merge(path, pose)
                there = rvsm.Mapper.open(path).query(moved(np.linalg.inv(pose), PLACES), "none")
                here = target.query(PLACES, "none")
                self.assertFalse(np.any((here.occupancy == FREE) & (there.occupancy != FREE)))
                self.assertGreater((here.occupancy[there.occupancy == FREE] == FREE).mean(), 0.5)
                hits = moved(DRIVE[-1].pose, DRIVE[-1].points)
                self.assertFalse(np.any(target.query(hits, "none").occupancy == FREE))
                self.assertIsNotNone(target.check_path([[3, 0, 0], [9, 0, 0]], 0.3).first_blocked)

    def test_ground_is_still_driven_on_after_a_turn(self):
        target = mapped([])
        target.merge(self.file_of(in_frame(ELSEWHERE, DRIVE)), ELSEWHERE)
        ours, whole = target.costmap(BOX), mapped(DRIVE).costmap(BOX)
        self.assertGreater(ours.free[whole.free].mean(), 0.85)
        self.assertFalse(np.any(ours.free & (whole.cost == rvsm.BLOCKED_COST)))

    def test_classes_go_by_name_and_zones_move_with_the_file(self):
        source, path = mapped(DRIVE), self.folder / "a.rvsm"
        source.set_zone(rvsm.Zone("works", [(0, 0), (1, 0), (0, 1)], 0, 2, keep_out=True))
        source.set_zone(rvsm.Zone("van", [(6, 0), (7, 0), (7, 1)], class_name="car"))
        source.save(path)
        shift, places = transform(0, 40, 4), [[3, 40, 4.05], [25.1, 40, 5], [6, 39.5, 5]]
        target = rvsm.Mapper(["building", "road"])
        with self.assertRaisesRegex(rvsm.Error, "zone van has the class car, which the map lacks"):
            target.merge(path, shift)
        self.assertIn("car", target.merge(path, shift, zones=False).missing_classes)
        assert_array_equal(target.query(places[:2]).names, ["road", "building"])
        self.assertEqual(
            (target.query(places[2]).occupancy, target.zones()), (rvsm.Occupancy.OCCUPIED, [])
        )

        target = rvsm.Mapper(["building", "road"])
        self.assertIn("car", target.merge(path, shift, add_classes=True).added_classes)
        assert_array_equal(target.query(places).names, ["road", "building", "car"])
        self.assertEqual(
            target.zones()[-1], rvsm.Zone("works", [(0, 40), (1, 40), (0, 41)], 4, 6, keep_out=True)
        )

    def test_a_zone_is_never_left_out_and_goes_with_its_merge(self):
        source, path = mapped(DRIVE[:1]), self.folder / "a.rvsm"
        source.set_zone(rvsm.Zone("pit", [(0, 0), (1, 0), (0, 1)], keep_out=True))
        source.save(path)
        client, own = filled(self.address, []), rvsm.Zone("pit", [(9, 0), (8, 0), (9, 1)], cost=3)
        client.set_zone(own)
        self.assertEqual(client.merge(path, transform(30, 0, 0), source="a").added_zones, ["pit-2"])
        self.assertEqual(client.merge(path, transform(30, 0, 0), source="a").added_zones, [])
        client.retract("a")
        self.assertEqual(client.zones(), [own])
        client.merge(path, source="a")
        self.assertEqual(client.query([0.2, 0.2, 1]).occupancy, rvsm.Occupancy.OCCUPIED)

    def test_a_tilted_zone_keeps_out_of_all_that_it_did(self):
        source, path = mapped(DRIVE[:1]), self.folder / "a.rvsm"
        source.add([[1, 1, 40]])
        corners = [(0, 0), (6, 0), (6, 6), (5, 6), (5, 1), (1, 1), (1, 6), (0, 6)]
        places = np.random.default_rng(0).uniform([-1, -1, 0], [7, 7, 40], (20_000, 3))
        for way_round, pose in (1, transform(3, 1, 0, 20, 3)), (-1, transform(0, 0, 0, 0, -2, 3)):
            source.set_zone(rvsm.Zone("u", corners[::way_round], keep_out=True))
            source.save(path)
            target = mapped([])
            target.merge(path, pose)
            x, y, _ = places.T
            inside = (np.maximum(abs(x - 3), abs(y - 3)) < 3) & ((abs(x - 3) > 2) | (y < 1))
            assert_array_equal(
                target.query(moved(pose, places[inside]), "none").occupancy, rvsm.Occupancy.OCCUPIED
            )
        with self.assertRaisesRegex(rvsm.Error, "more than 5 degrees"):
            target.merge(path, transform(0, 0, 0, 0, 9), source="steep")

    def test_a_few_bad_scans_count_once_in_however_many_boxes_they_come(self):
        ground = np.c_[np.mgrid[0.05:4:0.1, 0.05:4:0.1].reshape(2, -1).T, np.full(1600, 0.1)]
        old, bad = rvsm.Mapper(["grass", "road"]), rvsm.Mapper(["grass", "road"])
        for i in range(100):
            old.add(ground, np.zeros(1600, int), time=i / 10)
        for i in range(4):
            bad.add(ground, np.ones(1600, int), time=1e7 + i)
        for x, y in (-9, -9), (-9, 1.3), (1.3, -9), (1.3, 1.3):
            bad.save(self.folder / "box.rvsm", [[x, y, 0], [x + 10.3, y + 10.3, 1]])
            old.merge(self.folder / "box.rvsm")
        assert_array_equal(old.query(ground).names, "grass")

    def test_what_cannot_be_merged_changes_nothing(self):
        filled(self.address, DRIVE[:1])
        path, before = self.file_of(DRIVE[1:2]), self.snapshot()
        self.file_of(DRIVE[1:2], "coarse.rvsm", tile_size_m=20, voxel_size_m=1)
        for flags, cause in (
            ((path, "--transform", "1,2,3"), "--transform needs 12 numbers"),
            ((path, "--transform", numbers(2 * np.eye(4))), "the transform"),
            ((path, "--transform", "1e12,0,0,0"), "the transform"),
            ((path, "--transform", "500,0,0,0", "--align"), "do not overlap"),
            (("coarse.rvsm",), "voxels"),
            (("missing.rvsm",), "cannot read missing.rvsm"),
        ):
            with self.subTest(flags=flags):
                self.assert_refused(self.run_command("merge", *flags), cause)
        self.assertEqual(self.snapshot(), before)

    def test_a_rough_guess_is_made_exact(self):
        scans = [batch_from(CLUTTER, x, 100 + x) for x in (-8, -4, 0, 2)]
        filled(self.address, scans[::2])
        path = self.file_of(in_frame(ELSEWHERE, scans[1::2]))
        guess = transform(1.5, -1.2, 0.4, 9, 2, -2) @ ELSEWHERE
        flags = path, "--transform", numbers(guess), "--align", "--json"
        report = json.loads(self.ok("merge", *flags))
        found = np.r_[report["map_from_file"], 0, 0, 0, 1].reshape(4, 4)
        np.testing.assert_array_less(error_of(found, ELSEWHERE), (0.05, 0.2))
        self.assertGreater(report["alignment"]["fit"], 0.9)
        again = json.loads(self.ok("merge", *flags))
        self.assertEqual((again["new_parts"], again["map_from_file"]), (0, report["map_from_file"]))

        located = mapped(scans[::2]).align(scans[1].points, transform(1, 1, 0, 5) @ scans[1].pose)
        assert_allclose(located.pose, scans[1].pose, atol=0.05)

    def test_a_long_closed_hall_is_aligned(self):
        sides = (-8, -1.7, 8, -1.5), (-8, 1.5, 8, 1.7), (-8.2, -2, -8, 2), (8, -2, 8.2, 2)
        hall = [
            (-9, -2, -1, 9, 2, 0.05, scenes.ROAD),
            *((a, b, 0, c, d, 3, scenes.BUILDING) for a, b, c, d in sides),
        ]
        target = mapped([batch_from(hall, x, 100 + x) for x in (-5, 0, 5)])
        path = self.file_of([batch_from(hall, x, 200 + x) for x in (-3, 3)])
        found = target.merge(path, transform(0.6, 0.3, 0, 4), align=True).map_from_file
        np.testing.assert_array_less(error_of(found, np.eye(4)), (0.05, 0.2))

    def test_a_scene_that_leaves_a_direction_open_is_refused(self):
        floor = (-200, -200, -1, 200, 200, 0.05, scenes.ROAD)
        walls = [(-200, y, 0, 200, y + 0.2, 3, scenes.BUILDING) for y in (-2.3, 2.1)]
        for boxes in [floor, *walls], [floor]:
            target = mapped([batch_from(boxes, x, 100 + x) for x in (0, 4)])
            before = target.query(PLACES)
            path = self.file_of([batch_from(boxes, x, 100 + x) for x in (2, 6)])
            with self.assertRaisesRegex(rvsm.Error, "leaves a direction open"):
                target.merge(path, transform(0.5, 0.2, 0, 2), align=True)
            assert_same(target.query(PLACES), before)

    def test_a_source_that_sits_off_the_map_shows_in_a_metric(self):
        client = filled(self.address, [batch_from(CLUTTER, x, 100 + x) for x in (-8, -4, 2)])
        scan = batch_from(CLUTTER, 0, 200)
        for source, shift in ("good", 0), ("off", 0.5):
            client.add(scan.replace(source=source, pose=transform(0, shift, 0) @ scan.pose))
            name = f'rvsm_source_offset_meters{{map="m",source="{source}"}}'
            harness.eventually(lambda name=name: name in self.metrics())
            self.assertAlmostEqual(self.metric(name), shift, delta=0.1)


if __name__ == "__main__":
    unittest.main()
