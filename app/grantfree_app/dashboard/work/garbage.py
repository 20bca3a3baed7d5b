"""When a server looks for garbage among its old objects, such as those of closed tabs.

With a hundred tabs that takes over a second, in which no slider is answered. So it waits for a pause.
"""

import gc
import time
from collections.abc import Callable

import psutil

CHECK_SECONDS = 5
_PAUSE_SECONDS = 10
_MOST_GROWTH = 300e6  # bytes, past which it waits no longer
_NEVER = 10**9


class GarbageCollector:
    """`last_used` gives the monotonic time at which any tab last opened, changed or closed."""

    def __init__(self, last_used: Callable[[], float]) -> None:
        self._last_used = last_used
        self._collected_at, self._memory = time.monotonic(), _memory()

    def take_over(self) -> None:
        """Python goes on collecting the young objects, which is quick."""
        gc.freeze()  # or each collection walks all the libraries
        gc.set_threshold(20_000, 10, _NEVER)
        gc.enable()

    def collect_if_due(self) -> None:
        used = self._last_used()
        paused = self._collected_at < used < time.monotonic() - _PAUSE_SECONDS
        if paused or _memory() > self._memory + _MOST_GROWTH:
            gc.collect()
            self._collected_at, self._memory = time.monotonic(), _memory()


def _memory() -> int:
    return int(psutil.Process().memory_info().rss)
