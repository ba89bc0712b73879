"""Headless Chromium for a report on disk, kept off the network. The tests use it too."""

import os
import shutil
from contextlib import contextmanager

SETTING = "CORNERWAVE_CHROMIUM"
MISSING = f"there is no Chromium on the PATH, and {SETTING} names none"
_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
_QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]
_PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_PATIENCE_MS = 120_000


def find_chromium():
    names = [os.environ[SETTING]] if os.environ.get(SETTING) else _NAMES
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        yield browser
        browser.close()


class Reader:
    """Someone with a report before them. `requests` and `errors` collect what should never happen."""

    def __init__(self, browser, width=1360, height=900):
        self.page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
        self.page.set_default_timeout(_PATIENCE_MS)
        self.requests, self.errors = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))

    def open(self, path):
        self.page.goto(path.resolve().as_uri())
        self.requests.remove(path.resolve().as_uri())
        self.page.wait_for_selector("body[data-state]")
        self.page.evaluate("document.getElementById('coverage').scrollIntoView()")
        self.painted()

    def painted(self):
        self.page.evaluate(_PAINTED)

    def choose(self, control, value):
        self.page.select_option(f"#{control}", str(value))
        self.painted()

    def ranges(self):
        """The map's west and east, and its south and north."""
        return self.page.evaluate("['xaxis', 'yaxis'].map((axis) => byId('map').layout[axis].range)")

    def plot_area(self):
        """In pixels, as plotly drew it."""
        return self.page.evaluate("document.querySelector('#map .nsewdrag').getBoundingClientRect().toJSON()")

    def pixel(self, x, y):
        box, ((west, east), (south, north)) = self.plot_area(), self.ranges()
        across, down = (x - west) / (east - west), (north - y) / (north - south)
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def read_at(self, x, y):
        """What the page says under the pointer, by label."""
        self.page.mouse.move(*self.pixel(x, y))
        pairs = "(values) => values.map((value) => [value.previousSibling.textContent, value.textContent])"
        return dict(self.page.eval_on_selector_all("#readout dd", pairs))
