import csv
import json
import re
import subprocess
import unittest

import numpy as np
from harness import BUILD, ROOT, ServedTest, rvsm, yard
from PIL import Image


class Planning(ServedTest):
    def setUp(self):
        super().setUp()
        (self.folder / "classes.csv").write_text("40,road,#808080\n50,=wall\n")
        post = [(5.1, 0.1, z, 50) for z in np.arange(0.2, 1.5, 0.1)]
        cloud = self.save("a.npy", np.vstack([yard(), post]))
        self.ok("ingest", cloud, "--classes", "classes.csv", "--origin", "0.1,1,1.7", "--wait")

    def test_grid_writes_class_names_as_text(self):
        box = "8,-4,1,12,4,3"
        self.ok("grid", "--box", box, "--resolution", 2, "--occupied-only", "--out", "g.csv")
        with open(self.folder / "g.csv") as file:
            rows = [(r["x"], r["state"], r["class"]) for r in csv.DictReader(file)]
        self.assertEqual(rows, [("11.0000", "occupied", "'=wall")] * 4)
        refused = self.run_command("grid", "--box", box, "--resolution", 0, "--out", "bad.csv")
        self.assert_refused(refused, "the resolution is 0 m")
        self.assertEqual(list(self.folder.glob("bad*")), [])

    def test_costmap_saves_for_ros_and_as_a_picture(self):
        for name in ("map.yaml", "map.png"):
            self.ok("costmap", "--box", "0,-2,-1,14,4,3", "--out", name)
        shades = np.array(Image.open(self.folder / "map.pgm"))[::-1]
        self.assertEqual(shades.shape, (30, 70))
        self.assertEqual(list(shades[10, [10, 25, 50, 65]]), [254, 0, 0, 205])
        # Cells are 13 pixels wide, within a margin of 24 at the left and 48 at the top.
        colours = np.array(Image.open(self.folder / "map.png"))[:, :, 0]
        cells = colours[48 + 6 : 48 + 30 * 13 : 13, 24 + 6 : 24 + 70 * 13 : 13][::-1]
        self.assertEqual(list(cells[10, [10, 25, 50, 65]]), [151, 0, 0, 236])
        np.testing.assert_array_equal(cells == 0, shades == 0)
        np.testing.assert_array_equal(cells == 236, shades == 205)
        legend, scale = colours[:, 24 + 70 * 13 :], colours[48 + 30 * 13 :]
        for shade in (0, 236, 151):
            self.assertGreaterEqual((legend == shade).sum(), 18 * 18)
        self.assertGreater((scale == 32).sum(1).max(), 2 / 0.2 * 13 - 1)  # A bar of 2 m.
        refused = self.run_command("costmap", "--costs", "rood=1", "--out", "map.png")
        self.assert_refused(refused, 'no class "rood"')

    def test_the_picture_of_a_very_long_costmap_is_bounded_and_keeps_its_obstacles(self):
        self.ok("costmap", "--box", "0,0,-1,4000,0.2,3", "--out", "long.png")
        colours = np.array(Image.open(self.folder / "long.png"))[:, :, 0]
        self.assertLess(colours.shape[1], 6000)
        # Five cells to a pixel, within a margin of 80 at the left and 160 at the top.
        self.assertEqual(list(colours[160, [80 + 5, 80 + 10, 80 + 20]]), [0, 0, 236])

    def test_require_clear_exits_with_3_for_a_blocked_or_an_unknown_path(self):
        for through, code, said in (
            ("2,2,0 8,2,0", 0, "clear"),
            ("1,0,0 9,0,0", 3, "blocked after"),
            ("50,0,0 60,0,0", 3, "unknown after"),
        ):
            path = ("--through", through, "--radius", 0.5)
            done = self.run_command("path", *path, "--require-clear")
            self.assertEqual((done.returncode, done.stderr), (code, ""))
            self.assertIn(said, done.stdout)
            self.assertEqual(done.stdout, self.ok("path", *path))

    def test_step_up_and_height_are_the_ends_of_the_band(self):
        beam = [(7.1, y, 1.5, 50) for y in np.arange(1, 3, 0.05)]
        self.ok("ingest", self.save("beam.npy", beam), "--start-time", 1, "--wait")
        path = ("path", "--through", "2,2,0 8,2,0", "--radius", 0.5)
        self.assertIn("blocked after", self.ok(*path))
        for flags in (("--band", "0.3,1"), ("--height", 1), ("--band", "0.3,3", "--height", 1)):
            self.assertIn("clear\n", self.ok(*path, *flags))
        self.assertEqual(self.run_command(*path, "--step-up", 2.5).returncode, 1)
        self.assertEqual(self.ok(*path, "--step-up", 0.2), self.ok(*path, "--band", "0.2,2"))
        self.assert_refused(self.run_command(*path, "--step-down", 0), "it must be above 0")
        refused = self.run_command("costmap", "--from", "1,2", "--out", "map.png")
        self.assert_refused(refused, "--from needs X,Y,Z")

    def test_path_and_raycast_meet_the_post(self):
        path = ("--through", "1,0,0 9,0,0", "--radius", 0.5)
        check = json.loads(self.ok("path", *path, "--json"))
        self.assertAlmostEqual(check["first_blocked"]["position"][0], 4.45, delta=0.1)
        self.assertIn("blocked after 0.00 m", self.ok("path", *path, "--costs", "*=254"))
        rays = self.save("rays.npy", [[1, 0.1, 1, 1, 0, 0], [1, 2, 1, 1, 0, 0]])
        rows = list(csv.DictReader(self.ok("raycast", "--rays", rays).splitlines()))
        self.assertEqual([row["hit_distance_m"] for row in rows], ["4.000", "9.000"])

    def test_watch_lists_the_tiles_of_a_region(self):
        lines = self.ok("watch", "--box", "1,1,1,6,2,2", "--duration", 0).splitlines()
        self.assertEqual(sorted(json.loads(line)["min"] for line in lines), [[0, 0, 0], [4, 0, 0]])

    def test_the_example_planner_drives_around_the_post(self):
        out = self.folder / "route.png"
        command = [BUILD / "examples/planner", self.address, "m", "2", "0.1", "8", "0.1", out]
        said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        self.assertGreater(float(re.match(r"clear route of ([\d.]+) m", said)[1]), 6.5)
        self.assertGreater((np.array(Image.open(out)) == [230, 0, 0]).all(-1).sum(), 29)

    def test_the_manuals_first_program_runs(self):
        command = [BUILD / "examples/first_map", self.address]
        self.assertEqual(subprocess.check_output(command, text=True), "road\n")
        shown = re.search(r"```cpp\n(.*?)```", (ROOT / "docs/sdk.md").read_text(), re.S)[1]
        source = (ROOT / "examples/first_map.cc").read_text()
        self.assertIn("".join(shown.split()), "".join(source.split()))

    def test_the_demo_improves_on_its_input_and_draws_it(self):
        done = rvsm("demo", "--scans", 10, cwd=self.folder)
        before, after = map(float, re.search(r"accuracy +(\S+)% +(\S+)%", done.stdout).groups())
        self.assertGreater(after, before + 5)
        self.assertGreater(len(Image.open(self.folder / "rvsm-demo.png").getcolors()), 8)


if __name__ == "__main__":
    unittest.main()
