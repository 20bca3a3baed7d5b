"""One tab's wishes, as a source of tasks: the block on screen first, then its analyses, then the curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from grantfree.study.experiment import Experiment
from grantfree.study.scheduler import Task
from grantfree.study.study import Study
from grantfree_app.dashboard.lab import Lab, Question

_TASK_SECONDS = 0.06  # a running task cannot be stopped, so this is how long a slider may have to wait
_DRAG_SECONDS = 0.35


@dataclass(frozen=True)
class Wishes:
    experiment: Experiment
    traces: Sequence[Question]
    backdrops: Sequence[Question]
    simulate: bool


class Feed:
    """`on_answer` is called, on the scheduler's thread, when a trace or a backdrop is ready."""

    def __init__(self, lab: Lab, on_answer: Callable[[], None]) -> None:
        self._lab, self._on_answer = lab, on_answer
        self._wishes: Wishes | None = None
        self._study: Study | None = None
        # At most one of each in flight, so that a drag asks only about its newest position.
        self._tracing: Question | None = None
        self._analysing: Question | None = None

    def wish(self, wishes: Wishes, *, dragging: bool = False) -> None:
        self._wishes = wishes
        if dragging:
            self._lab.scheduler.keep_a_worker_free(_DRAG_SECONDS)
        self._lab.scheduler.attach(self)

    def stop(self) -> None:
        """Until the next wish."""
        self._lab.scheduler.detach(self)

    @property
    def study(self) -> Study | None:
        """That of the present wishes, once it has been set up."""
        study, wishes = self._study, self._wishes
        return study if study and wishes and study.experiment == wishes.experiment else None

    def urgent_task(self) -> Task | None:
        if self._wishes is None or self._in_flight(self._tracing):
            return None
        self._tracing, task = self._first_task(self._wishes.traces)
        return task

    def background_task(self) -> Task | None:
        wishes = self._wishes
        if wishes is None:
            return None
        study = self._study = self.study or Study(
            wishes.experiment, self._lab.ledger, task_seconds=_TASK_SECONDS, focus=True
        )
        if not self._in_flight(self._analysing) and not self._lab.scheduler.dragging:
            self._analysing, task = self._first_task(wishes.backdrops)
            if task:
                return task
        return study.background_task() if wishes.simulate else None

    def _in_flight(self, question: Question | None) -> bool:
        return question is not None and self._lab.pending(question)

    def _first_task(self, questions: Sequence[Question]) -> tuple[Question | None, Task | None]:
        for question in questions:
            if task := self._lab.ask(question, self._on_answer):
                return question, task
        return None, None
