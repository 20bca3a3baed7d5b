"""A class on one server, on loopback: 29 websocket tabs and one real browser.

No two share any work: each has its own SNR, and so its own blocks and curves.
"""

import asyncio
import re
import time

import numpy as np
import psutil

from benchmarks.socket_tab import SocketTab
from tests.browser.driver import Tab, chromium, serving

TABS, MOVES, PAUSE = 30, 24, 5
PATIENCE = 20  # seconds, after which a move counts as lost


def main():
    with serving("--workers", "2") as server:
        asyncio.run(asyncio.wait_for(lesson(server), 600))


def plan(student):
    """A link, and where its slider goes: never to where it is."""
    places = 4 + (8 + np.cumsum(np.random.default_rng(student).integers(1, 17, MOVES))) % 17
    return f"snr_db={student / 10}", places.tolist()


def senders(key):
    """As the first plot's key counts them: found, missed, and missed, then rescued."""
    return sum(int(count) for count in re.findall(r"(\d+) (?:found|missed)", key))


async def lesson(server):
    (await SocketTab().open(server.url, "max_blocks=1")).close()  # the lecturer has been here first
    began, peak = time.perf_counter(), 0.0
    students = [asyncio.to_thread(in_a_browser, server.url, began)]
    everyone = asyncio.gather(*students, *(on_a_socket(server.url, began, n) for n in range(1, TABS)))
    while not everyone.done():
        peak = max(peak, sum(process.memory_info().rss for process in family(server)) / 1e9)
        await asyncio.sleep(1)
    opened, waits, wrong = zip(*everyone.result(), strict=True)
    browser, waits = waits[0], np.concatenate(waits)
    print(f"all {TABS} tabs open after {max(opened):.0f} s; the server and its workers took at most {peak:.2f} GB")
    print(
        f"{len(waits)} moves: median {np.median(waits):.2f} s, 95 % within {np.quantile(waits, 0.95):.2f} s "
        f"(the browser's: {np.quantile(browser, 0.95):.2f} s), {np.sum(waits >= PATIENCE)} lost, {sum(wrong)} wrong"
    )
    await asyncio.sleep(60)
    before = processor_seconds(server)
    await asyncio.sleep(5)
    print(f"a minute after they closed: {(processor_seconds(server) - before) / 5:.1%} of a core")


async def on_a_socket(url, began, student):
    query, places = plan(student)
    tab = await SocketTab().open(url, query)
    opened, waits, wrong = time.perf_counter() - began, [], 0
    for place, due in zip(places, schedule(began, student), strict=True):
        await asyncio.sleep(due - time.perf_counter())
        tab.keys.clear()
        try:
            waits.append(await asyncio.wait_for(tab.move(place), PATIENCE))
        except TimeoutError:
            waits.append(PATIENCE)
        wrong += any(senders(key) != place for key in [tab.key, *tab.keys])
    tab.close()
    return opened, waits, wrong


def in_a_browser(url, began):
    query, places = plan(0)
    with chromium() as browser:
        tab = Tab(browser, url, query)
        key = tab.page.locator(".key").first
        key.get_by_text("idle").wait_for()
        opened, waits = time.perf_counter() - began, []
        for place, due in zip(places, schedule(began, 0), strict=True):
            tab.page.wait_for_timeout(max(1e3 * (due - time.perf_counter()), 0))
            moved = time.perf_counter()
            tab.slider("Active users").get_by_role("slider").fill(str(place))
            while senders(key.inner_text()) != place and time.perf_counter() - moved < PATIENCE:
                tab.page.wait_for_timeout(30)
            waits.append(time.perf_counter() - moved)
    return opened, waits, 0


def schedule(began, student):
    return began + 45 + PAUSE * (np.arange(MOVES) + np.random.default_rng(student).random())


def family(server):
    return [psutil.Process(server.pid), *psutil.Process(server.pid).children(recursive=True)]


def processor_seconds(server):
    return sum(sum(process.cpu_times()[:2]) for process in family(server))
