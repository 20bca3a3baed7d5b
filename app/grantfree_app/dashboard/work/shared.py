"""What all the tabs of one server share: the workers, and whatever has been computed."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Self

from grantfree.running.ledger import Ledger
from grantfree.running.runner import Runner
from grantfree.running.scheduler import Scheduler, Task
from grantfree.running.store import ResultStore
from grantfree.running.study import Study
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.work.calls import WorkerCall

TASK_SECONDS = 0.03  # how long a slider may have to wait for a task that cannot be abandoned
_LONE_TASK_SECONDS = 0.2
LARGEST_STORE = 1_000_000_000  # bytes, past which the page only reads it
_REMEMBERED = 400
_RUSH_SECONDS = 3
_SAVE_SECONDS = 3
_WORTH_SAVING_SECONDS = 3


@dataclass(eq=False)
class CallOutcome:
    ready: bool = False
    value: Any = None
    error: BaseException | None = None
    waiting: list[Callable[[], None]] = field(default_factory=list)


class SharedWork:
    """Use it in a `with` block, which saves what is unsaved."""

    def __init__(self, scheduler: Scheduler, library: Library, store: ResultStore | None = None) -> None:
        self.scheduler, self.library, self._store = scheduler, library, store
        self.ledger = Ledger(store.recall if store else None, exact=False)
        self.tabs = 0
        self.watching = 0
        """The tabs whose curves are still changing."""
        self.last_used = 0.0
        """When a tab last started or stopped its work, by the monotonic clock."""
        self.unsaved: set[Study] = set()
        self.chores, self.long_chores = ThreadPoolExecutor(1), ThreadPoolExecutor(2)
        self._outcomes: OrderedDict[WorkerCall, CallOutcome] = OrderedDict()
        self._rush_until = 0.0
        self._closing = threading.Event()
        self._saver = threading.Thread(target=self._keep_saving, daemon=True)

    def __enter__(self) -> Self:
        self._saver.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._saver.join()
        for threads in (self.chores, self.long_chores):
            threads.shutdown(wait=False, cancel_futures=True)

    def welcome(self) -> None:
        """A tab is opening. That takes a second of the server's time, so in a class the open ones make way."""
        self.tabs += 1
        if self.watching > 2:
            self._rush_until = time.monotonic() + _RUSH_SECONDS
            self.scheduler.keep_a_worker_free(_RUSH_SECONDS)  # which also wakes it when the rush is over

    @property
    def in_a_rush(self) -> bool:
        return time.monotonic() < self._rush_until

    @property
    def longest_task(self) -> float:
        """A lone tab's tasks are long, and are abandoned at its next move. In a class, none would ever end."""
        return _LONE_TASK_SECONDS if self.watching < 2 and self.scheduler.workers.interruptible else 0

    def runner(self) -> Runner:
        """For work that takes its turn with the tabs."""
        return Runner(self.scheduler, task_seconds=TASK_SECONDS)

    def _keep_saving(self) -> None:
        """Not the positions that a slider merely passed, and not so much that visitors could fill the disk."""
        recent: set[Study] = set()
        for closing in iter(lambda: self._closing.wait(_SAVE_SECONDS), None):
            earlier, recent = recent, {self.unsaved.pop() for _ in range(len(self.unsaved))}
            for study in earlier | recent:  # its last tasks end after it has stopped asking
                if self._store and study.effort()[0] >= _WORTH_SAVING_SECONDS and self._store.size < LARGEST_STORE:
                    self._store.save(study)
            if closing:
                return

    def outcome(self, call: WorkerCall) -> CallOutcome | None:
        """Any thread may look."""
        outcome = self._outcomes.get(call)
        return outcome if outcome and outcome.ready else None

    def pending(self, call: WorkerCall | None) -> bool:
        outcome = self._outcomes.get(call) if call else None
        return outcome is not None and not outcome.ready

    def ask(self, call: WorkerCall, when_ready: Callable[[], None] | None) -> Task | None:
        """The task that makes the call, unless somebody has asked before. For the scheduler's thread."""
        if outcome := self._outcomes.get(call):
            self._outcomes.move_to_end(call)
            if when_ready and not outcome.ready and when_ready not in outcome.waiting:
                outcome.waiting.append(when_ready)
            return None
        new = self._outcomes[call] = CallOutcome(waiting=[when_ready] if when_ready else [])
        if len(self._outcomes) > _REMEMBERED:
            self._outcomes.popitem(last=False)

        def settle(value: Any = None, error: BaseException | None = None) -> None:
            new.value, new.error, new.ready = value, error, True
            while new.waiting:
                new.waiting.pop()()

        return Task(call.function, call.arguments, settle, lambda error: settle(error=error))
