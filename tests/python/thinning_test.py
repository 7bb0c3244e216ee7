"""An uploader that sends only what adds to the map."""

import unittest

import harness
import numpy as np
import scenes
from worlds import CRATE, batch_from, filled, moved, transform

import rvsm

EMPTY, WITH_CRATE = batch_from(scenes.YARD, 0, 0), batch_from([*scenes.YARD, CRATE], 0, 0)
WAY = [[4, 0, 0], [8, 0, 0]]


class Thinning(harness.ServedTest):
    def setUp(self):
        super().setUp()
        self.client, self.time = filled(self.address, []), 100
        self.uploader = self.enterContext(
            rvsm.Uploader(self.address, "m", when_full="refuse-newest", thin=True)
        )
        self.whole = self.send(EMPTY)
        self.send(EMPTY, 3)

    def send(self, scan, count=1):
        """Returns the bytes that it took."""
        before = self.uploader.stats().sent_bytes
        for _ in range(count):
            self.time += 0.1
            self.last = scan.replace(time=self.time, id=round(10 * self.time))
            self.uploader.add(self.last)
            self.uploader.flush()
        return self.uploader.stats().sent_bytes - before

    def test_only_changes_are_sent_and_a_restart_replays_them(self):
        self.assertLess(self.send(EMPTY, 5), self.whole / 10)
        self.assertTrue(self.client.check_path(WAY, 0.3).clear)
        self.assertLess(self.send(WITH_CRATE), self.whole / 5)
        self.assertIsNotNone(self.client.check_path(WAY, 0.3).first_blocked)
        self.assertTrue(self.client.add(self.last).duplicate)
        self.send(WITH_CRATE, 5)
        self.client.wait_until_trained()
        self.assertEqual(self.client.query([6, 0, 1]).names, "car")
        self.send(EMPTY, 10)
        self.assertTrue(self.client.check_path(WAY, 0.3).clear)
        before = self.snapshot()
        self.server.kill(), self.server.wait()
        self.start()
        self.assertEqual(self.snapshot(), before)

    def test_loose_points_follow_a_correction(self):
        self.send(WITH_CRATE)
        turn = transform(1, 0.5, 0, 90)
        self.uploader.correct_poses({one.id: turn @ one.pose for one in self.client.list_batches()})
        self.uploader.flush()
        self.client.wait_until_trained()
        self.assertIsNotNone(self.client.check_path(moved(turn, WAY), 0.3).first_blocked)
        self.assertIsNone(self.client.check_path([[4, 0, 0], [7, 0, 0]], 0.3).first_blocked)
        self.assertGreater(self.send(WITH_CRATE), self.whole / 2)

    def test_a_map_that_is_made_anew_gets_everything_again(self):
        self.send(WITH_CRATE, 3)
        self.client.delete_map()
        self.uploader.add(WITH_CRATE.replace(time=200, id=1))
        harness.eventually(lambda: self.uploader.stats().link_error)
        self.client.create_map("semantic-kitti")
        self.uploader.flush()
        all_car = np.eye(19)[np.zeros(len(WITH_CRATE), int)]
        self.send(rvsm.Batch(WITH_CRATE.points, all_car, pose=WITH_CRATE.pose))
        self.assertIsNotNone(self.client.check_path(WAY, 0.3).first_blocked)


if __name__ == "__main__":
    unittest.main()
