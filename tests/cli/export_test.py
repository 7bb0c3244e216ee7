"""What `export` and `query` write."""

import csv
import json
import unittest

import numpy as np
from cloud_writers import pcd, ply
from harness import ServedTest, api, call, yard
from PIL import Image

ROAD, WALL, INK = (16, 32, 48), (255, 128, 0), (32, 36, 42)
PLACES = np.array([[5, 0, 0.125], [10.125, 2, 2], [500, 0, 0]])


class Output(ServedTest):
    def setUp(self):
        super().setUp()
        self.write("classes.csv", '40,road,#102030\n50,"=wall, ""big""",#ff8000\n')
        self.ok("ingest", self.save("a.npy", yard()), "--classes", "classes.csv", "--wait")

    def test_the_surface_lies_on_what_was_seen_at_any_resolution(self):
        self.assert_surface_is(yard()[:, :3])
        box = ("--box", "0,-4,0,8,4,1")
        for step in (0.05, 0.2, 0.8, 4):
            rows = self.surface(*box, "--resolution", step)
            self.assertAlmostEqual(len(rows) * step**2 / 64, 1, delta=0.1, msg=step)
            np.testing.assert_allclose(rows["z"], 0.1, atol=0.01)
            self.assertEqual(set(rows["class"]), {"road"})

    def test_the_surface_is_the_same_after_a_restart_and_spans_empty_space(self):
        self.ok("ingest", self.save("far.npy", yard() + [-9e5, 4e6, 0, 0]), "--wait")
        before = self.surface()
        self.assertEqual((before["x"] < -8e5).sum(), len(before) / 2)
        self.restart()
        np.testing.assert_array_equal(self.surface(), before)

    def test_an_export_can_be_ingested(self):
        for name in ("out.ply", "out.pcd", "out.csv"):
            self.ok("export", "--out", name)
            self.ok("delete")
            done = self.run_command("ingest", name, "--classes", "classes.csv", "--wait")
            self.assertEqual(done.stderr, "")
            self.assertEqual(list(self.query(PLACES[:2]).argmax(1)), [0, 1])

    def test_a_map_that_was_created_without_colours_gets_some(self):
        self.ok("delete")
        classes = [{"name": "road", "labels": [40]}, {"name": "wall", "labels": [50]}]
        create = api("maps").CreateMapRequest(spec={"name": "m", "classes": classes})
        for _ in range(2):
            list(call(self.channel(), "CreateMap", create))
        self.ok("ingest", "a.npy", "--wait")
        self.ok("export", "--out", "out.csv")
        rows = csv.DictReader((self.folder / "out.csv").read_text().splitlines())
        drawn = {
            row["class"]: "#" + bytes(int(row[c]) for c in ("red", "green", "blue")).hex()
            for row in rows
        }
        self.assertEqual(drawn, {one["name"]: one["color"] for one in self.info()["classes"]})
        self.assertEqual(len({*drawn.values(), "#000000"}), 3)

    def test_the_picture_is_to_scale_and_has_a_legend(self):
        self.ok("export", "--out", "top.png", "--resolution", 0.2)
        picture = np.array(Image.open(self.folder / "top.png").convert("RGB")).astype(int)
        wall = np.flatnonzero((picture[len(picture) // 2] == WALL).all(1))
        rows, columns = (picture[:, : wall[0]] == ROAD).all(2).nonzero()
        self.assertAlmostEqual(np.ptp(columns) / np.ptp(rows), 10 / 8, delta=0.01)
        for colour in (ROAD, WALL):
            self.assertGreater((picture[:, wall[-1] + 1 :] == colour).all(2).sum(), 100)
        bar = (picture[rows.max() :] == INK).all(2).sum(1).max()
        self.assertAlmostEqual(8 * bar / np.ptp(rows), 2, delta=0.15)

    def test_a_failed_export_leaves_no_file(self):
        for flags, message in [
            (["--out=a.las"], "must end in .ply, .pcd, .csv or .png"),
            (["--out=a.ply", "--box=50,50,0,60,60,1"], "nothing in that box"),
            (["--out=a.glb", "--box=50,50,0,60,60,1"], "nothing in that box"),
            (["--out=a.pcd", "--mesh"], "must end in .ply, .glb or .gltf"),
            (["--out=a.glb", "--resolution=0.1"], "takes no --resolution"),
            (["--out=a.ply", "--resolution=0"], "resolution"),
            (["--out=a.ply", "--resolution=0.001"], "resolution"),
            (["--out=absent/a.ply"], "No such file"),
        ]:
            self.assert_refused(self.run_command("export", *flags), message)
        self.assertEqual([path.name for path in self.folder.glob("*a.*")], ["a.npy"])

    def test_a_query_says_the_same_in_every_form(self):
        expected = self.query(PLACES)
        at = [f"--at={x},{y},{z}" for x, y, z in PLACES]
        table = self.ok("query", *at)
        head, road, wall, nothing = table.splitlines()
        self.assertRegex(road, rf"5.000 +0.000 +0.125 +occupied +road +{100 * expected[0, 0]:.1f}%")
        self.assertEqual(wall.index("=wall"), head.index("class"))
        self.assertRegex(nothing, r"unknown +\(no model\)")
        labelled = np.c_[PLACES, [1, 2, 3]]
        for name, content in [
            ("a.ply", ply(labelled, fields="x:f4 y:f4 z:f4")),
            ("a.pcd", pcd(labelled)),
            ("a.xyz", "5 0 0.125\n10.125 2 2\n500 0 0"),
        ]:
            self.assertEqual(self.ok("query", "--points", self.write(name, content)), table)
        points = json.loads(self.ok("query", *at, "--json"))["points"]
        self.assertEqual([point["class"] for point in points], ["road", '=wall, "big"', None])
        self.assertAlmostEqual(points[1]["probabilities"]["road"], expected[1, 0], 3)
        self.ok("query", *at, "--out", "out.csv")
        rows = list(csv.DictReader((self.folder / "out.csv").read_text().splitlines()))
        self.assertEqual(rows[1]["class"], '\'=wall, "big"')
        np.testing.assert_allclose([float(row["p_road"]) for row in rows], expected[:, 0], 0, 1e-4)
        self.assert_refused(self.run_command("query", "--at=1,2"), "--at needs X,Y,Z")
        self.assert_refused(self.run_command("query", *at, "--out=a.ply"), "must end in .npy")
        self.assert_refused(self.run_command("query"), "give either --at")


if __name__ == "__main__":
    unittest.main()
