"""The separate things in a map, and when a place was last seen."""

import unittest

import numpy as np
import scenes
from numpy.testing import assert_allclose, assert_array_equal
from worlds import CRATE, batch_from, in_frame, mapped, moved, transform

import rvsm

CARS = [(x, 3, 0.05, x + 4.2, 4.8, 1.2, scenes.CAR) for x in (-5, 0)]
POLE = (6, -4, 0, 6.2, -3.8, 2.5, scenes.POLE)


class Objects(unittest.TestCase):
    def test_each_thing_has_its_own_box_however_the_street_lies(self):
        stops = [(x, y) for x in (-9, -3, 3, 8) for y in (0, 6.5)]
        scans = [
            batch_from([*scenes.YARD, *CARS, POLE], x, 100 + i, y) for i, (x, y) in enumerate(stops)
        ]
        for degrees in 0, 35:
            pose = transform(1000.3, -70, 0, degrees)
            mapper = mapped(in_frame(np.linalg.inv(pose), scans))
            cars = sorted(mapper.objects("car"), key=lambda one: one.center[0])
            middles = moved(pose, [[-2.9, 3.9, 0.62], [2.1, 3.9, 0.62]])
            assert_allclose([one.center for one in cars], middles, atol=0.2)
            for car in cars:
                assert_allclose(car.size, [4.2, 1.8, 1.15], atol=0.3)
                self.assertAlmostEqual(np.degrees(car.yaw), degrees, delta=2)
                self.assertGreater(car.confidence, 0.8)
                self.assertEqual(car.last_seen_ns, 107 * 10**9)
            self.assertEqual({one.name for one in mapper.objects()}, {"car", "pole", "building"})
            (inside,) = mapper.objects("car", [middles[1] - 0.5, middles[1] + 0.5])
            assert_array_equal(inside.size, cars[1].size)
            self.assertEqual(len(mapper.objects("car", gap_m=1.5)), 1)
        with self.assertRaisesRegex(rvsm.InvalidArgument, "the gap is 9 m"):
            mapper.objects(gap_m=9)

    def test_a_thing_that_has_left_is_not_listed(self):
        mapper = mapped([batch_from([*scenes.YARD, CRATE], 0, 100)])
        self.assertEqual(len(mapper.objects("car")), 1)
        for time in range(200, 208):
            mapper.add(batch_from(scenes.YARD, time % 3, time))
        self.assertEqual(mapper.objects("car"), [])

    def test_a_place_was_last_seen_when_a_scan_hit_or_crossed_it(self):
        wall = (3, -8, 0, 3.1, 8, 6, scenes.BUILDING)
        scans = [batch_from(scenes.YARD, 0, 100.5), batch_from([*scenes.YARD, wall], 0, 9000.5)]
        places = [[2, 0, 1], [3, 0, 1], [10, 0, 1], [25.1, 0, 1], [0, 0, 30]]
        for order in scans, scans[::-1]:
            seen = mapped(order).query(places, last_seen=True).last_seen_ns
            assert_array_equal(seen[:4] // 10**9, [9000, 9000, 100, 100])
            self.assertEqual(seen[4], rvsm.NEVER_SEEN)


if __name__ == "__main__":
    unittest.main()
