"""One tab's work, and its results. The block on screen comes first, then its analyses, then the curves."""

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from grantfree.base.errors import InputError, WorkerError
from grantfree.results.result import ResultSet
from grantfree.running.scheduler import Task
from grantfree.running.search import SearchPlan
from grantfree.running.study import Study
from grantfree.simulation.trace import Trace
from grantfree_app.dashboard.state.state import State
from grantfree_app.dashboard.state.store import StateStore
from grantfree_app.dashboard.work.calls import WorkerCall, WorkOrder
from grantfree_app.dashboard.work.compiling import kernels_compiled
from grantfree_app.dashboard.work.searching import LiveSearch
from grantfree_app.dashboard.work.shared import TASK_SECONDS, SharedWork

_DRAG_SECONDS = 0.2
_PATIENT_SECONDS = 1
_SKETCH_BLOCKS, _SKETCH_SECONDS = 24, 0.5
_KERNEL_SECONDS = 10  # the workers may have begun this long before the tab


class Compiling(NamedTuple):
    kernels: int
    seconds: float
    done: float
    """The share of the plots and receivers that have had their first result."""


class TabWork:
    """A source of tasks. `on_result` is called, on the scheduler's thread, when a trace or an analysis is ready."""

    def __init__(self, store: StateStore, shared: SharedWork, on_result: Callable[[], None]) -> None:
        self.store, self.shared, self._on_result = store, shared, on_result
        self.order = WorkOrder.of(store.state)
        self._study: Study | None = None
        self._search: LiveSearch | None = None
        self._dragged_until, self._keeps_moving = 0.0, False
        self.only_a_sketch = False
        """Whether to stop at the few blocks that a first picture needs."""
        self.compiling: Compiling | None = None
        self._waiting_since: float | None = None
        # At most one of each in flight, so that a drag asks only about its newest position.
        self._tracing: WorkerCall | None = None
        self._analysing: WorkerCall | None = None

    def start(self, *, moved_from: State | None = None) -> None:
        """On the store's present state, instead of any earlier one."""
        state = self.store.state
        ahead = state.extrapolated(moved_from) if moved_from and self.shared.tabs < 3 else None
        self.order = WorkOrder.of(state, ahead, simulate=True)
        if moved_from:
            self._keeps_moving = self.in_a_drag
            self._dragged_until = time.monotonic() + _DRAG_SECONDS
            self.shared.scheduler.keep_a_worker_free(_DRAG_SECONDS)
        self.shared.last_used = time.monotonic()
        if moved_from or not all(map(self.shared.outcome, self.order.traces.values())):
            self.shared.scheduler.make_way()
        self.shared.scheduler.attach(self)

    def stop(self) -> None:
        self.shared.last_used = time.monotonic()
        self.shared.scheduler.detach(self)

    @property
    def in_a_drag(self) -> bool:
        return time.monotonic() < self._dragged_until

    # What has come back

    @property
    def study(self) -> Study | None:
        """That of the present order, once it has been set up."""
        study = self._study
        return study if study and study.experiment == self.order.experiment else None

    @property
    def search(self) -> LiveSearch | None:
        return search if (search := self._search) and search.plan == self.order.search else None

    @property
    def finished(self) -> bool:
        """Whether nothing more will be simulated."""
        study, search = self.study, self.search
        searched = search.finished if search else not isinstance(self.order.search, SearchPlan)
        return study is not None and (not self.order.simulate or (study.finished and searched))

    @property
    def revision(self) -> object:
        """Changes whenever the curves have something new to show."""
        study, search = self.study, self.search
        return study and (study, study.revision, search, search and search.revision)

    def result(self) -> ResultSet:
        return study.result() if (study := self.study) else ResultSet(self.order.experiment, [])

    def traces(self) -> list[Trace]:
        return [each.value for each in map(self.shared.outcome, self.order.traces.values()) if each and each.value]

    @property
    def iterations(self) -> int:
        return max((each.iterations for each in self.traces()), default=0)

    def equations(self) -> str:
        outcome = self.shared.outcome(self.order.equations) if self.order.equations else None
        return (outcome and outcome.value) or ""

    def watch_compiling(self) -> bool:
        """Bring `compiling` up to date, and say if it has changed. A wait with no new kernel is only a slow block."""
        order, study, now, before = self.order, self.study, time.time(), self.compiling
        ready = [self.shared.outcome(call) is not None for call in (*order.traces.values(), *order.backdrops.values())]
        if order.simulate:
            rows = study.focus_rows() if study else ()
            ready += [bool(row.tally.blocks or row.stopped_by) for row in rows] or [False] * len(
                order.experiment.receivers
            )
        self.compiling, self._waiting_since = None, None if all(ready) else self._waiting_since or now
        waited = now - (self._waiting_since or now)
        if waited > _PATIENT_SECONDS and (kernels := kernels_compiled(now - waited - _KERNEL_SECONDS)):
            self.compiling = Compiling(kernels, round(waited), sum(ready) / len(ready))
        return self.compiling != before

    def problems(self) -> list[str]:
        study, calls = self.study, [*self.order.traces.values(), *self.order.backdrops.values()]
        errors = [each.error for each in (*map(self.shared.outcome, calls), study, self.search) if each and each.error]
        errors += [self.order.search] if isinstance(self.order.search, InputError) else []
        try:
            self.store.state.overlaid_curves()
        except InputError as error:
            errors.append(error)
        failed = (trace for trace in self.traces() if trace.failure)
        return [
            *(row.halt for row in (study.focus_rows() if study else ()) if row.halt),
            *(str(e) if isinstance(e, InputError | WorkerError) else f"{type(e).__name__}: {e}" for e in errors),
            *(f"{trace.case.receiver} failed on this block.\n{trace.failure}" for trace in failed),
        ]

    # For the scheduler's thread

    def urgent_task(self) -> Task | None:
        if self.shared.pending(self._tracing):
            return None
        self._tracing, task = self._first_task(self.order.traces.values(), self._on_result)
        return task

    def background_task(self) -> Task | None:
        order, shared = self.order, self.shared
        if shared.pending(self._tracing):
            return None
        if self.in_a_drag and not self._keeps_moving:  # a single step is painted before the next is guessed
            return None
        if (task := self._first_task(order.guesses, None)[1]) or self.in_a_drag:
            return task
        study = self._study = self.study or Study(
            order.experiment, shared.ledger, task_seconds=TASK_SECONDS, focus=True
        )
        if not shared.pending(self._analysing):
            analyses = filter(None, [order.equations, *order.backdrops.values()])
            self._analysing, task = self._first_task(analyses, self._on_result)
            if task:
                return task
        if not order.simulate or (shared.in_a_rush and study.blocks):
            return None
        if self.only_a_sketch and (order.search or _is_sketched(study)):
            return None
        if isinstance(order.search, SearchPlan):
            self._search = self.search or LiveSearch(order.search, shared)
            if study.blocks >= self._search.blocks and (task := self._search.task()):  # the scoreboard goes first
                return task
        if task := study.background_task(shared.longest_task):
            shared.unsaved.add(study)
        return task or (search.task() if (search := self.search) else None)

    def _first_task(
        self, calls: Iterable[WorkerCall], when_ready: Callable[[], None] | None
    ) -> tuple[WorkerCall | None, Task | None]:
        for call in calls:
            if task := self.shared.ask(call, when_ready):
                return call, task
        return None, None


def _is_sketched(study: Study) -> bool:
    return study.blocks >= _SKETCH_BLOCKS or study.effort()[0] > _SKETCH_SECONDS
