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


def share(picture, channel):
    """Of the pixels that are that pure colour, in any shade."""
    return np.mean(picture[..., channel] > 3 * np.delete(picture, channel, 2).max(2) + 20)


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

    def test_a_map_is_shown_by_class_confidence_or_uncertainty(self):
        page = self.open(yard())
        whole = page.picture()
        self.assertGreater(min(share(whole, GREEN), share(whole, RED)), 0.03)
        self.assertEqual(page.points(), len(self.surface()))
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
        for step in ("0.8", "0.1"):
            page.choose("#resolution", f"{step} m")
            page.await_text("#shown", f"points at {step} m")
            self.assertEqual(page.points(), len(self.surface("--resolution", step)))

    def test_the_relevance_vectors_are_all_there(self):
        page = self.open(yard())
        plain = page.picture()
        page.click("#vectors")
        page.await_text("#shown", f"· {self.info()['relevance_vectors']} relevance vectors")
        self.assertTrue(0 < share(page.picture(), RED) < share(plain, RED) / 2)

    def test_a_click_gives_that_places_probabilities_with_names_as_text(self):
        page = self.open(yard() + [500_000, 4_000_000, 0, 0])
        rows, columns = (page.picture()[..., RED] > 200).nonzero()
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
        expected = len(self.surface())
        eventually(lambda: page.points() == expected)
        self.ok("retract", "--source", "rover-7", "--all")
        expected = len(self.surface())
        eventually(lambda: page.points() == expected)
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
        self.assertTrue(0 < page.points() < len(x) / 10)
        while "points at 0.2" not in page.text("#shown"):
            rows, columns = (page.picture()[..., GREEN] > 200).nonzero()
            page.zoom(-500, columns[len(rows) // 2], rows[len(rows) // 2])
            self.assertTrue(0 < page.points() < len(x) / 4)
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
                self.assertGreater(self.page.points(), 1000)
            finally:
                demo.send_signal(signal.SIGINT)
        self.assertEqual(demo.returncode, 0)


if __name__ == "__main__":
    unittest.main()
