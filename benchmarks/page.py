"""How the dashboard answers a slider, and how soon it starts. Wall-clock times, with two workers."""

import asyncio
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.socket_tab import SocketTab
from grantfree.experiments.documents import load_preset, preset_names
from grantfree.systems import system_names
from tests.browser.driver import Tab, address, chromium, serving

MOVES = 15
LECTURES = [preset_names(system)[0] for system in system_names() if system != "link"]
BARE = """
import sys, holoviews as hv, panel as pn, panel_material_ui as pmui
hv.extension("bokeh")
def page():
    return pmui.Page(main=[pn.GridBox(*(hv.Curve([0, i]).opts(width=500, height=300) for i in range(4)), ncols=2)])
server = pn.serve(page, port=0, address="127.0.0.1", websocket_origin="*", show=False, start=False, verbose=False)
print(f"http://127.0.0.1:{server.port}/", flush=True)
server.start()
server.io_loop.start()
"""
# From a key on the first slider to the frame after the first plot's data has changed.
TO_PIXELS = """() => { window.redrawn = new Promise((resolve) => {
    const views = [...Bokeh.index.all_views()]
    const plot = views.find(view => view.model.renderers?.[0]?.data_source?.name?.endsWith(":cells"))
    let began
    addEventListener("keydown", (event) => (began = event.timeStamp), { once: true, capture: true })
    const painted = () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - began)))
    const changed = () => began && plot.repainted.connect(painted)
    plot.model.renderers[2].data_source.properties.data.change.connect(changed)
}) }"""


def main():
    with serving("--workers", "2") as server, chromium() as browser:
        for preset in LECTURES:
            to_pixels(browser, server.url, preset)
        first_curve(browser, server.url)
    with serving("--workers", "2") as server:
        for preset in LECTURES:
            asyncio.run(to_data(server.url, preset))
    with chromium() as browser:
        starts(browser)
    help_time()


async def to_data(url, preset):
    """Each move goes to a position that has not been computed, while the curves are being simulated."""
    tab = await SocketTab().open(url, f"preset={preset}")
    await asyncio.sleep(4)
    here, step = tab.slider["value"], tab.slider.get("step", 1)
    places = [here + step * n for n in range(-9, 10) if n and tab.slider.get("start", 0) < here + step * n]
    times = []
    for place in np.random.default_rng(1).permutation(places)[:MOVES].tolist():
        times.append(await tab.move(place))
        await asyncio.sleep(0.7)
    tab.close()
    print(f"{preset}, slider to new data, {len(times)} moves: median {1e3 * np.median(times):.0f} ms", flush=True)


def to_pixels(browser, url, preset):
    tab = Tab(browser, url, f"preset={preset}")
    tab.wait_until_drawn()
    tab.page.wait_for_timeout(4000)
    slider, times = tab.page.locator(".MuiSlider-root input").first, []
    for move in range(MOVES):
        if move % 5 == 0:  # a new block, so that no position is met twice
            tab.click("The next block")
            tab.page.wait_for_timeout(700)
        tab.page.evaluate(TO_PIXELS)
        slider.press("ArrowLeft" if move // 5 % 2 else "ArrowRight")
        times.append(tab.page.evaluate("window.redrawn"))
        tab.page.wait_for_timeout(700)
    tab.page.close()
    print(f"{preset}, slider to pixels, {MOVES} moves: median {np.median(times):.0f} ms", flush=True)


def first_curve(browser, url):
    tab, experiment, times = Tab(browser, url, f"preset={LECTURES[0]}"), load_preset(LECTURES[0]), []
    tab.wait_until_drawn()
    for _ in range(5):
        began, antennas = time.perf_counter(), int(address(tab).get("antennas", experiment.value("antennas")))
        tab.slider("Antennas").get_by_role("slider").press("ArrowRight")
        tab.page.wait_for_function(f"location.search.includes('antennas={antennas + 1}')")
        tab.page.locator("figure.stale", has_text="BLER versus").wait_for(state="detached")
        while len(tab.plotted("curve:points", "y")) < len(experiment.points()) * len(experiment.receivers):
            tab.page.wait_for_timeout(20)
        times.append(time.perf_counter() - began)
    tab.page.close()
    print(f"a whole BLER curve after a move, 5 moves: median {np.median(times):.1f} s, at most {max(times):.1f} s")


def starts(browser):
    def ours():
        with serving("--workers", "2") as server:
            tab = Tab(browser, server.url)
            tab.wait_until_drawn()
            while tab.empty_plots():
                tab.page.wait_for_timeout(50)
            ended = time.perf_counter()
            tab.page.close()
        return ended

    def bare():
        with subprocess.Popen(
            [sys.executable, "-c", BARE], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as server:
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(server.stdout.readline().strip())
            page.locator(".bk-Figure").nth(3).wait_for()
            ended = time.perf_counter()
            page.close()
            server.terminate()
        return ended

    def timed(start):
        began = time.perf_counter()
        return start() - began

    mine, panel = np.median([[timed(ours), timed(bare)] for _ in range(3)], axis=0)
    print(f"a warm start to the first full screen, 3 starts: {mine:.1f} s, {mine / panel:.2f} times a bare Panel page")
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty
        print(f"the first start ever, compiling: {timed(ours):.0f} s", flush=True)
        del os.environ["NUMBA_CACHE_DIR"]


def help_time():
    def seconds(*command):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began

    ours, numpy = np.median(
        [
            [
                seconds(Path(sys.executable).with_name("grantfree"), "--help"),
                seconds(sys.executable, "-c", "import numpy"),
            ]
            for _ in range(9)
        ],
        axis=0,
    )
    print(f"grantfree --help, 9 runs: {ours * 1e3:.0f} ms, {ours / numpy:.2f} times importing numpy")
