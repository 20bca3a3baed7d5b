"""Who gets a worker, with workers that the test finishes by hand."""

import time
from concurrent.futures import Future
from queue import Queue

import pytest

from grantfree.base.errors import InputError
from grantfree.running import scheduler as scheduler_module
from grantfree.running.scheduler import Scheduler, Task
from grantfree.running.workers import LocalWorkers
from grantfree.simulation.simulate import simulate
from tests.support import case_of


class ByHand:
    capacity, spare = 2, 2

    def __init__(self):
        self.started = Queue()

    def submit(self, name):
        self.started.put((name, future := Future()))
        return future

    def close(self):
        pass


class Endless:
    def __init__(self, name):
        self.name = name

    def urgent_task(self):
        return None

    def background_task(self):
        return Task(self.name, (), lambda _: None, pytest.fail)


def finish(workers, count):
    names = []
    for _ in range(count):
        name, future = workers.started.get(timeout=30)
        future.set_result(None)
        names.append(name)
    return names


def test_sources_take_turns(monkeypatch):
    monkeypatch.setattr(scheduler_module, "SLOW_SECONDS", 1e6)
    with Scheduler(workers := ByHand()) as scheduler:
        for name in "abc":
            scheduler.attach(Endless(name))
        assert sorted(finish(workers, 40)[10:]) == sorted("abc" * 10)


def test_a_source_whose_tasks_never_end_does_not_starve_another(monkeypatch):
    monkeypatch.setattr(scheduler_module, "SLOW_SECONDS", 0.05)
    with Scheduler(workers := ByHand()) as scheduler:
        scheduler.attach(Endless("heavy"))
        assert [workers.started.get(timeout=30)[0] for _ in range(2)] == ["heavy"] * 2
        monkeypatch.setattr(scheduler_module, "SLOW_SECONDS", 1e6)
        scheduler.attach(Endless("light"))
        assert finish(workers, 20) == ["light"] * 20


def test_a_task_that_outlasts_the_patience_is_refused_and_its_worker_goes_on():
    def spin():
        while True:
            time.time()

    workers = LocalWorkers(1, patience=0.2)
    try:
        with pytest.raises(InputError, match="too long for the page"):
            workers.submit(spin).result()
        assert workers.submit(abs, -3).result() == 3
    finally:
        workers.close()


def test_an_endless_task_gives_its_worker_to_an_urgent_one():
    events = Queue()
    blocks = Task(simulate, ([case_of("link/uncoded", "soft")], 0, 10**9), events.put, events.put)
    blocks.on_abandoned = lambda: events.put("abandoned")
    urgent, background = [], [blocks]

    class Tab:
        def urgent_task(self):
            return urgent.pop() if urgent else None

        def background_task(self):
            return background.pop() if background else None

    with Scheduler(LocalWorkers(1)) as scheduler:
        scheduler.attach(Tab())
        scheduler.call(lambda: urgent.append(Task(abs, (-3,), events.put, events.put)))
        scheduler.make_way()
        assert [events.get(timeout=60) for _ in range(2)] == ["abandoned", 3]
