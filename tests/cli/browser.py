"""The viewer's page in headless Chromium, which can reach this machine only."""

import io
import re
import shutil

import numpy as np
from harness import eventually
from PIL import Image
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.support.select import Select


def open_browser(size):
    options = webdriver.ChromeOptions()
    for flag in (
        "--headless=new",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--use-angle=swiftshader",
        "--enable-unsafe-swiftshader",
        "--disable-background-networking",
        "--disable-component-update",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    options.ignore_local_proxy_environment_variables()
    browser = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
    metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    return browser


class Page:
    def __init__(self, size=(1000, 700)):
        self.browser = open_browser(size)
        self.go = self.browser.get

    def errors(self):
        return self.browser.get_log("browser")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return self.find(selector).text

    def await_text(self, selector, text):
        eventually(lambda: text in self.text(selector))

    def click(self, selector):
        self.find(selector).click()

    def choose(self, selector, text):
        Select(self.find(selector)).select_by_visible_text(text)

    def drawn(self, kind="triangles"):
        """How many triangles or points are drawn, once all are loaded."""
        twice = "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        self.browser.execute_async_script(twice)
        shown = eventually(lambda: re.fullmatch(r"\d[^…]*", self.text("#shown")))[0]
        return sum(int(count.replace(",", "")) for count in re.findall(rf"([\d,]+) {kind}", shown))

    def picture(self):
        self.drawn()
        image = Image.open(io.BytesIO(self.find("#view").screenshot_as_png))
        return np.array(image.convert("RGB")).astype(int)

    def mouse(self, kind, x, y, **more):
        at = {"x": self.find("#view").location["x"] + int(x), "y": int(y)}
        self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, **at, **more})

    def click_at(self, x, y):
        for kind in ("mousePressed", "mouseReleased"):
            self.mouse(kind, x, y, button="left")

    def drag(self, dx, dy, pan=False):
        button = {"button": "right", "buttons": 2} if pan else {"button": "left", "buttons": 1}
        self.mouse("mousePressed", 360, 350, **button)
        for kind in ("mouseMoved", "mouseReleased"):
            self.mouse(kind, 360 + dx, 350 + dy, **button)

    def zoom(self, out, x=360, y=350):
        self.mouse("mouseWheel", x, y, deltaX=0, deltaY=out)
