"""How fast the page simulates, answers a slider and starts. Wall-clock times, with two workers.

GRANTFREE_RELEASE may name a checkout of another version, which then takes turns with this one.
"""

import asyncio
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from itertools import product
from urllib.parse import parse_qsl, urlencode

import numpy as np

from benchmarks.socket_tab import SocketTab
from grantfree.experiments.documents import opens_at
from grantfree.systems import built_in_names
from grantfree_app.dashboard.state.links import write_link
from grantfree_app.dashboard.state.state import State
from tests.browser.driver import Tab, chromium, serving

OPENINGS = [opens_at(system) for system in built_in_names() if system != "link"]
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


def main(presets=OPENINGS, moves=10, seconds=6, repeats=3):
    checkouts = [None, *filter(None, [os.environ.get("GRANTFREE_RELEASE")])]
    with ExitStack() as stack:
        urls = [stack.enter_context(serving("--workers", "2", checkout=each)).url for each in checkouts]
        for url, preset in product(urls, counted := ["coded-mimo/lecture", *presets]):
            bounded(compiled(url, preset))
        for preset in counted:
            rates = [[bounded(block_rate(url, preset, seed, seconds)) for url in urls] for seed in range(repeats)]
            report(f"{preset}, blocks per second, median of {repeats} runs of {seconds} s", "", np.median(rates, 0))
        with chromium() as browser:
            for preset in presets:
                turns = [[to_pixels(browser, url, preset, seed, moves) for url in urls] for seed in range(repeats)]
                times = np.median(turns, axis=(0, 2))
                report(f"{preset}, slider to pixels, median of {repeats * moves} moves", "ms", times)
    with chromium() as browser:
        starts = [[*(start(browser, each) for each in checkouts), bare_start(browser)] for _ in range(repeats)]
    *times, bare = np.median(starts, axis=0)
    report(f"a warm start to the first full screen, median of {repeats}", "s", times)
    report(f"the same, over a bare Panel page's {bare:.1f} s", "times", np.array(times) / bare)


def report(what, unit, figures):
    beside = "".join(f"; the release's {other:.3g}, so {figures[0] / other:.2f} times that" for other in figures[1:])
    print(f"{what}: {figures[0]:.3g} {unit}".rstrip() + beside, flush=True)


def link(preset, **more):
    """It names the lecture preset, which every version has, and the values in which `preset` differs."""
    state = replace(State.of(preset), preset=f"{preset.partition('/')[0]}/lecture")
    return urlencode(dict(parse_qsl(write_link(state))) | more)


def bounded(work):
    return asyncio.run(asyncio.wait_for(work, 300))


async def compiled(url, preset):
    tab = await SocketTab().open(url, link(preset, seed=99, max_blocks=2))
    while not tab.done:
        await asyncio.sleep(0.05)
    tab.close()


async def block_rate(url, preset, seed, seconds):
    """Over the sweep and the sliders' position together, as the top bar counts them, on blocks that are new."""
    tab = await SocketTab().open(url, link(preset, seed=seed, max_blocks=100_000))
    while not tab.blocks or tab.blocks[-1][1] < 20:  # every worker has loaded its kernels
        await asyncio.sleep(0.05)
    began, first = tab.blocks[-1]
    while tab.blocks[-1][0] < began + seconds:
        await asyncio.sleep(0.05)
    tab.close()
    ended, last = tab.blocks[-1]
    return (last - first) / (ended - began)


def to_pixels(browser, url, preset, seed, moves):
    """With arrow keys, while the curves are being simulated."""
    tab = Tab(browser, url, link(preset, seed=100 + seed))
    tab.wait_until_drawn()
    tab.page.wait_for_timeout(2000)
    slider, times = tab.page.locator(".MuiSlider-root input").first, []
    for move in range(moves):
        if move % 5 == 0:  # a new block, so that no position is met twice
            tab.click("The next block")
            tab.page.wait_for_timeout(600)
        tab.page.evaluate(TO_PIXELS)
        slider.press("ArrowLeft" if move // 5 % 2 else "ArrowRight")
        times.append(tab.page.evaluate("window.redrawn"))
        tab.page.wait_for_timeout(600)
    tab.page.close()
    return times


def start(browser, checkout):
    """From the command to data in all four plots, at the bare address."""
    began = time.perf_counter()
    with serving("--workers", "2", checkout=checkout) as server:
        tab = Tab(browser, server.url)
        tab.wait_until_drawn()
        while tab.empty_plots():
            tab.page.wait_for_timeout(50)
        seconds = time.perf_counter() - began
        tab.page.close()
    return seconds


def bare_start(browser):
    began, command = time.perf_counter(), [sys.executable, "-c", BARE]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(server.stdout.readline().strip())
        page.locator(".bk-Figure").nth(3).wait_for()
        seconds = time.perf_counter() - began
        page.close()
        server.terminate()
    return seconds
