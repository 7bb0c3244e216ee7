"""Distances and clearances through the command line, the API and the example planner."""

import csv
import json
import subprocess
import unittest

import grpc
import numpy as np
from harness import BUILD, ServedTest, api, call, yard
from map_views import ask
from PIL import Image

# In the open, by the wall, and behind it.
PLACES = np.array([[5, 0, 1], [9.6, 1, 1.5], [11, 0, 1]])


def post(x, y, label):
    return [(x, y, z, label) for z in np.arange(0.2, 1.7, 0.05)]


class Distances(ServedTest):
    def ingest(self, *things):
        self.write("classes.csv", '40,road\n50,"=wall, big"\n80,pole\n30,person\n')
        cloud = self.save("a.npy", np.vstack([yard(), *things]))
        self.ok("ingest", cloud, "--classes", "classes.csv", "--origin", "0.1,1,1.7", "--wait")

    def distances(self, *flags):
        return self.query(PLACES, "--field", "distance", *flags)

    def test_a_query_gives_metres_and_gradients_in_every_form(self):
        self.ingest()
        found = self.distances()
        self.assertEqual(found.dtype, "f4")
        np.testing.assert_allclose(found[:, 0], [0.9, 0.5, np.nan], atol=0.03)
        np.testing.assert_allclose(found[:, 1:], [[0, 0, 1], [-1, 0, 0], [np.nan] * 3], atol=0.2)
        asked = ["--field=distance", *(f"--at={x},{y},{z}" for x, y, z in PLACES)]
        lines = self.ok("query", *asked).splitlines()
        self.assertRegex(lines[1], rf"free +{found[0, 0]:.3f} .* road$")
        self.assertRegex(lines[3], r"unknown +\(no answer\)$")
        points = json.loads(self.ok("query", *asked, "--json"))["points"]
        self.assertEqual([one["class"] for one in points], ["road", "=wall, big", None])
        np.testing.assert_allclose(
            [points[1]["distance_m"], *points[1]["gradient"]], found[1], 0, 1e-4
        )
        self.assertIsNone(points[2]["distance_m"])
        self.ok("query", *asked, "--out", "out.csv")
        rows = list(csv.DictReader((self.folder / "out.csv").read_text().splitlines()))
        self.assertEqual([row["distance_m"] for row in rows[1:]], [f"{found[1, 0]:.4f}", ""])
        self.assertEqual(rows[1]["class"], "'=wall, big")

    def test_flags_choose_the_obstacles(self):
        self.ingest(post(5, -2, 30), post(5, 3, 7))
        for flags, wanted in [
            (["--without", "road, person"], 3),
            (["--only", "person,pole"], 2),
            (["--only", "unlabelled"], 3),
            (["--only", "=wall, big", "--max-distance", 6], 5.1),
            (["--only", "pole", "--max-distance", 1.5], 1.5),
            (["--min-height", 0.25], 2),
        ]:
            self.assertAlmostEqual(self.distances(*flags)[0, 0], wanted, delta=0.08, msg=flags)
        self.assertEqual(self.distances("--unknown=obstacle")[2, 0], 0)
        self.assertAlmostEqual(self.distances("--unknown=free")[2, 0], 0.9, delta=0.03)
        for flags, message in [
            (["--field=distance", "--only=cat"], '--only: the map has no class "cat"'),
            (["--field=distance", "--only=,"], "--only names no class"),
            (["--field=distance", "--unknown=maybe"], "no-answer, obstacle or free"),
            (["--field=distance", "--max-distance=0"], "must be above 0"),
            (["--field=distance", "--max-distance=33"], "from 0 to 32"),
            (["--only=person"], "need --field distance"),
        ]:
            done = self.run_command("query", "--at=1,1,1", *flags)
            self.assert_refused(done, message)
            self.assertEqual(done.stdout, "")

    def test_many_places_and_a_grid_agree(self):
        self.ingest()
        self.ok(
            "grid", "--field=distance", "--box=2,-4,0,12,4,2", "--resolution=0.1", "--out=g.npy"
        )
        grid = np.load(self.folder / "g.npy")
        self.assertEqual(grid.shape, (20, 80, 100, 4))
        centres = 0.1 * (np.indices(grid.shape[:3]).reshape(3, -1).T[:, ::-1] + 0.5) + [2, -4, 0]
        np.testing.assert_array_equal(self.query(centres, "--field=distance"), grid.reshape(-1, 4))
        self.assertGreater(np.isfinite(grid).mean(), 0.3)
        replies = ask(self.channel(), "distance", "QueryDistances", map="m", xyz=centres.tobytes())
        self.assertEqual(
            b"".join(one.distances.distance_m for one in replies), grid[..., 0].tobytes()
        )

    def test_a_costmap_gives_the_distance_to_its_blocked_cells(self):
        self.ingest(post(5.1, 0.1, 80))
        self.ok(
            "costmap", "--box=2,-2,-1,9,2,3", "--max-distance=2", "--unknown=free", "--out=d.npy"
        )
        found = np.load(self.folder / "d.npy")
        self.assertEqual(found.shape, (20, 35, 3))
        wanted = [[2, 0, 0], [0, 0, 0], [0.9, 1, 0], [1.1, -1, 0]]
        np.testing.assert_allclose(found[10, [0, 15, 20, 34]], wanted, atol=1e-5)
        # By default the unknown ground beyond the road's edge, at y = 4, counts too.
        self.ok("costmap", "--box=2,3,-1,3,4,3", "--out=d.npy")
        np.testing.assert_allclose(np.load(self.folder / "d.npy")[2, 2], [0.5, 0, -1], atol=1e-5)

    def test_clearances_are_printed_and_can_set_the_exit_code(self):
        self.ingest(post(5, -1, 30))
        spheres = [
            [7, 3, 0, 1.2, 0.2],
            [7, 8, 0, 1.2, 0.2],
            [2, 8, 0, 1.2, 0.2],
            [2, 12, 0, 1.2, 0.2],
        ]
        flags = "--spheres", self.save("s.npy", spheres), "--without=road"
        done = self.run_command("clearance", *flags, "--require-clear")
        self.assertEqual(done.returncode, 3)
        past, through = csv.DictReader(done.stdout.splitlines())
        self.assertEqual(
            [past[key] for key in ("trajectory", "clear", "class")], ["7", "true", "person"]
        )
        self.assertAlmostEqual(float(past["clearance_m"]), 0.8, delta=0.03)
        self.assertAlmostEqual(float(past["x"]), 5, delta=0.2)
        self.assertEqual([through["clear"], through["touches_unknown"]], ["false", "true"])
        one = self.ok(
            "clearance",
            "--through=3,0,1.2 8,0,1.2",
            "--radius=0.2",
            "--without=road",
            "--require-clear",
        )
        self.assertIn(f"0,true,{past['clearance_m']},", one)
        mixed = self.save("t.npy", np.array(spheres)[[0, 2, 1]])
        self.assert_refused(
            self.run_command("clearance", "--spheres", mixed), "row 2: trajectory 7"
        )
        self.assert_refused(self.run_command("clearance", "--through=1,1,1"), "and --radius")

    def test_malformed_requests_are_refused(self):
        self.ingest()
        messages = api("distance")
        for request, message in [
            (messages.QueryDistancesRequest(map="m", xyz=b"123"), "xyz has 3 bytes"),
            (messages.QueryDistancesRequest(map="m", options={"unknown": 9}), "unknown is 9"),
            (messages.CheckTrajectoriesRequest(map="m", sphere_counts=b"\1\0\0\0"), "adds up to 1"),
            (api("watch").WatchRequest(map="m", margin_m=-1), "the margin is -1 m"),
        ]:
            with self.assertRaises(grpc.RpcError) as caught:
                list(call(self.channel(), type(request).__name__.removesuffix("Request"), request))
            self.assertEqual(caught.exception.code(), grpc.StatusCode.INVALID_ARGUMENT)
            self.assertIn(message, caught.exception.details())

    def test_the_example_planner_keeps_farther_from_a_person_than_from_a_pole(self):
        gaps = {}
        for label in (80, 30):
            self.ingest(post(5.1, -0.5, label))
            out = self.folder / "route.png"
            command = [BUILD / "examples/planner", self.address, "m", "1.5", "1", "8.3", "1", out]
            self.assertRegex(subprocess.check_output(command, text=True), "^clear route")
            rows, columns = (np.array(Image.open(out))[::-1] == [230, 0, 0]).all(-1).nonzero()
            # The picture begins 20 m below the route's ends.
            x, y = 0.2 * (columns + 0.5) - 18.5, 0.2 * (rows + 0.5) - 19
            gaps[label] = np.hypot(x - 5.1, y + 0.5).min()
            self.ok("delete")
        self.assertGreater(gaps[30], gaps[80] + 0.5, gaps)


if __name__ == "__main__":
    unittest.main()
