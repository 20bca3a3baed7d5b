"""What a worker does: run receivers on blocks, and score them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from types import MappingProxyType
from typing import Any

import numpy as np

from grantfree.base.arrays import Ints, Reals
from grantfree.base.clock import processor_time
from grantfree.base.errors import WorkerError
from grantfree.base.jit import watch_compilation
from grantfree.base.sharing import sharing
from grantfree.experiments.case import Case
from grantfree.model import Setup, Streams, Truth
from grantfree.simulation.attempt import Attempt, attempt, lost
from grantfree.statistics.tally import BINS, Chunk, hold_last, score_histogram


def simulate(
    cases: Sequence[Case],
    start: int,
    stop: int,
    *,
    starting: Callable[[int], object] = int,
    crashes: Mapping[int, str] = MappingProxyType({}),
) -> list[Chunk]:
    """Run receivers that share a scenario and a seed on blocks `start` to `stop` − 1.

    `starting` is told each block's index. Those in `crashes` are not tried, but lost for the reason given.
    """
    system, setups = cases[0].system, [case.setup() for case in cases]
    sheets, spent, leads = [_Sheet() for _ in cases], 0.0, _leads(cases, setups)

    def meet(block: int) -> tuple[Truth, list[Attempt], float]:
        began = processor_time()
        drawn = system.draw(setups[0].scenario, Streams(cases[0].seed, block))
        if block in crashes:
            return drawn[1], [lost(system, setup, *drawn, crashes[block], 0) for setup in setups], began
        attempts: dict[int, Attempt] = {}
        with sharing() if len(cases) > 1 else nullcontext():
            for place in sorted(range(len(cases)), key=lambda place: place in leads):
                if place in leads and not (whole := attempts[leads[place]]).failure:
                    attempts[place] = Attempt(whole.estimates[:1], whole.counts[:1], whole.seconds[:1])
                else:
                    attempts[place] = attempt_case(cases[place], setups[place], block, *drawn)
        return drawn[1], [attempts[place] for place in range(len(cases))], began

    with watch_compilation() as compilations:
        for block in range(start, stop):
            starting(block)
            compiled = compilations.count
            truth, attempts, began = meet(block)
            if compilations.count > compiled:  # that is not the receivers' time
                truth, attempts, began = meet(block)
            for sheet, each in zip(sheets, attempts, strict=True):
                sheet.add(block, each, truth)
            spent += processor_time() - began
    run = (sheet for place, sheet in enumerate(sheets) if place not in leads)
    overhead = spent - sum(seconds[-1] for sheet in run for seconds in sheet.seconds)
    return [sheet.chunk(start, overhead / len(sheets)) for sheet in sheets]


def _leads(cases: Sequence[Case], setups: Sequence[Setup[Any]]) -> dict[int, int]:
    """For each case that is only the first round of another, the place of that one."""
    return {
        place: lead
        for place, (case, setup) in enumerate(zip(cases, setups, strict=True))
        for lead, other in enumerate(cases)
        if other.receiver == setup.receiver.first_round_of and set(case.settings) <= set(other.settings)
    }


def attempt_case(case: Case, setup: Setup[Any], block: int, observation: object, truth: Truth) -> Attempt:
    try:
        return attempt(case.system, setup, observation, truth, watched=case.runs_users_code)
    except WorkerError as error:
        raise WorkerError(f"{case.receiver} could not run on block {block}, which is not counted. {error}") from None


class _Sheet:
    """One receiver's attempts so far, without their bulky estimates."""

    def __init__(self) -> None:
        self.counts: list[Reals] = []
        self.seconds: list[Reals] = []
        self.failures: list[str] = []
        self.histogram: Ints = np.zeros((2, BINS), np.int64)

    def add(self, block: int, attempt: Attempt, truth: Truth) -> None:
        self.counts.append(attempt.counts)
        self.seconds.append(attempt.seconds)
        if attempt.failure:
            self.failures.append(f"On block {block}: {attempt.failure}")
        activity = attempt.estimates[-1].activity
        if activity is not None and truth.active is not None:
            self.histogram += score_histogram(activity, truth.active)

    def chunk(self, start: int, overhead: float) -> Chunk:
        iterations = max(map(len, self.counts))
        counts = np.stack([hold_last(counts, iterations) for counts in self.counts], axis=1)
        seconds = np.sum([hold_last(seconds, iterations) for seconds in self.seconds], axis=0)
        first_failure = self.failures[0] if self.failures else ""
        cost, squares = float(seconds[-1]) + overhead, float(sum(each[-1] ** 2 for each in self.seconds))
        return Chunk(start, counts, seconds, self.histogram, len(self.failures), first_failure, cost, squares)
