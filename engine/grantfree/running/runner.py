"""Run experiments to their end."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from grantfree.base.errors import InputError, WorkerError
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.results.result import ResultSet
from grantfree.running.cluster import ClusterWorkers
from grantfree.running.ledger import Ledger
from grantfree.running.scheduler import Scheduler, Task
from grantfree.running.store import ResultStore
from grantfree.running.study import Study
from grantfree.running.workers import LocalWorkers

Progress: TypeAlias = Callable[[float], object]
"""Is told the share of the work that is done."""
Made = TypeVar("Made")
_SILENT_SECONDS = 60


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what had been found by then."""

    def __init__(self, result: ResultSet) -> None:
        self.result = result


@contextmanager
def facilities(
    *, workers: int | None, scheduler: str | None, store: Path | bool, warn: Callable[[str], object], **local: Any
) -> Iterator[tuple[Scheduler, ResultStore | None]]:
    """Workers and a store, as the user has asked for them. `local` goes to `LocalWorkers`."""
    if scheduler is not None and workers is not None:
        raise InputError("Give a number of workers or a scheduler, not both: a cluster has its own workers.")
    with ExitStack() as stack:
        if opened := ResultStore.open(store, warn):
            stack.callback(opened.close)
        crew = LocalWorkers(workers, **local) if scheduler is None else ClusterWorkers(scheduler, warn)
        yield stack.enter_context(Scheduler(crew)), opened


class Runner:
    """Blocks that it has simulated, or that are in the store, are not simulated again."""

    def __init__(
        self,
        scheduler: Scheduler,
        store: ResultStore | None = None,
        *,
        task_seconds: float = 0.3,
        warn: Callable[[str], object] = str,
    ) -> None:
        self._scheduler, self._store, self._task_seconds, self._warn = scheduler, store, task_seconds, warn
        self._ledger = Ledger(store.recall if store else None)
        self._studies: Sequence[Study] = ()

    def call_all(self, calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Have the workers make calls, each a function and then its arguments."""
        source = _Calls(calls)
        self._scheduler.attach(source)
        try:
            while not all(future.done() for future in source.futures):
                self._scheduler.wait_until_idle(0.1)
        finally:
            self._scheduler.detach(source)
        return [future.result() for future in source.futures]

    def run(self, experiment: ExperimentPlan, progress: Progress | None = None) -> ResultSet:
        return self.run_all([experiment], progress)[0]

    def so_far(self) -> ResultSet:
        """Of the run that is under way."""
        return self._studies[0].result()

    def run_all(self, experiments: Sequence[ExperimentPlan], progress: Progress | None = None) -> list[ResultSet]:
        """Simulate every point until its stop rule holds. `Interrupted` and `WorkerError` carry the first result."""
        for experiment in experiments:
            experiment.check()
        studies = [Study(experiment, self._ledger, task_seconds=self._task_seconds) for experiment in experiments]
        self._studies = studies
        try:
            for study in studies:
                self._scheduler.attach(study)
            self._wait(studies, progress)
        except KeyboardInterrupt:
            raise Interrupted(studies[0].result()) from None
        except WorkerError as error:
            error.result = studies[0].result()
            raise
        finally:
            for study in studies:
                self._scheduler.detach(study)
            self._save(studies)
        return [study.result() for study in studies]

    def _wait(self, studies: Sequence[Study], progress: Progress | None) -> None:
        report, save = _Pace(0.25), _Pace(1.0)
        watch, silence = _Pace(1.0), _Silence(studies, self._warn)
        while not all(study.finished for study in studies):
            if error := next(filter(None, (study.error for study in studies)), None):
                raise error
            self._scheduler.wait_until_idle(0.25)
            if progress and (done := report.do(lambda: _share_done(studies))) is not None:
                progress(done)
            save.do(lambda: self._save(studies))
            watch.do(silence.check)
        if error := next(filter(None, (study.error for study in studies)), None):
            raise error
        if progress:
            progress(1.0)

    def _save(self, studies: Sequence[Study]) -> None:
        for study in studies:
            if self._store and study.blocks:
                self._store.save(study)


class _Calls:
    def __init__(self, calls: Sequence[tuple[Any, ...]]) -> None:
        self.futures = [Future[Any]() for _ in calls]
        pairs = zip(calls, self.futures, strict=True)
        self._tasks = (Task(call[0], call[1:], future.set_result, future.set_exception) for call, future in pairs)

    def urgent_task(self) -> Task | None:
        return None

    def background_task(self) -> Task | None:
        return next(self._tasks, None)


class _Silence:
    """Says what a run is waiting for when nothing has come back for a minute, and again as that time doubles."""

    def __init__(self, studies: Sequence[Study], warn: Callable[[str], object]) -> None:
        self._studies, self._warn = studies, warn
        self._revision, self._since, self._patience = -1, 0.0, _SILENT_SECONDS

    def check(self) -> None:
        if (revision := sum(study.revision for study in self._studies)) != self._revision:
            self._revision, self._since = revision, time.monotonic()
        elif time.monotonic() - self._since > self._patience:
            awaited = ", ".join([each for study in self._studies for each in study.awaited()][:6]) or "a theory"
            self._warn(f"No result has come for {self._patience} s. The run is waiting for {awaited}.")
            self._patience *= 2


class _Pace:
    """Repeats a chore every so many seconds, or less often if that keeps it to 2 % of one core."""

    _LONGEST_SECONDS = 5

    def __init__(self, seconds: float) -> None:
        self._seconds, self._due = seconds, time.monotonic()

    def do(self, chore: Callable[[], Made]) -> Made | None:
        if time.monotonic() < self._due:
            return None
        began, made = time.thread_time(), chore()
        pause = min(max(self._seconds, 50 * (time.thread_time() - began)), self._LONGEST_SECONDS)
        self._due = time.monotonic() + pause
        return made


def _share_done(studies: Sequence[Study]) -> float:
    spent, left = map(sum, zip(*(study.effort() for study in studies), strict=True))
    return spent / (spent + left) if spent else 0.0
