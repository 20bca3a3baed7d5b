"""The processes that do the work."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

import loky
import psutil
from loky.backend import get_context

from grantfree.base.errors import InputError
from grantfree.model.parameters import Spec
from grantfree.simulation.interruption import until

WORKERS = Spec("integer", 1, "Workers", "Processes that simulate.", bounds=(1, 1024))
_SPARE_IDLE_SECONDS = 60
_NICENESS = 10  # the page and the browser go first, on a laptop whose every core is simulating

# Blocks are independent, so one thread in each process beats several threads in one.
ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)


_calls: list[Any] = []
"""In a worker, the semaphore through which its parent calls for workers."""


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks to keep in flight."""

    @property
    def spare(self) -> int:
        """How many more it can take while slow tasks hold its workers."""

    @property
    def interruptible(self) -> bool:
        """Whether `interrupt` has any effect."""

    def interrupt(self) -> None:
        """Ask the tasks that run through `abandonable` to end at once. Their workers may be given the next tasks."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        """A task whose worker dies ends in `BrokenExecutor`, and the next one gets a live worker."""

    def close(self) -> None: ...


class LocalWorkers:
    """Processes on this machine, by default one for each core. Spare ones start when needed, and end when idle.

    With `patience`, a task that takes more seconds than that ends in an `InputError`.
    """

    interruptible = True

    def __init__(self, count: int | None = None, *, spare: int = 0, patience: float = 0) -> None:
        self.capacity = int(WORKERS.parse("workers", loky.cpu_count() if count is None else count))
        self.spare, self._patience = spare, patience
        self._first: list[Future[Any]] = []
        self._calls = get_context().Semaphore(0)
        sizes = [(self.capacity, None), *[(1, _SPARE_IDLE_SECONDS)] * spare]
        self._pools = [_Pool(size, idle_seconds, self._calls) for size, idle_seconds in sizes]

    def interrupt(self) -> None:
        while self._calls.acquire(False):  # those that came too late for their tasks
            pass
        for pool in self._pools:
            for _ in range(pool.write_off_abandonable()):
                self._calls.release()

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        # While the first tasks are still compiling, a spare would only compile the same.
        warm = all(future.done() for future in self._first)
        pool = next((pool for pool in self._pools if pool.has_room and warm), self._pools[0])
        future = pool.submit(self._patience, function, *arguments)
        self._first += [future][: self.capacity - len(self._first)]
        return future

    def close(self) -> None:
        for pool in self._pools:
            pool.close()


class _Pool:
    def __init__(self, size: int, idle_seconds: float | None, calls: Any) -> None:
        self._size, self._idle_seconds, self._calls = size, idle_seconds, calls
        self._executor = self._start()
        self._running: dict[Future[Any], bool] = {}
        """Whether each can be abandoned."""

    @property
    def has_room(self) -> bool:
        return sum(not future.done() for future in self._running) < self._size

    def submit(self, patience: float, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        self._running = {future: kind for future, kind in self._running.items() if not future.done()}
        try:
            future: Future[Any] = self._executor.submit(_within, patience, function, *arguments)
        except loky.BrokenProcessPool:  # one dead worker breaks the pool for good
            self.close()
            self._executor = self._start()
            future = self._executor.submit(_within, patience, function, *arguments)
        self._running[future] = function is abandonable
        return future

    def write_off_abandonable(self) -> int:
        """They are about to end, and so no longer take room. Returns their number."""
        count = sum(kind and not future.done() for future, kind in self._running.items())
        self._running = {future: kind for future, kind in self._running.items() if not kind}
        return count

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def _start(self) -> Any:
        birth = {"env": ONE_THREAD, "initializer": _start_worker, "initargs": (os.getpid(), self._calls)}
        return loky.ProcessPoolExecutor(self._size, timeout=self._idle_seconds, **birth)


class _OutOfTime(BaseException):
    """Not an `Exception`, which would count as a receiver's failure on a block."""


def _within(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    def interrupt(*_: object) -> None:
        raise _OutOfTime

    if not (seconds and hasattr(signal, "setitimer")):
        return function(*arguments)
    signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        return function(*arguments)
    except _OutOfTime:
        raise InputError(f"One block takes over {seconds:g} s, too long for the page. Use grantfree run.") from None
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def abandonable(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result, or `Outcome.ABANDONED` if `interrupt` reaches it first."""
    return until(partial(_calls[0].acquire, False), function, *arguments) if _calls else function(*arguments)


def _start_worker(parent: int, calls: Any) -> None:
    _calls.append(calls)
    with suppress(psutil.Error):
        own = psutil.Process()
        own.nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", None) or min(own.nice() + _NICENESS, 19))
    follow_parent(parent)


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it was killed."""

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)  # Windows never tells an orphan through `getppid`
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
