"""Zones, and classes that are added to a map that exists."""

import dataclasses
import json
import unittest

import harness
import numpy as np
import scenes
from numpy.testing import assert_array_equal
from worlds import (
    BOX,
    LOCAL_QUERIES,
    PLACES,
    assert_same,
    assert_same_answers,
    batch_from,
    drive,
    filled,
    mapped,
    pose_at,
)

import rvsm

DRIVE = drive()
SQUARE = np.array([(0, 0), (2, 0), (2, 2), (0, 2)])
GLASS = rvsm.Zone("glass", [(3.03, -3), (3.05, -3), (3.05, 3), (3.03, 3)], keep_out=True)
MUD = rvsm.Zone("mud", SQUARE + (10, 3), cost=90)
LAWN = rvsm.Zone("lawn", SQUARE + (-4, 3), -1, 1, class_name="terrain")
CONE = (4, 3, 0, 4.5, 3.5, 0.8, 300)
OCCUPIED, FREE = rvsm.Occupancy.OCCUPIED, rvsm.Occupancy.FREE


class Zones(harness.ServedTest):
    def test_a_thin_keep_out_zone_is_in_every_answer_until_it_is_removed(self):
        mapper, way = mapped(DRIVE), [[1, 0, 1], [5, 0, 1]]
        self.assertIsNone(mapper.check_path(way, 0.3).first_blocked)
        mapper.set_zone(GLASS)
        for time in range(200, 206):
            mapper.add(batch_from(scenes.YARD, -2, time, rings=16))
        self.assertEqual(mapper.query([3.04, 0, 1]).occupancy, OCCUPIED)
        self.assertEqual(mapper.grid([[2.5, 0, 0.6], [3.5, 1, 1.6]], 1).occupancy.item(), OCCUPIED)
        for resolution_m in 0.05, 0.2, 1:
            self.assertEqual(
                mapper.costmap(BOX, resolution_m).cost_at([3.04, 0]), rvsm.BLOCKED_COST
            )
        self.assertIsNotNone(mapper.check_path(way, 0).first_blocked)
        self.assertAlmostEqual(
            mapper.cast_rays(way[0], [1, 0, 0], 9).hit_distance_m, 1.93, delta=0.11
        )
        for obstacles in {}, {"only": "car"}, {"without": "unlabelled"}, {"min_height_m": 0.3}:
            self.assertLessEqual(mapper.distances([2.5, 0, 1], **obstacles).distance_m, 0.53)
        self.assertLess(mapper.check_trajectories([way], 0.1).clearance_m[0], 0)
        mapper.remove_zone("glass")
        self.assertIsNone(mapper.check_path(way, 0.3).first_blocked)
        with self.assertRaises(rvsm.NotFound):
            mapper.remove_zone("glass")

    def test_heights_decide_whether_a_vehicle_fits_under_a_zone(self):
        mapper = mapped(DRIVE)
        mapper.set_zone(dataclasses.replace(GLASS, min_z_m=1.2, max_z_m=1.25))
        self.assertEqual(mapper.query([3.04, 0, 0.7]).occupancy, FREE)
        for height_m, is_free in (0.8, True), (1.5, False):
            cost = mapper.costmap(BOX, vehicle=rvsm.Vehicle(height_m=height_m)).cost_at([3.04, 0])
            self.assertEqual(cost < rvsm.BLOCKED_COST, is_free)

    def test_a_cost_or_a_class_never_opens_a_way(self):
        mapper = mapped(DRIVE)
        before = mapper.costmap(BOX)
        mapper.set_zone(rvsm.Zone("all", 40 * SQUARE - 40, cost=5))
        mapper.set_zone(rvsm.Zone("road", 40 * SQUARE - 40, class_name="road"))
        mapper.set_zone(MUD), mapper.set_zone(LAWN)
        after = mapper.costmap(BOX)
        self.assertFalse(np.any(after.free & ~before.free))
        assert_array_equal(after.cost_at([[4, 0], [11, 4]]), [5, 90])
        assert_array_equal(
            mapper.query([[-3, 4, 0], [-3, 4, 1.5], [6, 0, 1]]).names, ["terrain", "road", "road"]
        )
        mapper.set_zone(dataclasses.replace(MUD, cost=rvsm.BLOCKED_COST))
        self.assertEqual(mapper.recheck(before).cost_at([11, 4]), rvsm.BLOCKED_COST)
        keep_off = rvsm.Vehicle(costs={"terrain": rvsm.BLOCKED_COST})
        mapper.remove_zone("all")
        self.assertEqual(mapper.costmap(BOX, vehicle=keep_off).cost_at([-3, 4]), rvsm.BLOCKED_COST)

    def test_zones_reach_local_maps_and_survive_a_kill(self):
        client, mapper = filled(self.address, DRIVE), mapped(DRIVE)
        with rvsm.LocalMap(client, BOX, max_distance_m=2) as local:
            harness.take_first_changes(local)
            for zone in GLASS, LAWN:
                client.set_zone(zone), mapper.set_zone(zone)
            self.ok("zone", "set", "mud", "--polygon", "10,3,12,3,12,5,10,5", "--cost", 90)
            mapper.set_zone(MUD)
            harness.eventually(lambda: local.zones() == [GLASS, LAWN, MUD])
            self.assertGreater(len(local.wait_for_changes(120)), 0)
            assert_same_answers(local, mapper, LOCAL_QUERIES)
            self.ok("zone", "remove", "lawn")
            mapper.remove_zone("lawn")
            harness.eventually(lambda: local.zones() == [GLASS, MUD])
            assert_same_answers(local, mapper, LOCAL_QUERIES)
        self.server.kill(), self.server.wait()
        self.start()
        assert_same_answers(rvsm.Client(self.address, "m"), mapper)
        listed = json.loads(self.ok("zone", "list", "--json"))["zones"]
        self.assertEqual([one["name"] for one in listed], ["glass", "mud"])
        self.ok("delete")
        self.assertEqual(filled(self.address, []).zones(), [])

    def test_a_bad_zone_is_refused(self):
        client = filled(self.address, [])
        for changes, cause in (
            ({"name": "<b>"}, "name"),
            ({"polygon": [(0, 0), (1, 1)]}, "corners"),
            ({"polygon": [(0, 0), (1, 1), (np.nan, 0)]}, "finite"),
            ({"min_z_m": 2, "max_z_m": 1}, "height"),
            ({"keep_out": False, "cost": 255}, "254"),
            ({"keep_out": False, "class_name": "lava"}, "lava"),
            ({"polygon": np.random.default_rng(0).random((30_001, 2))}, "30000"),
        ):
            with self.subTest(cause=cause), self.assertRaisesRegex(rvsm.Error, cause):
                client.set_zone(dataclasses.replace(GLASS, **changes))
        self.assertEqual(client.zones(), [])


class AddedClasses(harness.ServedTest):
    def test_a_class_is_learnt_from_the_next_batch_on_and_replays_agree(self):
        scans = [batch_from([*scenes.YARD, CONE], x, 100 + x) for x in (-1, 0, 1)]
        with self.assertWarnsRegex(rvsm.DataWarning, "300"):
            client, mapper = filled(self.address, scans[:1]), mapped(scans[:1])
        client.correct_poses({scans[0].id: pose_at(-1.5)})
        first_spec = client.spec
        with rvsm.LocalMap(client, BOX) as local:
            self.assertIn("cone is class 19", self.ok("add-class", "cone", "--labels", 300))
            self.assertEqual(mapper.add_class("cone", 300), 19)
            client.correct_poses({scans[0].id: scans[0].pose})
            for scan in scans[1:]:
                client.add(scan), mapper.add(scan)
            harness.eventually(lambda: local.query([4, 3.2, 0.5]).names == "cone")
        self.server.kill(), self.server.wait()
        self.start()
        client = rvsm.Client(self.address, "m")
        client.wait_until_trained()
        assert_same(client.query(PLACES), mapper.query(PLACES))
        self.assertEqual([one.name for one in client.objects("cone")], ["cone"])
        # A vehicle that has not heard of it goes on as before.
        client.create_map(first_spec)
        self.assertEqual(client.add([[1, 1, 0]], np.eye(19)[:1]).points.accepted, 1)

    def test_a_name_or_label_that_is_taken_is_refused(self):
        client = filled(self.address, [])
        self.assertEqual([client.add_class("cone", 300) for _ in range(2)], [19, 19])
        for name, label, cause in ("cone", 301, "cone"), ("post", 40, "40"), ("", 302, "name"):
            with self.subTest(name=name), self.assertRaisesRegex(rvsm.Error, cause):
                client.add_class(name, label)
        self.assertEqual(len(client.describe().spec.classes), 20)


if __name__ == "__main__":
    unittest.main()
