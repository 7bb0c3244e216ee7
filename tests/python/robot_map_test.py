"""The ROS node's map and its settings, which need no ROS."""

import dataclasses
import re
import threading
import time
import unittest

import harness
import numpy as np
import scenes
from numpy.testing import assert_array_equal
from worlds import CRATE, batch_from, pose_at

import rvsm
from rvsm_ros import clouds
from rvsm_ros.fleet import Fleet
from rvsm_ros.levels import beside_another_level
from rvsm_ros.robot_map import RobotMap
from rvsm_ros.settings import Settings, parse

FREE, BLOCKED, UNKNOWN = 0, rvsm.BLOCKED_COST, rvsm.UNKNOWN_COST
FACE = [6.1, 0.1]  # Of the crate.
START_S = time.time() - 3600


class Robot:
    def __init__(self, fleet=None, **settings):
        self.warnings = []
        self.map = RobotMap(Settings(**settings), "robot", fleet, self.warnings.append)

    def add(self, batch, frame="map", mount=None):
        mount = pose_at(0) if mount is None else mount
        base = (batch.pose @ np.linalg.inv(mount))[:3, 3]
        self.map.add(
            rvsm.LiveScan(
                batches=[batch],
                topic="points",
                map_frame=frame,
                stamp_ns=batch.time_ns,
                base=base,
                base_from_sensor=mount,
            )
        )
        self.map.upload()
        return self.map.snapshot().costmap

    def see(self, things, x, time):
        """It sees nothing above its sensor."""
        batch = batch_from([*scenes.YARD, *things], x, time)
        below = batch.points[:, 2] < 0
        return self.add(batch.replace(points=batch.points[below], labels=batch.labels[below]))


class Alone(unittest.TestCase):
    def test_the_costmap_moves_with_the_robot_and_far_places_are_forgotten(self):
        robot = Robot(size_m=20.0, keep_radius_m=10.0)
        self.assertEqual(robot.see([], -10, 1).origin[:2].tolist(), [-20, -10])
        costmap = robot.see([], 20, 2)
        self.assertEqual((costmap.cost.shape, costmap.origin[0]), ((100, 100), 10))
        self.assertEqual(robot.map.mapper.describe().bounds[0, 0], 4)

    def test_the_map_starts_again_with_the_clock_or_the_frame(self):
        robot = Robot()
        self.assertEqual(robot.see([CRATE], 0, 50).cost_at(FACE), BLOCKED)
        self.assertEqual(robot.see([], 0, 1).cost_at(FACE), FREE)
        robot.add(batch_from(scenes.YARD, 0, 2), "odom")
        self.assertEqual(robot.map.mapper.describe().batches, 1)
        self.assertRegex(" ".join(robot.warnings), "clock went back.*frame is now odom")

    def test_a_start_that_is_vouched_for_is_free_until_the_robot_has_left_it(self):
        self.assertEqual(Robot().see([], 0, 1).cost_at([1, 0]), UNKNOWN)
        robot, post = Robot(start_clear_radius_m=3.5), (-3.2, 1, 0, -3, 1.2, 2, scenes.POLE)
        assert_array_equal(robot.see([post], 0, 1).cost_at([[1, 0], [-3.05, 1.1]]), [FREE, BLOCKED])
        robot.add(rvsm.Batch([[9, 0, 0]], pose=pose_at(4), time=2))
        self.assertEqual(robot.see([post], 0, 3).cost_at([1, 0]), UNKNOWN)

    def test_the_body_is_in_the_base_s_frame_however_a_sensor_is_mounted(self):
        robot = Robot(body=(-1.2, -0.5, 0.2, 1.2, 0.5, 1.4))
        mast, person = (-0.1, -0.2, 0.5, 0.1, 0.2, 1.3, 0), (-2.3, -0.3, 0, -2, 0.3, 1.8, 30)
        backwards, seen = np.diag([-1, -1, 1, 1]), batch_from([*scenes.YARD, mast, person], -1, 1)
        mount = pose_at(-1) @ backwards
        costmap = robot.add(seen.replace(points=seen.points * [-1, -1, 1], pose=mount), mount=mount)
        self.assertGreaterEqual(costmap.cost_at([-2.05, 0.1]), BLOCKED)
        behind = robot.map.mapper.grid([-2.1, -0.1, 1.2, -1.9, 0.1, 1.4], 0.2)
        self.assertEqual(behind.occupancy.max(), rvsm.Occupancy.OCCUPIED)
        on_mast = (abs(seen.points[:, 0] - 1) < 0.11) & (abs(seen.points[:, 1]) < 0.21)
        self.assertGreater(np.sum(on_mast), 100)
        self.assertEqual(robot.map.mapper.describe().points.on_body, np.sum(on_mast))


class InAFleet(harness.ServedTest):
    """Another robot has mapped the yard. This one got the fleet's costmap and lost its link."""

    def join(self, things, own_things, zones=(), calibration=None):
        other = rvsm.Client(self.address, "m")
        other.create_map("semantic-kitti")
        other.set_calibration(calibration)
        for zone in zones:
            other.set_zone(zone)
        for x in range(-8, 20, 3):
            other.add(batch_from([*scenes.YARD, *things], x, START_S + x / 100, y=3))
        other.wait_until_trained()
        settings = {
            "server": self.address,
            "map": "m",
            "fleet_period_s": 0.05,
            "spool": str(self.folder / "spool"),
        }
        fleet, stop = Fleet(Settings(**settings)), threading.Event()
        robot = Robot(fleet, **settings)
        robot.see(own_things, 0, START_S + 10)
        thread = threading.Thread(target=fleet.follow, args=[stop])
        thread.start()
        self.addCleanup(lambda: (stop.set(), thread.join(), fleet.uploader.close()))
        harness.eventually(lambda: fleet.view and fleet.view.batches == 1 and fleet.view.local_map)
        harness.eventually(lambda: fleet.view.local_map.state().age_s < 2)
        self.stop()
        harness.eventually(lambda: fleet.problem)
        return robot

    def test_the_fleet_fills_in_what_the_robot_has_not_seen(self):
        hidden = 9, -0.5, 0, 9.6, 0.5, 1, scenes.CAR
        robot = self.join([CRATE, hidden], [CRATE, hidden])
        snapshot = robot.map.snapshot()
        assert_array_equal(
            snapshot.costmap.cost_at([[0, 0], [9.1, 0.3], FACE]), [FREE, BLOCKED, BLOCKED]
        )
        cloud = clouds.semantic_cloud(snapshot)
        behind = cloud[
            (cloud["x"] > 8.9) & (cloud["x"] < 9.7) & (abs(cloud["y"]) < 0.6) & (cloud["z"] > 0.5)
        ]
        self.assertEqual(set(behind["label"]), {scenes.CAR})

    def test_the_robot_s_new_obstacles_are_in_at_once_even_where_it_sees_no_ground(self):
        robot = self.join([], [])
        places = [FACE, [1.5, 0.1]]
        assert_array_equal(robot.map.snapshot().costmap.cost_at(places), FREE)
        beam = 1.4, -0.1, 1.0, 1.6, 0.3, 1.2, scenes.POLE
        assert_array_equal(robot.see([CRATE, beam], 0, START_S + 20).cost_at(places), BLOCKED)

    def test_the_robot_s_own_scans_do_not_erase_the_fleet_s_zones(self):
        works = rvsm.Zone("works", [(5, -1), (7, -1), (7, 1), (5, 1)], keep_out=True)
        robot = self.join([], [], [works])
        for second in range(20, 26):
            costmap = robot.see([], 0, START_S + second)
        assert_array_equal(costmap.cost_at([[4, 0], [6, 0]]), [FREE, BLOCKED])

    def test_the_robot_s_own_map_takes_the_fleet_s_calibration(self):
        calibration = rvsm.Calibration(temperature=2)
        snapshot = self.join([], [], calibration=calibration).map.snapshot()
        self.assertEqual(snapshot.mapper.describe().calibration, calibration)

    def test_what_the_robot_sees_leave_is_free_again(self):
        robot = self.join([CRATE], [CRATE])
        self.assertEqual(robot.map.snapshot().costmap.cost_at(FACE), BLOCKED)
        for i in range(10):
            costmap = robot.see([], i / 10, START_S + 20 + i / 10)
        self.assertEqual(costmap.cost_at(FACE), FREE)

    def test_what_only_the_fleet_can_see_stays_when_something_passes_under_it(self):
        sign, low = (
            (3.4, -0.5, 1.85, 3.6, 0.5, 2, scenes.POLE),
            (3.4, -0.5, 0, 3.6, 0.5, 0.8, scenes.CAR),
        )
        robot = self.join([sign], [low])
        for i in range(10):
            costmap = robot.see([], 0, START_S + 20 + i / 10)
        own = robot.map.mapper.costmap(robot.map.snapshot().window.box, start=[0, 0, 0])
        self.assertEqual((own.cost_at([3.5, 0.1]), costmap.cost_at([3.5, 0.1])), (FREE, BLOCKED))

    def test_the_fleet_s_costmap_of_another_floor_is_not_used(self):
        robot = self.join([], [])
        batch = batch_from(scenes.YARD, 0, START_S + 20)
        upstairs = robot.add(
            batch.replace(pose=batch.pose + 10 * np.outer([0, 0, 1, 0], [0, 0, 0, 1]))
        )
        assert_array_equal(upstairs.cost_at([[0, 0], [5, 0]]), [UNKNOWN, FREE])

    def test_the_floor_under_a_deck_is_not_free_to_a_robot_that_has_driven_up(self):
        deck = 8, -3, 2.8, 20, 3, 3.05, scenes.ROAD
        robot = self.join([deck], [deck])
        seen = scenes.scan([*scenes.YARD, deck], [14, 0, 4.5], scenes.rings(64, 720))
        costmap = robot.add(rvsm.Batch(seen[:, :3], pose=pose_at(14, z=4.5), time=START_S + 20))
        self.assertEqual(costmap.cost_at([18, 0]), FREE)
        self.assertTrue(np.all(costmap.cost_at([[14, y] for y in (3.3, 4, 6)]) >= BLOCKED))

    def test_the_fleet_does_not_clear_what_the_robot_saw_and_then_forgot(self):
        for x, time_s in (0, 18), (300, 21):  # Its clock goes back, or it drives far away.
            robot = self.join([], [])
            self.assertEqual(robot.see([CRATE], 0, START_S + 20).cost_at(FACE), BLOCKED)
            for place in x, 0:
                costmap = robot.add(
                    rvsm.Batch([[-5, 0, 0]], pose=pose_at(place), time=START_S + time_s)
                )
            self.assertEqual(costmap.cost_at(FACE), UNKNOWN)
            self.doCleanups(), self.setUp()


class Levels(unittest.TestCase):
    def test_ground_that_is_more_than_a_step_away_does_not_join_the_robot_s(self):
        heights = np.array([[0, 0, 0, 0], [0, 0, 0, 0]], "f4")
        own = rvsm.Costmap(
            cost=np.array([[0, 255, 255, 0], [255] * 4]),
            ground_height=heights + [1, 9, 9, 0.2],
            resolution_m=0.2,
        )
        assert_array_equal(beside_another_level(own, heights, rvsm.Vehicle()), [[1, 1, 0, 0]] * 2)


class Parameters(unittest.TestCase):
    def test_the_shipped_file_has_every_one_with_its_default(self):
        text = (harness.ROOT / "ros/rvsm_ros/config/rvsm.yaml").read_text()
        listed = re.findall(r"^    (# )?([a-z_]+): (.*)", text, re.M)
        self.assertCountEqual(
            [name for _, name, _ in listed], [one.name for one in dataclasses.fields(Settings)]
        )
        for comment, name, value in listed:
            default = getattr(Settings, name)
            if not comment:
                self.assertEqual(
                    value, str(default[0] if isinstance(default, tuple) else default).lower(), name
                )

    def test_they_are_read_however_yaml_has_typed_them(self):
        read = parse(
            {
                "size_m": 30,
                "depth_topics": "a, b",
                "label_topics": [""],
                "source": 7,
                "use_sim_time": True,
            }
        )
        self.assertEqual(
            read, Settings(size_m=30.0, cloud_topics=(), depth_topics=("a", "b"), source="7")
        )
        self.assertEqual(parse({"costs": "road = 3,*=254"}).vehicle.costs, {"road": 3, "*": 254})

    def test_a_wrong_one_is_refused_at_the_start(self):
        for given, message in [
            ({"size_m": "wide"}, "size_m must be a number"),
            ({"resolution_m": 0.01}, "4000 cells across"),
            ({"size_m": 500, "resolution_m": 0.5, "keep_radius_m": 0}, "columns"),
            ({"tls": "false"}, "tls must be true or false"),
            ({"height_m": -1}, "height_m must be finite and not negative"),
            ({"server": "a:1"}, "both server and map"),
            ({"body": [1, 2]}, "six numbers"),
            ({"body": [1, 1, 1, 0, 0, 0]}, "body"),
            ({"costs": "road"}, "costs needs CLASS=COST"),
            ({"costs": "lava=3"}, "found 'lava'"),
            ({"max_distance_m": 99}, "greatest distance"),
        ]:
            with self.subTest(given), self.assertRaisesRegex(ValueError, message):
                RobotMap(parse(given), "robot", None, print)


if __name__ == "__main__":
    unittest.main()
