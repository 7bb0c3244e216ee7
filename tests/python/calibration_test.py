"""Calibrating a map with true labels."""

import json
import unittest

import harness
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from worlds import BOX, LOCAL_QUERIES, PLACES, assert_same_answers, drive, filled, mapped

import rvsm

NAMES = ["road", "grass", "gravel"]


def field(seed, wrong):
    """Patches of 4 m, each of one class, and what a network that errs by whole patches says."""
    random = np.random.default_rng(seed)
    truth = random.integers(0, 3, (40, 10))
    said = wrong(truth, random)
    places = random.uniform([0, 0, 0.1], [160, 40, 0.1], (40_000, 3))
    patch = tuple((places[:, :2] // 4).astype(int).T)
    return places + [0, 100 * seed, 0], truth[patch], said[patch]


def at_random(truth, random):
    return np.where(
        random.random(truth.shape) < 0.25, (truth + random.integers(1, 3, truth.shape)) % 3, truth
    )


def swapping_two(truth, _):
    return np.array([0, 2, 1])[truth]


def overconfidence(answers, truth):
    return answers.confidence.mean() - (answers.best_class == truth).mean()


class Calibration(harness.ServedTest):
    def test_confidence_comes_to_match_accuracy_in_places_that_it_was_not_fitted_on(self):
        (fitted, truth, said), (other, other_truth, other_said) = (
            field(0, at_random),
            field(1, at_random),
        )
        self.write("classes.csv", "".join(f"{k},{name}\n" for k, name in enumerate(NAMES)))
        self.ok(
            "ingest",
            self.save("said.npy", np.c_[np.r_[fitted, other], np.r_[said, other_said]]),
            "--classes",
            "classes.csv",
            "--wait",
        )
        client, true_file = (
            rvsm.Client(self.address, "m"),
            self.save("true.npy", np.c_[fitted, truth]),
        )
        before = client.query(other, "uncertainty")
        self.assertGreater(overconfidence(before, other_truth), 0.15)
        self.ok("calibrate", true_file, "--dry-run")
        self.assertIsNone(self.info()["calibration"])

        fit = json.loads(self.ok("calibrate", true_file, "--json"))
        self.server.kill(), self.server.wait()
        self.start()
        client = rvsm.Client(self.address, "m")
        client.wait_until_trained()
        after = client.query(other, "uncertainty")
        self.assertLess(abs(overconfidence(after, other_truth)), 0.05)
        self.assertEqual(fit["calibration"]["confusion"], [])
        assert_array_equal(after.best_class, before.best_class)
        assert_array_equal(client.query(other, "best_class").confidence, after.confidence)
        assert_array_equal(
            client.query(other, uncalibrated=True).probabilities, before.probabilities
        )
        assert_allclose(after.probabilities.sum(1), 1, atol=1e-5)
        self.assertTrue(np.all(after.uncertainty >= 1 - after.confidence - 1e-6))
        self.assertEqual(json.loads(self.ok("calibrate", true_file, "--json")), fit)

        scored = json.loads(self.ok("eval", true_file, "--json", "--out", "score.png"))
        self.assertAlmostEqual(scored["ece"], fit["ece_after"], delta=0.01)
        guessed = client.query(fitted).best_class
        assert_array_equal(scored["confusion"], np.bincount(3 * truth + guessed).reshape(3, 3))
        self.assertEqual(sum(one["points"] for one in scored["reliability"]), len(truth))
        self.assertGreater(len(Image.open(self.folder / "score.png").getcolors(1 << 16)), 20)
        self.ok("calibrate", "--remove")
        assert_array_equal(client.query(other).probabilities, before.probabilities)

    def test_a_confusion_that_holds_everywhere_is_undone_in_every_answer(self):
        places, truth, said = field(0, swapping_two)
        mapper = rvsm.Mapper(NAMES)
        mapper.add(places, said)
        self.assertGreater(mapper.calibrate(places, truth).miou_gain, 0.5)
        self.assertGreater((mapper.query(places).best_class == truth).mean(), 0.95)
        self.assertGreater(
            (mapper.distances(places, unknown="free").surface_class == truth).mean(), 0.95
        )
        grass = places[truth == 1]
        self.assertGreater(
            (mapper.distances(grass, only="grass", unknown="free").distance_m < 0.2).mean(), 0.95
        )
        mapper.add_class("cone", 3)
        self.assertEqual(mapper.query(places[0]).probabilities.shape, (4,))

    def test_it_reaches_local_maps_and_files(self):
        client, mapper = filled(self.address, drive()), mapped(drive())
        mixing = 0.4 * np.eye(19) + 0.6 * np.roll(np.eye(19), 1, 1)
        calibration = rvsm.Calibration(mixing.tolist(), 2, 0.125)
        raw = mapper.query(PLACES).probabilities
        with rvsm.LocalMap(client, BOX, max_distance_m=2) as local:
            harness.take_first_changes(local)
            client.set_calibration(calibration), mapper.set_calibration(calibration)
            self.assertGreater(len(local.wait_for_changes()), 0)
            assert_same_answers(local, mapper, LOCAL_QUERIES)
        known = raw.any(1)
        roots = np.sqrt(raw[known] @ mixing)
        wanted = 0.875 * roots / roots.sum(1, keepdims=True) + 0.125 / 19
        assert_allclose(mapper.query(PLACES).probabilities[known], wanted, atol=1e-5)
        self.assertFalse(mapper.query(PLACES).probabilities[~known].any())

        client.save(self.folder / "m.rvsm")
        copy = rvsm.Client(self.address, "copy")
        copy.merge(self.folder / "m.rvsm")
        copy.wait_until_trained()
        for other in client, copy, rvsm.Mapper.open(self.folder / "m.rvsm"):
            assert_same_answers(other, mapper)
        client.create_map("semantic-kitti")

    def test_labels_that_cannot_be_right_are_refused(self):
        places, truth, _ = field(0, at_random)
        mapper = rvsm.Mapper(NAMES)
        mapper.add(places, truth)
        for points, labels, cause in (
            (places[:500], truth[:500], "it needs 1000"),
            (places + 900, truth, "ingest these scans"),
            (places, (truth + 1) % 3, "agrees with only"),
            (places, truth + 9, "no point has a true class"),
            (places, truth[1:], "40000 points but 39999 labels"),
        ):
            with self.subTest(cause=cause), self.assertRaisesRegex(rvsm.InvalidArgument, cause):
                mapper.calibrate(points, labels)
        for bad in (
            {"temperature": 0},
            {"doubt": np.nan},
            {"confusion": np.eye(4)},
            {"confusion": np.ones((3, 3))},
        ):
            with self.assertRaisesRegex(rvsm.InvalidArgument, next(iter(bad))):
                mapper.set_calibration(rvsm.Calibration(**bad))
        self.assertEqual(mapper.describe().calibration, rvsm.Calibration())


if __name__ == "__main__":
    unittest.main()
