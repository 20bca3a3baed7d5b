"""A class on one server, on loopback: 99 websocket tabs and one real browser.

No two share any work: each has its own SNR, and so its own blocks and curves.
"""

import asyncio
import re
import threading
import time

import numpy as np
import psutil

from benchmarks.socket_tab import SocketTab
from tests.browser.driver import Tab, chromium, serving

PAUSE = 5  # seconds between one student's moves
PATIENCE = 20  # seconds, after which a move counts as lost


def main(tabs=100, moves=10):
    with serving("--workers", "2") as server:
        asyncio.run(asyncio.wait_for(lesson(server, Room(tabs, moves)), 600))


class Room:
    """All open their tabs at once, and start moving when the last has its first plot."""

    def __init__(self, tabs, moves):
        self.tabs, self.moves, self.began = tabs, moves, time.perf_counter()
        self.opened, self.full = [], threading.Event()

    def enter(self):
        self.opened.append(time.perf_counter())
        if len(self.opened) == self.tabs:
            self.full.set()

    def link(self, student):
        return f"snr_db={student / 30:.3f}"

    def plan(self, student):
        """Where the slider goes, which is never to where it is, and when."""
        random = np.random.default_rng(student)
        places = 4 + (8 + np.cumsum(random.integers(1, 17, self.moves))) % 17
        return zip(
            places.tolist(), self.opened[-1] + 3 + PAUSE * (np.arange(self.moves) + random.random()), strict=True
        )


def senders(key):
    """As the first plot's key counts them: found, missed, and missed, then rescued."""
    return sum(int(count) for count in re.findall(r"(\d+) (?:found|missed)", key))


async def lesson(server, room):
    (await SocketTab().open(server.url, "max_blocks=1")).close()  # the lecturer has been here first
    room.began, peak = time.perf_counter(), 0.0
    students = (on_a_socket(server.url, room, student) for student in range(1, room.tabs))
    everyone = asyncio.gather(asyncio.to_thread(in_a_browser, server.url, room), *students)
    while not everyone.done():
        peak = max(peak, sum(process.memory_info().rss for process in family(server)) / 1e9)
        await asyncio.sleep(1)
    room.full.set()  # if a tab failed to open, the browser's thread would still be waiting for it
    waits, wrong = zip(*everyone.result(), strict=True)
    browser, waits = waits[0], np.concatenate(waits)
    opened = room.opened[-1] - room.began
    print(f"all {room.tabs} tabs open after {opened:.0f} s; the server and its workers took at most {peak:.2f} GB")
    print(
        f"{len(waits)} moves: median {np.median(waits):.2f} s, 95 % within {np.quantile(waits, 0.95):.2f} s "
        f"(the browser's: {np.quantile(browser, 0.95):.2f} s), {np.sum(waits >= PATIENCE)} lost, {sum(wrong)} wrong"
    )


async def on_a_socket(url, room, student):
    tab, waits, wrong = await SocketTab().open(url, room.link(student)), [], 0
    room.enter()
    while not room.full.is_set():
        await asyncio.sleep(0.5)
    for place, due in room.plan(student):
        await asyncio.sleep(due - time.perf_counter())
        tab.keys.clear()
        try:
            waits.append(await asyncio.wait_for(tab.move(place), PATIENCE))
        except TimeoutError:
            waits.append(PATIENCE)
        wrong += any(senders(key) != place for key in [tab.key, *tab.keys])
    tab.close()
    return waits, wrong


def in_a_browser(url, room):
    with chromium() as browser:
        tab = Tab(browser, url, room.link(0), patience_ms=300_000)  # it queues with all the others
        key = tab.page.locator(".key").first
        key.get_by_text("idle").wait_for()
        waits = []
        room.enter()
        room.full.wait(600)
        for place, due in room.plan(0):
            tab.page.wait_for_timeout(max(1e3 * (due - time.perf_counter()), 0))
            moved = time.perf_counter()
            tab.slider("Active users").get_by_role("slider").fill(str(place))
            while senders(key.inner_text()) != place and time.perf_counter() - moved < PATIENCE:
                tab.page.wait_for_timeout(30)
            waits.append(time.perf_counter() - moved)
    return waits, 0


def family(server):
    return [psutil.Process(server.pid), *psutil.Process(server.pid).children(recursive=True)]
