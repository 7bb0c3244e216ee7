"""The viewer in headless Chromium, judged by its text and its pixels."""

import re
import signal
import subprocess
import unittest

import numpy as np
from harness import BUILD, ServedTest, eventually, needs, rvsm, write_sequence, yard

needs("selenium")

from browser import Page  # noqa: E402

MARKUP = "<img src=x onerror=alert(1)>"
GREEN, RED = 1, 0  # The road and the wall.


def pure(picture, channel):
    """The pixels that are that pure colour, in any shade."""
    return picture[..., channel] > 3 * np.delete(picture, channel, 2).max(2) + 20


def share(picture, channel):
    return np.mean(pure(picture, channel))


class Viewer(ServedTest):
    @classmethod
    def setUpClass(cls):
        cls.page = Page()
        cls.addClassCleanup(cls.page.browser.quit)

    def setUp(self):
        super().setUp()
        self.write("classes.csv", f"40,road,#00ff00\n50,{MARKUP},#ff0000\n")
        self.addCleanup(self.page.go, "about:blank")
        self.page.errors()

    def ingest(self, path, *flags):
        self.ok("ingest", path, "--classes", "classes.csv", "--wait", *flags)

    def open(self, cloud=None):
        if cloud is not None:
            self.ingest(self.save("a.npy", cloud))
        self.page.go(f"http://{self.http}/")
        return self.page

    def triangles(self):
        return int(re.search(r"(\d+) triangles", self.ok("export", "--out", "mesh.glb"))[1])

    def test_a_map_is_shown_by_class_confidence_or_uncertainty(self):
        page = self.open(yard())
        whole = page.picture()
        self.assertGreater(min(share(whole, GREEN), share(whole, RED)), 0.03)
        self.assertEqual(page.drawn(), self.triangles())
        page.click("#legend input")
        walls = page.picture()
        self.assertEqual(share(walls, GREEN), 0)
        self.assertGreaterEqual(share(walls, RED), share(whole, RED))
        page.click("#all")
        road = whole[..., GREEN] > 200
        # The top of the ramp is yellow, and its foot is violet.
        for mode, strongest in (("confidence", 0), ("uncertainty", 2)):
            page.click(f"label:has([value={mode}])")
            self.assertEqual(np.median(page.picture()[road], axis=0).argmax(), strongest, mode)
        self.assertEqual(page.errors(), [])

    def test_zones_are_shown_from_a_server_and_from_a_file(self):
        page = self.open(yard())
        plain = page.picture()
        self.ok("zone", "set", "works", "--polygon", "2,-2,6,-2,6,2,2,2", "--keep-out")
        page.await_text("#zones", "works")
        eventually(lambda: np.any(page.picture() != plain, axis=2).mean() > 0.01)
        served = page.picture()
        self.ok("save", "--out", "m.rvsm")
        self.stop()
        command = [BUILD / "rvsm", "view", self.folder / "m.rvsm"]
        viewer = self.enterContext(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.addCleanup(viewer.kill)
        page.go(re.search(r"http://[^;]*", viewer.stdout.readline())[0])
        page.await_text("#zones", "works")
        self.assertLess(np.any(page.picture() != served, axis=2).mean(), 0.01)
        viewer.send_signal(signal.SIGINT)
        self.assertEqual(viewer.wait(), 0)

    def test_the_camera_orbits_pans_and_zooms(self):
        page = self.open(yard())
        start = page.picture()
        page.zoom(400)
        self.assertLess(share(page.picture(), GREEN), share(start, GREEN) / 2)
        page.click("#fit")
        self.assertLess(np.mean(page.picture() != start), 0.01)
        page.drag(150, 0, pan=True)
        middles = [(view[..., GREEN] > 200).nonzero()[1].mean() for view in (start, page.picture())]
        self.assertAlmostEqual(middles[1] - middles[0], 150, delta=60)
        page.click("#top")
        from_above = share(page.picture(), RED)
        page.drag(-300, -200)
        self.assertGreater(share(page.picture(), RED), 2 * from_above)

    def test_another_resolution_is_queried_anew(self):
        page = self.open(yard())
        for step in ("0.8", "0.4"):
            page.choose("#resolution", f"{step} m")
            page.await_text("#shown", f"points at {step} m")
            self.assertEqual(page.drawn("points"), len(self.surface("--resolution", step)))

    def test_surfaces_are_whole_and_lit_close_up(self):
        page = self.open(yard())
        page.click("#top")
        page.zoom(-700)
        close = page.picture()[250:450, 260:460]
        self.assertTrue(pure(close, GREEN).all())
        self.assertLess(np.ptp(close[..., GREEN]), 8)
        page.drag(0, -200)
        page.click("#fit")
        shades = []
        for _ in range(2):
            picture = page.picture()
            shades.append(np.median(picture[pure(picture, RED)][:, RED]))
            page.drag(200, 0)
        self.assertGreater(abs(shades[0] - shades[1]), 15, shades)

    def test_the_costmap_or_a_slice_of_distances_is_laid_over_the_map(self):
        post = [(5.1, 0.1, z, 50) for z in np.arange(0.2, 1.5, 0.05)]
        self.ingest(self.save("a.npy", np.vstack([yard(), post])), "--origin", "0.1,1,1.7")
        page = self.open()
        page.drawn()
        page.click("#top")
        road = pure(page.picture(), GREEN)

        def near(colour):
            return (abs(page.picture() - colour).max(2) < 12)[road].mean()

        page.click("label:has([value=costmap])")
        self.assertGreater(near([64, 190, 160]), 0.8)
        self.assertTrue((abs(page.picture() - [240, 70, 60]).max(2) < 12).any())
        page.click("label:has([value=distance])")
        self.assertIn("3 m", page.text("#distance-key"))
        far = near([255, 236, 92])
        self.assertTrue(0.02 < far < 0.4, far)
        # Without the wall's class, nothing is near.
        page.click("#legend li:nth-child(2) input")
        self.assertGreater(near([255, 236, 92]), 1.5 * far)
        page.click("label:has([value=none])")
        self.assertGreater(pure(page.picture(), GREEN)[road].mean(), 0.95)
        self.assertEqual(page.errors(), [])

    def test_the_relevance_vectors_are_all_there(self):
        page = self.open(yard())
        plain = page.picture()
        page.click("#vectors")
        page.await_text("#shown", f"· {self.info()['relevance_vectors']} relevance vectors")
        self.assertTrue(0 < share(page.picture(), RED) < share(plain, RED) / 2)

    def test_a_click_gives_that_places_probabilities_with_names_as_text(self):
        page = self.open(yard() + [500_000, 4_000_000, 0, 0])
        rows, columns = pure(page.picture(), RED).nonzero()
        page.click_at(np.median(columns), np.median(rows))
        page.await_text("#place-class", MARKUP)
        place = [float(word) for word in page.text("#place-facts").split("\n")[0].split(", ")]
        self.assertAlmostEqual(place[0], 500_010.1, delta=0.02)
        shown = float(page.text("#place-probabilities dd").rstrip("%"))
        self.assertAlmostEqual(shown, 100 * self.query([place])[0, 1], delta=0.2)
        self.assertIn(MARKUP, page.text("#legend"))
        self.assertEqual(page.browser.find_elements("tag name", "img"), [])

    def test_a_map_appears_grows_and_goes_while_it_is_watched(self):
        page = self.open()
        page.await_text("#notice", "No maps yet")
        self.ingest(write_sequence(self.folder / "drive", [0, 1]), "--source", "rover-7")
        page.await_text("#markers", "rover-7")
        page.await_text("#figures", "Training backlog\nnone")
        self.ingest(self.save("more.npy", yard() + [0, 40, 0, 0]))
        expected = self.triangles()
        eventually(lambda: page.drawn() == expected)
        self.ok("retract", "--source", "rover-7", "--all")
        expected = self.triangles()
        eventually(lambda: page.drawn() == expected)
        self.ok("delete")
        page.await_text("#notice", "No maps yet")

    def test_maps_are_picked_from_a_list_and_failures_are_explained(self):
        page = self.open(yard())
        other = ("ingest", self.save("b.npy", yard()[:50]), "--classes=nyu13", "--map=other")
        rvsm(*other, "--server", self.address)
        page.await_text("#map", "other")
        page.choose("#map", "other")
        page.await_text("#legend", "sofa")
        page.go(f"http://{self.http}/#absent")
        page.await_text("#notice", "There is no map named absent")
        page.choose("#map", "m")
        page.await_text("#legend", "road")
        self.stop()
        page.await_text("#banner", "the server does not answer")

    def test_a_long_drive_loads_only_what_is_in_view(self):
        x, y = np.mgrid[0:3000:0.2, -2:2:0.2].reshape(2, -1) + 0.1
        page = self.open(np.c_[x, y, np.full((len(x), 2), [0.1, 40])])
        self.assertTrue(0 < page.drawn("points") < len(x) / 10)
        while "triangles at 0.2" not in page.text("#shown"):
            rows, columns = (page.picture()[..., GREEN] > 200).nonzero()
            page.zoom(-500, columns[len(rows) // 2], rows[len(rows) // 2])
            self.assertTrue(0 < page.drawn("points") + page.drawn() / 2 < len(x) / 4)
        self.assertEqual(page.errors(), [])

    def test_a_token_is_asked_for_and_its_loss_hides_the_map(self):
        self.ingest(self.save("a.npy", yard()))
        tokens = ("--tokens", self.folder / "tokens")
        rvsm("token", "add", "other", *tokens)
        secret = rvsm("token", "add", "guest", *tokens).stdout
        self.restart(*tokens)
        page = self.open()
        page.await_text("#notice", "This server needs a token")
        page.find("#token").send_keys("guess\n")
        page.await_text("#notice", "That token was refused")
        page.find("#token").send_keys(secret)
        self.assertGreater(share(page.picture(), GREEN), 0.03)
        rvsm("token", "revoke", "guest", *tokens)
        page.await_text("#notice", "That token was refused")
        self.assertFalse(page.find("#legend").is_displayed())

    def test_the_demo_can_stay_up(self):
        command = [BUILD / "rvsm", "demo", "--scans=3", "--serve"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=self.folder) as demo:
            try:
                line = next(line for line in demo.stdout if "http://" in line)
                self.page.go(re.search(r"http://\S+", line)[0])
                self.assertGreater(self.page.drawn(), 1000)
            finally:
                demo.send_signal(signal.SIGINT)
        self.assertEqual(demo.returncode, 0)


if __name__ == "__main__":
    unittest.main()
