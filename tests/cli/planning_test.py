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
        colours = np.array(Image.open(self.folder / "map.png"))[::-1]
        self.assertEqual(list(colours[10, [10, 65], 0]), [159, 255])
        refused = self.run_command("costmap", "--costs", "rood=1", "--out", "map.png")
        self.assert_refused(refused, 'no class "rood"')

    def test_path_and_raycast_meet_the_post(self):
        path = ("--through", "1,0,0 9,0,0", "--radius", 0.5)
        check = json.loads(self.ok("path", *path, "--json"))
        self.assertAlmostEqual(check["first_blocked"]["position"][0], 4.45, delta=0.1)
        self.assertIn("blocked after 0.00 m", self.ok("path", *path, "--costs", "*=254"))
        rays = self.save("rays.npy", [[1, 0.1, 1, 1, 0, 0], [1, 2, 1, 1, 0, 0]])
        rows = list(csv.DictReader(self.ok("raycast", "--rays", rays).splitlines()))
        self.assertEqual([row["hit_distance_m"] for row in rows], ["3.800", "9.000"])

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
