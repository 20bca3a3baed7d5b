"""A real server on loopback and a real browser, for the browser tests and benchmarks."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qs, urlparse

import numpy as np
from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_PATIENCE_MS = int(os.environ.get("GRANTFREE_PATIENCE_MS", 90_000))
expect.set_options(timeout=_PATIENCE_MS)


@contextmanager
def serving(*flags, checkout=None):
    """Yields the server's process, with its `url`, its `port` and a function that reads its `log`.

    A `checkout` is the folder of another version.
    """
    packages = [str(Path(checkout, top)) for top in ("app", "engine", "presets")] if checkout else []
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(packages)} if packages else None
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w") as log:
        command = [sys.executable, "-m", "grantfree_app", "serve", "--no-browser", "--port", "0", *flags]
        command += ["--no-store"] * ("--store" not in flags)
        server = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
        server.log = Path(log.name).read_text
        try:
            while not (found := re.search(r"http://\S+", server.log())):
                assert server.poll() is None, server.log()
                time.sleep(0.02)
            server.url, server.port = found[0], urlparse(found[0]).port
            yield server
        finally:
            server.terminate()
            server.wait(30)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)
        yield browser
        browser.close()


def address(tab):
    return {key: values[0] for key, values in parse_qs(urlparse(tab.page.url).query).items()}


def eventually(tab, condition):
    deadline = time.monotonic() + _PATIENCE_MS / 1e3
    while not condition():
        assert time.monotonic() < deadline, (tab.page.url, "empty plots:", tab.empty_plots())
        tab.page.wait_for_timeout(50)


class Tab:
    """An open dashboard. It notes console errors, and requests to anywhere but the server."""

    def __init__(self, browser, url, query="", size=(1366, 768), script="", patience_ms=_PATIENCE_MS):
        self.page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        self.page.set_default_timeout(patience_ms)
        self.errors, self.outside = [], []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("request", lambda r: r.url.startswith((url, "data:", "blob:")) or self.outside.append(r.url))
        self.page.add_init_script(script or ";")
        self.page.goto(f"{url}?{query}")
        self.page.locator("figure, .lessons").first.wait_for()

    def wait_until_drawn(self):
        """Until no plot is out of date."""
        self.page.locator("figure.stale").first.wait_for(state="detached")
        self.page.get_by_text("…", exact=True).first.wait_for(state="detached")

    def plotted(self, source, column):
        """A column of a data source such as `beliefs:lines`. Each entry becomes an array, with NaN for a gap."""
        script = """([name, column]) => {
            const source = [...Bokeh.index.all_views()].map(view => view.model.data_source).find(s => s?.name == name)
            return Array.from(source?.data[column] ?? [], cell => cell.buffer ? Array.from(cell) : cell)
        }"""
        return [np.array(cell) for cell in self.page.evaluate(script, [source, column])]

    def tap(self, plot, x, y):
        """Click a plot at a place in its own coordinates."""
        script = """([name, x, y]) => {
            const views = [...Bokeh.index.all_views()]
            const view = views.find(each => each.model.renderers?.[0]?.data_source?.name == `${name}:cells`)
            const box = view.el.getBoundingClientRect()
            return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
        }"""
        self.page.mouse.click(*self.page.evaluate(script, [plot, x, y]))

    def slider(self, label):
        return self.page.locator(".MuiFormControl-root", has_text=label).locator(".MuiSlider-root").first

    def drag(self, label, to, steps=8):
        """Drag a slider's thumb with the mouse, to a share of its track."""
        track, thumb = self.slider(label).bounding_box(), self.slider(label).locator(".MuiSlider-thumb").bounding_box()
        height = track["y"] + track["height"] / 2
        self.page.mouse.move(thumb["x"] + thumb["width"] / 2, height)
        self.page.mouse.down()
        self.page.mouse.move(track["x"] + to * track["width"], height, steps=steps)
        self.page.mouse.up()

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).or_(
            self.page.get_by_role("tab", name=name)
        ).first.click()

    def upload(self, kind, name, content):
        """Through the Open dialog."""
        if not self.page.get_by_role("dialog").count():
            self.click("Open")
        file = {"name": name, "mimeType": "text/plain", "buffer": content}
        self.page.locator(f"dialog [data-upload={kind}]").set_input_files(file)

    def download(self, action):
        """Through the Export dialog."""
        if not self.page.get_by_role("dialog").count():
            self.click("Export")
        with self.page.expect_download(timeout=300_000) as download:
            self.page.locator(f'[data-action="save:{action}"]').click()
        return download.value.path().read_bytes()

    def empty_plots(self):
        """The names of the plots on screen that have nothing to see."""
        return self.page.evaluate("""() => [...Bokeh.index.all_views()]
            .filter(view => view.model.renderers?.[0]?.data_source && view.el?.isConnected)
            .map(view => view.model.renderers.map(renderer => renderer.data_source))
            .filter(sources => !sources.some(source => source.data.alpha?.some(alpha => alpha > 0.01)))
            .map(sources => sources[0].name.split(":")[0])""")

    def choose(self, label, value):
        self.page.get_by_label(label, exact=True).select_option(value)
