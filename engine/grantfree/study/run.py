"""Run an experiment to its end."""

import time
from collections.abc import Callable

from grantfree.study.experiment import Experiment
from grantfree.study.ledger import Ledger
from grantfree.study.result import Result
from grantfree.study.scheduler import Scheduler
from grantfree.study.study import Study
from grantfree.study.workers import LocalWorkers


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what had been found by then."""

    def __init__(self, result: Result) -> None:
        self.result = result


def run(
    experiment: Experiment, *, workers: int | None = None, progress: Callable[[float], object] | None = None
) -> Result:
    """Simulate every point until its stop rule holds. `progress` is told the share that is done."""
    experiment.check()
    study = Study(experiment, Ledger(), task_seconds=0.3)
    try:
        with Scheduler(LocalWorkers(workers)) as scheduler:
            scheduler.attach(study)
            while not (study.finished or study.error):
                time.sleep(0.05)
                if progress:
                    progress(study.progress)
    except KeyboardInterrupt:
        raise Interrupted(study.result()) from None
    if study.error:
        raise study.error
    return study.result()
