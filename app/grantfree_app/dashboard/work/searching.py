"""A search that fills in on the page: the whole figure from a few blocks per point, and then again from more."""

from dataclasses import replace

from grantfree.base.errors import InputError
from grantfree.running.scheduler import Task
from grantfree.running.search import Search, SearchPlan
from grantfree.running.study import Study
from grantfree_app.dashboard.work.shared import TASK_SECONDS, SharedWork

_FIRST_BLOCKS = 24
_GROWTH = 4


class LiveSearch:
    """Only the scheduler's thread asks it for tasks. Any thread may look."""

    def __init__(self, plan: SearchPlan, shared: SharedWork) -> None:
        self.plan, self._shared = plan, shared
        self.blocks = 0
        """The most for one point, in the present pass."""
        self.revision = 0
        self.error: BaseException | None = None
        self._studies: dict[str, Study] = {}
        self.search = self._next_pass(None)

    @property
    def finished(self) -> bool:
        return bool(self.error) or (not self.search.wanted and self.blocks == self.plan.experiment.stop["max_blocks"])

    def _next_pass(self, earlier: Search | None) -> Search:
        blocks = min(max(_GROWTH * self.blocks, _FIRST_BLOCKS), int(self.plan.experiment.stop["max_blocks"]))
        limited = self.plan.experiment.with_stop({"max_blocks": blocks})
        self.search, self.blocks = Search(replace(self.plan, experiment=limited, certifies=False), earlier), blocks
        return self.search

    def task(self) -> Task | None:
        while not self.finished and self._take_what_has_ended():
            self.revision += 1
        for study in sorted(self._studies.values(), key=lambda study: study.effort()[0]) if not self.error else ():
            if task := study.background_task():
                self._shared.unsaved.add(study)
                return task
        return None

    def _take_what_has_ended(self) -> bool:
        if not self.search.wanted:
            self._next_pass(self.search)
        for receiver, point in self.search.wanted.items():
            try:
                study = self._studies.get(receiver) or Study(point, self._shared.ledger, task_seconds=TASK_SECONDS)
            except InputError as error:  # a value between two possible ones is not
                self.error = error
                return True
            self._studies[receiver], self.error = study, study.error
            if self.error:
                return True
            if (row := study.result().rows[0]).stopped_by:
                del self._studies[receiver]
                self.search.take(row)
                return True
        return False
