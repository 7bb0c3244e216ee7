"""A map in process, against a scene whose shape is known."""

import pickle
import tempfile
import unittest
from pathlib import Path

import numpy as np
import scenes
from numpy.testing import assert_allclose, assert_array_equal
from worlds import BOX, CRATE, batch_from, drive, mapped, pose_at

import rvsm
from rvsm import Occupancy

PLACES = [[3, 0.1, 0.05], [6.05, 0.1, 1], [4, 0.1, 1], [100, 0, 0]]


class Queries(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.mapper = mapped(drive())

    def test_points_get_classes_and_occupancy(self):
        answers = self.mapper.query(PLACES, "uncertainty")
        self.assertEqual(answers.names[[0, 1, 3]].tolist(), ["road", "car", ""])
        states = Occupancy.OCCUPIED, Occupancy.OCCUPIED, Occupancy.FREE, Occupancy.UNKNOWN
        assert_array_equal(answers.occupancy, states)
        assert_allclose(answers.probabilities.sum(axis=1), [1, 1, 1, 0], atol=1e-4)
        assert_array_equal(answers.probabilities.max(axis=1), answers.confidence)
        self.assertEqual((answers.best_class[3], answers.uncertainty[3]), (rvsm.NO_CLASS, 1))
        assert_array_equal(answers.colors[0], [255, 0, 255])
        self.assertEqual(answers.freshness.pending_tiles, 0)
        assert_array_equal(pickle.loads(pickle.dumps(answers)).names, answers.names)

    def test_answers_have_the_shape_of_the_points(self):
        for shape in [(), (0,), (2, 2), (0, 5)]:
            answers = self.mapper.query(np.resize(PLACES, (*shape, 3)))
            self.assertEqual(answers.occupancy.shape, shape)
            self.assertEqual(answers.probabilities.shape, (*shape, 19))

    def test_what_was_not_asked_for_is_an_error_and_not_an_empty_array(self):
        with self.assertRaisesRegex(AttributeError, "did not ask for `occupancy`"):
            self.mapper.query(PLACES, occupancy=False).occupancy.any()
        with self.assertRaisesRegex(AttributeError, "did not ask for `distance_m`"):
            self.mapper.costmap(BOX).distance_m.any()

    def test_a_grid_is_indexed_z_y_x(self):
        low, size = np.array([-2, -3, -0.4]), (12, 30, 50)
        box = [low, low + np.multiply(size[::-1], 0.2) - 0.01]
        centres = low + 0.2 * (np.moveaxis(np.indices(size), 0, -1)[..., ::-1] + 0.5)
        grid, points = self.mapper.grid(box, 0.2, "probabilities"), self.mapper.query(centres)
        assert_array_equal(grid.occupancy, points.occupancy)
        assert_allclose(grid.probabilities, points.probabilities, atol=1e-4)
        cells = self.mapper.occupied_cells(box, 0.2).points
        expected = centres[points.occupancy == Occupancy.OCCUPIED]
        assert_allclose(cells[np.lexsort(cells.T)], expected, atol=1e-9)
        assert_allclose(
            self.mapper.distance_grid(box, 0.2).distance_m,
            self.mapper.distances(centres).distance_m,
            atol=1e-4,
        )

    def test_an_answer_too_large_for_memory_is_refused(self):
        with self.assertRaisesRegex(rvsm.ResourceExhausted, "more than 2 GiB"):
            self.mapper.grid([0, 0, 0, 100, 100, 50], 0.1)

    def test_a_costmap_blocks_the_crate_and_knows_what_it_has_not_seen(self):
        costmap = self.mapper.costmap(
            BOX, vehicle=rvsm.Vehicle(costs={"road": 7, "*": 254}), max_distance_m=3
        )
        self.assertEqual(costmap.cost.shape, (80, 150))
        places = [[4, 0], [6.1, 0], [8, 0], [-10.01, 0], [np.nan, 0]]
        assert_array_equal(costmap.cost_at(places), [7, 254, 255, 255, 255])
        assert_allclose(costmap.origin[2] + costmap.ground_height[40, 70], 0.05, atol=0.03)
        assert_allclose(costmap.distance_m[40, 75], 0.8, atol=0.21)
        assert_array_equal(
            costmap.with_distances(3).distance_m[20:60, 20:-20], costmap.distance_m[20:60, 20:-20]
        )
        with tempfile.TemporaryDirectory() as folder:
            costmap.save_for_ros(Path(folder, "yard.yaml"))
            self.assertIn(b"150 80", Path(folder, "yard.pgm").read_bytes()[:40])

    def test_a_check_is_true_only_if_the_way_is_clear(self):
        self.assertTrue(self.mapper.check_path([[0, 0, 0], [4, 0, 0]], 0.5))
        into = self.mapper.check_path([[0, 0, 0], [9, 0, 0]], 0.5)
        self.assertFalse(into)
        assert_allclose(into.first_blocked.distance_m, 5.4, atol=0.21)
        self.assertFalse(self.mapper.check_path([[40, 0, 0], [44, 0, 0]], 0.5))

        ways = [[[2, 0, 1], [4, 0, 1]], [[2, 0, 1], [4, 0, 1], [8, 0, 1]], [[90, 0, 1]]]
        checked = self.mapper.check_trajectories(ways, 0.2)
        assert_array_equal(checked.clear, [True, False, False])
        self.assertFalse(checked)
        self.assertTrue(self.mapper.check_trajectories([np.c_[ways[0], [0.2, 0.2]]]))

    def test_rays_and_distances_find_the_crate(self):
        hits = self.mapper.cast_rays([3, 0.1, 1], [[1, 0, 0], [0, 0, 1]], 10)
        assert_allclose(hits.hit_distance_m, [3, np.inf], atol=0.21)
        self.assertEqual(self.mapper.spec.names[hits.hit_class[0]], "car")
        near = self.mapper.distances([4, 0.1, 1], only="car")
        assert_allclose([near.distance_m, *near.gradient], [2, -1, 0, 0], atol=0.08)
        assert_allclose(
            self.mapper.distances([4, 0.1, 1], without=["car"]).distance_m, 0.95, atol=0.05
        )

    def test_the_surface_and_the_mesh_lie_on_the_scene(self):
        mesh, surface = self.mapper.mesh(), self.mapper.surface()
        for points, names in (mesh.vertices, mesh.names), (surface.points, surface.names):
            self.assertGreater(np.sum(names == "road"), 5000)
            assert_allclose(np.quantile(points[names == "road", 2], [0.05, 0.95]), 0.05, atol=0.03)
            assert_allclose(np.median(points[names == "car", 0]), 6, atol=0.1)
        self.assertEqual(mesh.triangles.max() + 1, len(mesh.normals))


class Building(unittest.TestCase):
    def test_labels_confidences_and_a_softmax_all_teach(self):
        points = np.random.default_rng(0).uniform([1, 0, 0], [3, 2, 0.1], (500, 3))
        for labels, more in [
            (1, {}),
            (np.ones(500), {"confidences": 0.9}),
            ([[0.1, 0.9]] * 500, {}),
        ]:
            mapper = rvsm.Mapper(["grass", "gravel"])
            mapper.add(points, labels, pose=pose_at(10), time=0.0, **more)
            self.assertEqual(mapper.query([12, 1, 1.55]).names, "gravel")
        mapper.add(points, np.zeros(500), confidences=np.full(500, 0.01), pose=pose_at(10))
        self.assertEqual(mapper.query([12, 1, 1.55]).names, "gravel")

    def test_points_without_labels_are_obstacles(self):
        mapper = rvsm.Mapper({"road": [40, 60], "wall": 50})
        self.assertEqual(mapper.add([[5, 0.1, 0.1]], origin=[0, 0.1, 0.1]).points.accepted, 1)
        assert_array_equal(mapper.query([[5, 0.1, 0.1], [3, 0.1, 0.1]]).occupancy, [2, 1])

    def test_a_batch_counts_once_and_its_id_follows_its_content(self):
        batch = batch_from(scenes.YARD, 0, 5, rings=8)
        mapper = rvsm.Mapper("semantic-kitti")
        self.assertFalse(mapper.add(batch).duplicate)
        self.assertTrue(mapper.add(batch.points, batch.labels, pose=batch.pose, time=5).duplicate)
        self.assertFalse(mapper.add(batch, time=6).duplicate)
        with self.assertRaises(rvsm.AlreadyExists):
            mapper.add(batch, time=7, id=batch.id)
        self.assertEqual(mapper.describe().points.accepted, 2 * len(batch))

    def test_training_by_hand_goes_in_turns(self):
        mapper = rvsm.Mapper("semantic-kitti", auto_train=False)
        mapper.add(batch_from([*scenes.YARD, CRATE], 0, 0))
        self.assertEqual(mapper.query(PLACES[1]).best_class, rvsm.NO_CLASS)
        pending = mapper.describe().pending_tiles
        self.assertFalse(mapper.train(timeout=0))
        self.assertEqual(mapper.describe().pending_tiles, pending - 1)
        self.assertTrue(mapper.train())
        self.assertEqual(mapper.query(PLACES[1]).names, "car")

    def test_what_is_not_kept_is_unknown_again(self):
        mapper = mapped(drive())
        before = mapper.query(PLACES).occupancy
        mapper.keep_only([-4, -4, -4, 3.9, 4, 4])
        assert_array_equal(mapper.query(PLACES).occupancy, [before[0], 0, 0, 0])
        self.assertEqual(mapper.describe().bounds[1, 0], 4)
        self.assertFalse(mapper.check_path([[0, 0, 0], [5, 0, 0]], 0.2))

    def test_doubtful_data_is_warned_of(self):
        mapper = rvsm.Mapper("semantic-kitti")
        with self.assertWarnsRegex(rvsm.DataWarning, r"class table: \[7\]") as caught:
            mapper.add([[1, 2, 3]], [7])
        self.assertEqual(caught.filename, __file__)
        with self.assertWarnsRegex(rvsm.DataWarning, "out of the sensor's range"):
            mapper.add([[5e5, 4e6, 3]], [40], pose=np.eye(4))


if __name__ == "__main__":
    unittest.main()
