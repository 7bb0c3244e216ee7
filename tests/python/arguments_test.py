"""Arrays of every ordinary kind read the same, and wrong ones say what was expected."""

import pickle
import tracemalloc
import unittest

import numpy as np
from numpy.testing import assert_array_equal
from worlds import BOX, assert_same

import rvsm

POINTS = np.random.default_rng(1).integers(1, 9, (60, 3)).astype(float)
LABELS = np.arange(60) % 2


def forms(array):
    """The same numbers in other types and layouts."""
    yield array.tolist()
    for kind in "f2 f4 >f4 f8 >f8 g i1 u1 i2 >u2 i4 >i4 u4 i8 u8".split():
        yield array.astype(kind)
    yield np.asfortranarray(array)
    yield np.repeat(array, 2, axis=-1)[..., ::2]
    yield array[::-1].copy()[::-1]
    yield np.ma.masked_array(array)
    # Read-only, and not aligned.
    yield np.frombuffer(b"." + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def answers_for(points, labels, places=POINTS, pose=None):
    mapper = rvsm.Mapper(["a", "b"])
    mapper.add(points, labels, time=1, pose=np.eye(4) if pose is None else pose)
    return mapper.query(places)


class Arrays(unittest.TestCase):
    def test_type_order_and_stride_change_nothing(self):
        expected = answers_for(POINTS, LABELS)
        self.assertEqual(set(expected.names), {"a", "b"})
        for points, labels, pose in zip(
            forms(POINTS), forms(LABELS), forms(np.eye(4)), strict=True
        ):
            assert_same(answers_for(points, labels, points, pose), expected)
        records = np.rec.fromarrays([LABELS, *POINTS.T], names="label,x,y,z")
        assert_same(answers_for(records, records.label, records, np.eye(4)[:3]), expected)
        assert_same(answers_for(POINTS.reshape(6, 10, 3), LABELS.reshape(6, 10)), expected)
        assert_same(answers_for(POINTS, LABELS[:, None]), expected)
        assert_same(answers_for(POINTS, LABELS == 1), expected)

    def test_hidden_and_missing_values_are_not_taken_for_numbers(self):
        hidden = np.ma.masked_array([[1, 2, 3], [4, 5, 6]], [[0, 0, 0], [0, 1, 0]])
        batch = rvsm.Batch(hidden, np.ma.masked_array([1, 0], [1, 0]))
        assert_array_equal(batch.labels, [rvsm.NO_LABEL, 0])
        self.assertEqual(rvsm.Mapper(["a", "b"]).add(batch).points.non_finite, 1)
        assert_array_equal(rvsm.Batch(hidden, [np.nan, -1]).labels, [rvsm.NO_LABEL, 2**32 - 1])

    def test_arrays_that_fit_are_not_copied(self):
        points, labels = np.ones((200_000, 3), "f4"), np.zeros(200_000, "u4")
        places, mapper = points.astype(float), rvsm.Mapper(["a", "b"])
        tracemalloc.start()
        mapper.add(points, labels, pose=np.eye(4))
        answers = mapper.query(places)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        self.assertLess(peak, len(points) // 2)
        del mapper
        assert_array_equal(answers.best_class, 0)

    def test_times_keep_their_fractions(self):
        self.assertEqual(rvsm.Batch([], time=1_700_000_000.25).time_ns, 1_700_000_000_250_000_000)
        self.assertEqual(rvsm.Batch([], time=np.float32(-1.5)).time_ns, -1_500_000_000)
        self.assertEqual(rvsm.Batch([], time_ns=np.int64(7)).time_ns, 7)

    def test_numpy_s_numbers_serve_as_options(self):
        mapper = rvsm.Mapper({"a": np.int64(0), "b": np.array([1, 2])}, tile_size_m=np.float32(2))
        mapper.add(POINTS, LABELS, id=np.uint64(2**63))
        vehicle = rvsm.Vehicle(np.float32(0.25), height_m=np.int64(1), costs={"a": np.uint8(3)})
        self.assertEqual(mapper.costmap(BOX, np.float32(0.5), vehicle=vehicle).cost.shape, (32, 60))


class Refusals(unittest.TestCase):
    def test_each_names_what_was_expected_and_changes_nothing(self):
        mapper = rvsm.Mapper(["a", "b"])
        moved = np.eye(4) + np.eye(4, k=3)
        cases = {
            r"shape \(N, 3\).*found \(5, 4\); give points\[:, :3\]": lambda: mapper.add(
                np.ones((5, 4))
            ),
            r"found \(3, 60\); give points.T": lambda: mapper.query(POINTS.T),
            r"shape \(60,\).*\(60, classes\), found \(59,\)": lambda: mapper.add(
                POINTS, LABELS[1:]
            ),
            "probabilities": lambda: mapper.add(POINTS, np.full((60, 5), 0.2)),
            "labels must be whole numbers, found 0.5": lambda: mapper.add(POINTS, LABELS / 2),
            "labels must fit in 32 bits": lambda: mapper.add(POINTS, LABELS << 32),
            "labels must hold real numbers": lambda: mapper.add(POINTS, ["a"] * 60),
            "points is not an array of numbers": lambda: mapper.add([[1, 2, 3], [4]]),
            r"confidences must have the shape \(60,\)": lambda: mapper.add(
                POINTS, LABELS, confidences=[1]
            ),
            r"pose must have the shape \(4, 4\) or \(3, 4\)": lambda: mapper.add(
                POINTS, pose=np.eye(3)
            ),
            "it may be transposed": lambda: mapper.add(POINTS, pose=moved.T),
            "not a rigid motion": lambda: mapper.add(POINTS, pose=np.diag([2, 2, 2, 1])),
            "time is in seconds": lambda: mapper.add(POINTS, time=1.7e18),
            "id has the wrong type or is out of range: -1": lambda: mapper.add(POINTS, id=-1),
            r"box must be its lowest and its highest corner": lambda: mapper.costmap([0, 0, 1, 1]),
            "the map is empty; give a box": mapper.mesh,
            "resolution_m has the wrong type": lambda: mapper.grid(BOX, "fine"),
            "detail is one of": lambda: mapper.query(POINTS, "all"),
            "a class is one of 'a', 'b', found 'c'": lambda: mapper.distances(POINTS, only="c"),
            "only names no class": lambda: mapper.distances(POINTS, only=[]),
            "max_distance_m must be above 0": lambda: mapper.distances(POINTS, max_distance_m=0),
            "cost of a must be whole": lambda: mapper.costmap(
                BOX, vehicle=rvsm.Vehicle(costs={"a": 255})
            ),
            "step_down_m must be above 0": lambda: mapper.costmap(
                BOX, vehicle=rvsm.Vehicle(step_down_m=0)
            ),
            r"give one as \[trajectory\]": lambda: mapper.check_trajectories(POINTS, 1),
            r"shape \(N, 4\)": lambda: mapper.check_trajectories([POINTS]),
            "origins and directions": lambda: mapper.cast_rays(POINTS, POINTS[1:], 5),
            "from name to label": lambda: rvsm.Mapper({40: "road"}),
            "voxel": lambda: rvsm.Mapper("nyu13", voxel_size_m=5),
        }
        for message, call in cases.items():
            with self.subTest(message), self.assertRaisesRegex(rvsm.InvalidArgument, message):
                call()
        self.assertEqual(mapper.describe().batches, 0)

    def test_a_misspelt_option_is_not_passed_over(self):
        mapper = rvsm.Mapper(["a", "b"])
        for call in (
            lambda: rvsm.Mapper(["a", "b"], tile_size=2),
            lambda: mapper.distances(POINTS, max_distance=2),
            lambda: mapper.add(POINTS, poses=np.eye(4)),
            lambda: mapper.add(rvsm.Batch(POINTS), poses=np.eye(4)),
            lambda: rvsm.read(".", label="x"),
            lambda: rvsm.Client("127.0.0.1:1", tls_authority="x"),
        ):
            with self.assertRaisesRegex(TypeError, "unexpected"):
                call()

    def test_an_error_is_also_python_s_own_kind_and_crosses_processes(self):
        with self.assertRaises(ValueError) as caught:
            rvsm.Mapper([])
        copy = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual((copy.code, str(copy)), ("INVALID_ARGUMENT", str(caught.exception)))

    def test_all_that_is_public_has_a_docstring(self):
        for name in rvsm.__all__:
            one = getattr(rvsm, name)
            methods = [getattr(one, part) for part in dir(one) if part[0] != "_"]
            for thing in [one, *(method for method in methods if hasattr(method, "__code__"))]:
                self.assertTrue(thing.__doc__, thing)


if __name__ == "__main__":
    unittest.main()
