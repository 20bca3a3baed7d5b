"""Short ways to set up a receiver and run it in this process."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest
from hypothesis import strategies as st

from grantfree.experiments.documents import load_preset
from grantfree.model import Streams
from grantfree.results.files import result_document
from grantfree.running.ledger import Ledger
from grantfree.running.study import Study
from grantfree.simulation.attempt import attempt
from grantfree.simulation.simulate import simulate
from grantfree.statistics.tally import Tally
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.links import read_link
from grantfree_app.dashboard.teaching.lessons import built_in_lessons

REFERENCE = Path(__file__).parents[2] / "shared" / "reference"
needs_reference = pytest.mark.skipif(not REFERENCE.is_dir(), reason="the public reference data is not here")


@st.composite
def damaged(draw, content):
    """A file with a few stretches cut, repeated or overwritten."""
    scraps = st.binary(max_size=4) | st.sampled_from([b"\n", b"9" * 30, b"-", b"1e999", b"nan", b'"', b"[", b"=", b"0"])
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        stop = start + draw(st.sampled_from([-9, 0, 1, 1, 2, 9, 10**6]))
        content = content[:start] + draw(scraps) + content[stop:]
    return content


def assert_holds(found, saved):
    """All that was saved, and perhaps more."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert_holds(found[key], value)
    elif isinstance(saved, list):
        for each, value in zip(found, saved, strict=True):
            assert_holds(each, value)
    else:
        assert found == pytest.approx(saved)


def opened(query, library=None):
    """The state that a link opens, and its problems."""
    return read_link(dict(parse_qsl(query, keep_blank_values=True)), library or Library(built_in_lessons()))


def case_of(preset, receiver, **values):
    return load_preset(preset).with_receivers([receiver]).with_values(values).cases()[0]


def block_of(case, index=0):
    """The observation and the truth."""
    return case.system.draw(case.setup().scenario, Streams(case.seed, index))


def tally_of(case, blocks):
    """Fails, with the traceback, if the receiver does."""
    tally = Tally(case.metrics).add(simulate([case], 0, blocks)[0])
    assert not tally.failed_blocks, tally.failure
    return tally


def measure(case, blocks):
    """Intervals by metric name."""
    tally = tally_of(case, blocks)
    return {metric.name: tally.interval(metric) for metric in case.metrics}


def finish(experiment, ledger=None, *, batch=1, **options):
    """Runs `batch` tasks at a time, last first. Returns the study and the arguments of its tasks."""
    study, asked = Study(experiment, ledger or Ledger(), task_seconds=0.002, **options), []
    while tasks := list(filter(None, (study.background_task() for _ in range(batch)))):
        asked += [task.arguments for task in tasks]
        for task in reversed(tasks):
            task.on_result(task.function(*task.arguments))
    assert study.finished
    return study, asked


class InProcess:
    """A runner without workers."""

    def __init__(self):
        self.ledger = Ledger()

    def run(self, experiment):
        return finish(experiment, self.ledger)[0].result()

    def run_all(self, experiments, progress=None):
        return [self.run(experiment) for experiment in experiments]


def value_of(quantity, runner=None):
    return quantity.value([(runner or InProcess()).run(experiment) for experiment in quantity.experiments])


def counts(result):
    """All of the rows that does not depend on the clock."""
    return [{**row, "seconds_per_block": None} for row in result_document(result)["rows"]]


def paired_attempts(case, twin, blocks):
    """For each block, the attempts of the case's receiver and of `twin`, a generator that stands in for it."""
    setup = case.setup()
    setups = setup, replace(setup, receiver=replace(setup.receiver, run=twin))
    for index in range(blocks):
        block = block_of(case, index)
        pair = [attempt(case.system, each, *block) for each in setups]
        assert not any(each.failure for each in pair), pair[0].failure or pair[1].failure
        yield pair


def paired_errors(case, twin, blocks):
    """Events of the first metric in each block, [receiver and twin, blocks]."""
    return np.array([[each.counts[-1, 0, 0] for each in pair] for pair in paired_attempts(case, twin, blocks)]).T
