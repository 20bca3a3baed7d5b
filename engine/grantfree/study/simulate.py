"""What a worker does: run receivers on blocks, and score them."""

import time
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from grantfree.base.arrays import Ints, Reals
from grantfree.base.jit import watch_compilation
from grantfree.model import Estimate, Setup, Streams, Truth
from grantfree.model.system import AnySystem
from grantfree.study.case import Case
from grantfree.study.tally import BINS, Chunk, hold_last, score_histogram


@dataclass(frozen=True)
class Attempt:
    """One receiver's go at one block."""

    estimates: list[Estimate]
    counts: Reals
    """[iterations, metrics, numerator and denominator]."""
    seconds: Reals
    """The receiver's processor time up to each iteration."""
    failure: str = ""


def attempt(system: AnySystem, setup: Setup[Any], observation: object, truth: Truth) -> Attempt:
    """Run a receiver to its end. One that raises, or gives a value that is not finite, loses the block."""

    def scored(estimates: Sequence[Estimate]) -> Reals:
        scores = (system.score(truth, estimate) for estimate in estimates)
        metrics = system.metrics_of(setup.receiver)
        return np.array([[score[metric.name] for metric in metrics] for score in scores], np.float64)

    began = time.thread_time()
    try:
        timed = [(e, time.thread_time() - began) for e in setup.receiver.estimates(observation, setup.settings, truth)]
        if not timed:
            raise ValueError("The receiver yielded no estimate")
        estimates = [estimate for estimate, _ in timed]
        counts = scored(estimates)
        if not all(np.isfinite(array).all() for array in (counts, *_arrays(estimates[-1]))):
            raise FloatingPointError("The receiver gave a value that is not finite")
        return Attempt(estimates, counts, np.array([seconds for _, seconds in timed]))
    except Exception:
        nothing = [system.give_up(observation)]
        return Attempt(nothing, scored(nothing), np.array([time.thread_time() - began]), traceback.format_exc())


def _arrays(value: object) -> Iterator[Reals]:
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "fc":
            yield value
    elif is_dataclass(value):
        for field in fields(value):
            yield from _arrays(getattr(value, field.name))


def simulate(cases: Sequence[Case], start: int, stop: int) -> list[Chunk]:
    """Run receivers that share a scenario and a seed on blocks `start` to `stop` − 1."""
    system, setups = cases[0].system, [case.setup() for case in cases]
    sheets, spent = [_Sheet() for _ in cases], 0.0

    def meet(block: int) -> tuple[Truth, list[Attempt], float]:
        began = time.thread_time()
        observation, truth = system.draw(setups[0].scenario, Streams(cases[0].seed, block))
        return truth, [attempt(system, setup, observation, truth) for setup in setups], began

    with watch_compilation() as compilations:
        for block in range(start, stop):
            compiled = compilations.count
            truth, attempts, began = meet(block)
            if compilations.count > compiled:  # that is not the receivers' time
                truth, attempts, began = meet(block)
            for sheet, each in zip(sheets, attempts, strict=True):
                sheet.add(each, truth)
            spent += time.thread_time() - began
    overhead = spent - sum(seconds[-1] for sheet in sheets for seconds in sheet.seconds)
    return [sheet.chunk(start, overhead / len(sheets)) for sheet in sheets]


class _Sheet:
    """One receiver's attempts so far, without their bulky estimates."""

    def __init__(self) -> None:
        self.counts: list[Reals] = []
        self.seconds: list[Reals] = []
        self.failures: list[str] = []
        self.histogram: Ints = np.zeros((2, BINS), np.int64)

    def add(self, attempt: Attempt, truth: Truth) -> None:
        self.counts.append(attempt.counts)
        self.seconds.append(attempt.seconds)
        if attempt.failure:
            self.failures.append(attempt.failure)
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
