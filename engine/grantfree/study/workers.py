"""The processes that do the work."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

import loky

from grantfree.model.parameters import Spec
from grantfree.study.result import Result

WORKERS = Spec("integer", 1, "Workers", "Processes that simulate.", bounds=(1, 1024))

# Blocks are independent, so one thread in each process beats several threads in one.
_ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)


class WorkerError(RuntimeError):
    """The workers cannot go on, through no fault of the input."""

    result: Result | None = None
    """What a run had found by then."""


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks to keep in flight."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        """A task whose worker dies ends in `BrokenExecutor`, and the next one gets a live worker."""

    def close(self) -> None: ...


class LocalWorkers:
    """Processes on this machine, by default one for each core."""

    def __init__(self, count: int | None = None) -> None:
        self.capacity = int(WORKERS.parse("workers", loky.cpu_count() if count is None else count))
        self._pool = self._start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        try:
            return self._pool.submit(function, *arguments)
        except loky.BrokenProcessPool:  # one dead worker breaks the pool for good
            self.close()
            self._pool = self._start()
            return self._pool.submit(function, *arguments)

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)

    def _start(self) -> Any:
        return loky.ProcessPoolExecutor(self.capacity, env=_ONE_THREAD, initializer=_follow, initargs=(os.getpid(),))


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
