"""One tab's wishes, as a source of tasks: the block on screen first, then its analyses, then the curves."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from grantfree.experiments.experiment import ExperimentPlan
from grantfree.running.scheduler import Task
from grantfree.running.study import Study
from grantfree_app.dashboard.lab import TASK_SECONDS, Lab, Question

_DRAG_SECONDS = 0.2


@dataclass(frozen=True)
class Wishes:
    experiment: ExperimentPlan
    traces: Sequence[Question]
    guesses: Sequence[Question]
    """The traces of the slider's next position, if it goes on as it went."""
    analyses: Sequence[Question]
    simulate: bool


class Feed:
    """`on_answer` is called, on the scheduler's thread, when a trace or an analysis is ready."""

    def __init__(self, lab: Lab, on_answer: Callable[[], None]) -> None:
        self._lab, self._on_answer = lab, on_answer
        self._wishes: Wishes | None = None
        self._study: Study | None = None
        self._dragged_until = 0.0
        # At most one of each in flight, so that a drag asks only about its newest position.
        self._tracing: Question | None = None
        self._analysing: Question | None = None

    def wish(self, wishes: Wishes, *, dragging: bool = False) -> None:
        self._wishes = wishes
        if dragging:
            self._dragged_until = time.monotonic() + _DRAG_SECONDS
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

    @property
    def simulating(self) -> bool:
        return self._wishes is not None and self._wishes.simulate

    @property
    def in_a_drag(self) -> bool:
        return time.monotonic() < self._dragged_until

    def urgent_task(self) -> Task | None:
        if self._wishes is None or self._in_flight(self._tracing):
            return None
        self._tracing, task = self._first_task(self._wishes.traces, self._on_answer)
        return task

    def background_task(self) -> Task | None:
        wishes = self._wishes
        if wishes is None or self._in_flight(self._tracing):
            return None
        if task := self._first_task(wishes.guesses, None)[1]:
            return task
        if self.in_a_drag:
            return None
        study = self._study = self.study or Study(
            wishes.experiment, self._lab.ledger, task_seconds=TASK_SECONDS, focus=True
        )
        if not self._in_flight(self._analysing):
            self._analysing, task = self._first_task(wishes.analyses, self._on_answer)
            if task:
                return task
        if wishes.simulate and not (self._lab.in_a_rush and study.blocks) and (task := study.background_task()):
            self._lab.unsaved.add(study)
        return task

    def _in_flight(self, question: Question | None) -> bool:
        return question is not None and self._lab.pending(question)

    def _first_task(
        self, questions: Sequence[Question], when_ready: Callable[[], None] | None
    ) -> tuple[Question | None, Task | None]:
        for question in questions:
            if task := self._lab.ask(question, when_ready):
                return question, task
        return None, None
