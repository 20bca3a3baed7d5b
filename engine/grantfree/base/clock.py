"""The clock that times receivers."""

import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache

_COARSEST_TICK = 1e-3  # seconds
_charged = ContextVar("charged", default=0.0)


def processor_time() -> float:
    """This thread's, in seconds. Where that clock is too coarse to time a block, as on Windows, it is wall time."""
    return _finest()() + _charged.get()


def charge(seconds: float) -> None:
    """Move this thread's clock on, for work that it was spared."""
    _charged.set(_charged.get() + seconds)


@cache
def _finest() -> Callable[[], float]:
    """The resolution that Windows declares is not the one that it has, so the tick is measured."""
    ticks = []
    for _ in range(3):
        before = time.thread_time()
        while (now := time.thread_time()) == before:
            pass
        ticks.append(now - before)
    return time.thread_time if min(ticks) < _COARSEST_TICK else time.perf_counter
