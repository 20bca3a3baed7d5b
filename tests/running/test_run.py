"""Whole runs on real worker processes."""

import os
import threading
import time

import psutil
import pytest

from grantfree.base.errors import WorkerError
from grantfree.experiments.documents import load_preset
from grantfree.running.ledger import Ledger
from grantfree.running.runner import Runner
from grantfree.running.scheduler import Scheduler, Task
from grantfree.running.study import Study
from grantfree.running.workers import LocalWorkers
from tests.support import counts

pytestmark = pytest.mark.xdist_group("run")
EXPERIMENT = (
    load_preset("coded-mimo/lecture")
    .with_receivers(["data-assisted", "separate"])
    .with_sweep({"active_users": [8, 14]})
    .with_stop({"max_blocks": 60, "error_blocks": 15})
)


def run(experiment, workers):
    with Scheduler(LocalWorkers(workers)) as scheduler:
        return Runner(scheduler).run(experiment)


@pytest.fixture(scope="module")
def with_one_worker():
    return counts(run(EXPERIMENT, workers=1))


def test_two_workers_give_what_one_does(with_one_worker):
    assert counts(run(EXPERIMENT, workers=2)) == with_one_worker
    assert {row["stopped_by"] for row in with_one_worker} == {"max_blocks", "error_blocks"}


def test_a_killed_worker_is_replaced_and_no_block_is_lost(with_one_worker):
    study = Study(EXPERIMENT, Ledger(), task_seconds=0.02)
    with Scheduler(LocalWorkers(2)) as scheduler:
        victim = scheduler.workers.submit(os.getpid).result()
        scheduler.attach(study)
        while study.blocks < 10:
            time.sleep(0.002)
        psutil.Process(victim).kill()
        assert not study.finished
        while not (study.finished or study.error):
            time.sleep(0.02)
    assert counts(study.result()) == with_one_worker


def test_a_task_that_kills_every_worker_ends_in_an_error():
    outcomes, done = [], threading.Event()

    class Poison:
        tasks = iter([Task(os._exit, (1,), outcomes.append, lambda error: (outcomes.append(error), done.set()))])

        def urgent_task(self):
            return next(self.tasks, None)

        background_task = urgent_task

    with Scheduler(LocalWorkers(1)) as scheduler:
        scheduler.attach(Poison())
        assert done.wait(120)
    assert [type(outcome) for outcome in outcomes] == [WorkerError]
