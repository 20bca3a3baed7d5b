"""One scheduler, for the dashboard and the command line alike.

It pulls tasks from its sources only when a worker is free, so nothing stale waits in a queue.
"""

import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Protocol, Self

from grantfree.study.workers import WorkerError, Workers

_MOST_ATTEMPTS = 5


@dataclass
class Task:
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    on_result: Callable[[Any], None]
    on_error: Callable[[BaseException], None]
    attempts: int = 0


class Source(Protocol):
    """Something with work to give. All its methods and its tasks' callbacks run on the scheduler's thread."""

    def urgent_task(self) -> Task | None:
        """What somebody is waiting to see. It goes before any source's background work."""

    def background_task(self) -> Task | None: ...


class Scheduler:
    """Keeps the workers busy from its sources in turn. Use it in a `with` block, which ends the workers."""

    def __init__(self, workers: Workers) -> None:
        self.workers = workers
        self._sources: OrderedDict[Source, None] = OrderedDict()
        self._retries: deque[Task] = deque()
        self._inbox: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._in_flight = 0
        self._quiet_until = 0.0
        self._idle = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="grantfree-scheduler", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._inbox.put(None)
        self._thread.join()
        self.workers.close()

    def call(self, action: Callable[[], object]) -> None:
        """Run `action` on the scheduler's thread, where it may change a source without a lock."""
        self._inbox.put(action)

    def attach(self, source: Source) -> None:
        self.call(lambda: self._sources.setdefault(source))

    def detach(self, source: Source) -> None:
        self.call(lambda: self._sources.pop(source, None))

    def keep_a_worker_free(self, seconds: float) -> None:
        """A running task cannot be stopped, so background work makes room while a slider is being dragged."""
        self._quiet_until = time.monotonic() + seconds

    def wait_until_idle(self, seconds: float) -> None:
        """Until the workers next run out of work, and no longer than this."""
        self._idle.wait(seconds)
        self._idle.clear()

    @property
    def dragging(self) -> bool:
        return time.monotonic() < self._quiet_until

    def _serve(self) -> None:
        while True:
            quiet = self._quiet_until - time.monotonic()
            self._fill(reserve=quiet > 0)
            if not self._in_flight:
                self._idle.set()
            try:
                action = self._inbox.get(timeout=quiet if quiet > 0 else None)
            except Empty:
                continue
            if action is None:
                return
            action()

    def _fill(self, *, reserve: bool) -> None:
        while (free := self.workers.capacity - self._in_flight) > 0:
            task = self._retries.popleft() if self._retries else self._ask(lambda source: source.urgent_task())
            if task is None and free > reserve:
                task = self._ask(lambda source: source.background_task())
            if task is None:
                return
            self._submit(task)

    def _ask(self, question: Callable[[Source], Task | None]) -> Task | None:
        """The first answer. Whoever gives it goes to the back of the line."""
        for source in self._sources:
            if task := question(source):
                self._sources.move_to_end(source)
                return task
        return None

    def _submit(self, task: Task) -> None:
        task.attempts += 1
        try:
            future = self.workers.submit(task.function, *task.arguments)
        except Exception as error:
            task.on_error(error)
            return
        self._in_flight += 1
        future.add_done_callback(lambda done: self.call(partial(self._finish, task, done)))

    def _finish(self, task: Task, future: Future[Any]) -> None:
        self._in_flight -= 1
        try:
            task.on_result(future.result())
        except BrokenExecutor:
            if task.attempts < _MOST_ATTEMPTS:
                self._retries.append(task)
            else:
                task.on_error(WorkerError(f"A worker died {_MOST_ATTEMPTS} times on one task. Is memory short?"))
        except CancelledError:
            task.on_error(WorkerError("The cluster has dropped the work. Has its scheduler stopped?"))
        except Exception as error:
            task.on_error(error)
