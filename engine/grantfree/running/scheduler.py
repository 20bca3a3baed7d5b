"""One scheduler, for the dashboard and the command line alike.

It pulls tasks from its sources only when a worker is free, so nothing stale waits in a queue. Sources take turns.
One whose tasks are slow goes last, and while it holds workers the others get spare ones.
"""

import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Protocol, Self
from weakref import WeakSet

from grantfree.base.errors import WorkerError
from grantfree.running.workers import Workers, abandonable
from grantfree.simulation.interruption import Outcome

_MOST_ATTEMPTS = 5
SLOW_SECONDS = 1.5


@dataclass(eq=False)
class Task:
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    on_result: Callable[[Any], None]
    on_error: Callable[[BaseException], None]
    on_abandoned: Callable[[], None] | None = None
    """With this, the task gives up its worker when `make_way` asks."""
    attempts: int = 0


class Source(Protocol):
    """Something with work to give. All its methods and its tasks' callbacks run on the scheduler's thread."""

    def urgent_task(self) -> Task | None:
        """What somebody is waiting to see. It goes before any source's background work."""

    def background_task(self) -> Task | None: ...


class Scheduler:
    """Keeps the workers busy from its sources. Use it in a `with` block, which ends the workers."""

    def __init__(self, workers: Workers) -> None:
        self.workers = workers
        self._sources: OrderedDict[Source, None] = OrderedDict()
        self._slow: WeakSet[Source] = WeakSet()
        self._running: dict[Task, tuple[Source, float]] = {}
        """Whose each is, and when it turns slow."""
        self._leaving: set[Task] = set()
        """Those of them that have been asked to end. The next task can queue behind each."""
        self._retries: deque[tuple[Source, Task]] = deque()
        self._inbox: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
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

    def make_way(self) -> None:
        """End the running tasks that can be abandoned."""
        self.call(self._interrupt)

    def keep_a_worker_free(self, seconds: float) -> None:
        """Not every task can be abandoned, so background work makes room while a slider is being dragged."""
        self._quiet_until = max(self._quiet_until, time.monotonic() + seconds)

    def wait_until_idle(self, seconds: float) -> None:
        """Until the workers next run out of work, and no longer than this."""
        if not self._thread.is_alive():
            raise WorkerError("The workers have been stopped.")
        self._idle.wait(seconds)
        self._idle.clear()

    @property
    def dragging(self) -> bool:
        return time.monotonic() < self._quiet_until

    def _interrupt(self) -> None:
        self._leaving |= {task for task in self._running if task.on_abandoned}
        self.workers.interrupt()

    def _serve(self) -> None:
        while True:
            now = time.monotonic()
            self._slow.update(source for source, slow_at in self._running.values() if slow_at <= now)
            while choice := self._choose():
                self._submit(*choice)
            if not self._running:
                self._idle.set()
            moments = (self._quiet_until, *(slow_at for _, slow_at in self._running.values()))
            try:
                action = self._inbox.get(timeout=min((each - now for each in moments if each > now), default=None))
            except Empty:
                continue
            if action is None:
                return
            action()

    def _choose(self) -> tuple[Source, Task] | None:
        capacity, busy = self.workers.capacity, len(self._running) - len(self._leaving)
        held = sum(source in self._slow and task not in self._leaving for task, (source, _) in self._running.items())
        free = capacity - busy + min(held, self.workers.spare)
        if free <= 0:
            return None
        if self._retries:
            return self._retries.popleft()
        quick, slow = ([each for each in self._sources if (each in self._slow) == kind] for kind in (False, True))
        urgent, background = (lambda source: source.urgent_task()), (lambda source: source.background_task())
        reserve = self.dragging
        return (
            self._ask(quick, urgent)
            or self._ask(slow if held < capacity or free > 1 else (), urgent)
            or self._ask(slow if not held and capacity > 1 and not reserve else (), background)
            or self._ask(quick if free > reserve else (), background)
            or self._ask(slow if capacity - busy > reserve else (), background)
        )

    def _ask(self, sources: Iterable[Source], question: Callable[[Source], Task | None]) -> tuple[Source, Task] | None:
        """The first answer. Whoever gives it goes to the back of the line."""
        for source in sources:
            if task := question(source):
                self._sources.move_to_end(source)
                return source, task
        return None

    def _submit(self, source: Source, task: Task) -> None:
        task.attempts += 1
        try:
            future = self.workers.submit(*[abandonable] * bool(task.on_abandoned), task.function, *task.arguments)
        except Exception as error:
            task.on_error(error)
            return
        self._running[task] = source, time.monotonic() + SLOW_SECONDS
        future.add_done_callback(lambda done: self.call(partial(self._finish, task, done)))

    def _finish(self, task: Task, future: Future[Any]) -> None:
        source, slow_at = self._running.pop(task)
        self._leaving.discard(task)
        if time.monotonic() < slow_at:
            self._slow.discard(source)
        try:
            if (result := future.result()) is Outcome.ABANDONED and task.on_abandoned:
                task.on_abandoned()
            else:
                task.on_result(result)
        except BrokenExecutor as error:
            if task.attempts < _MOST_ATTEMPTS:
                self._retries.append((source, task))
            else:
                task.on_error(WorkerError(f"One task was lost {_MOST_ATTEMPTS} times. Is memory short? {error}"))
        except Exception as error:
            task.on_error(error)
