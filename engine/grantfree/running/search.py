"""How many users, or what SNR, meets a target error rate?"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from grantfree.base.errors import InputError
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.model import Value
from grantfree.results.result import ResultSet, Row
from grantfree.running.runner import Runner
from grantfree.statistics.crossing import crossing
from grantfree.statistics.intervals import Interval
from grantfree.statistics.sequential import side_of
from grantfree.statistics.tally import Tally

_MOST_STEPS = 100_000
RISK = 0.05
"""That anything a search calls sure is false."""


@dataclass(frozen=True)
class SearchAnswer:
    """Where one receiver's rate crosses the target. None lies beyond the range that was searched."""

    receiver: str
    estimate: float | None
    meets: Value | None
    """The nearest value tried that is surely below the target."""
    fails: Value | None
    """The nearest value tried that is surely above it."""


def search(
    runner: Runner, experiment: ExperimentPlan, name: str, ends: tuple[object, object], tell: Callable[[Row], object]
) -> tuple[list[SearchAnswer], ResultSet]:
    """Bisect the steps of a parameter for the experiment's metric and target. The result holds every point tried.

    A point is simulated only until a sequential test places it, or up to the experiment's block limit. Points share
    their noise and are chosen by it, so the risk is divided among all that could be tried, for every receiver.
    """
    name, values = experiment.lookup(name)[0], _steps(experiment, name, ends)
    if experiment.metric.kind != "rate":
        raise InputError(f"A search needs an error rate, and {experiment.metric.name} is none.")
    experiment.with_sweep({name: [values[0], values[-1]]}).check()
    system = experiment.system
    able = [each for each in experiment.receivers if experiment.metric in system.metrics_of(system.receiver(each))]
    if not able:
        raise InputError(f"None of the chosen receivers has a {experiment.metric.name}.")
    rules = {"clear_of": experiment.show.target, "risk": RISK / (len(values) * len(able))}
    experiment = experiment.with_blocks(experiment.stop["max_blocks"]).with_stop(rules)
    answers, rows = [], list[Row]()
    for receiver in able:
        bisection = _Bisection(runner, replace(experiment, receivers=(receiver,)), name, values, tell)
        answers.append(bisection.answer())
        rows += [row for _, row in sorted(bisection.tried.items())]
    tried = sorted({row.point[name] for row in rows})
    return answers, ResultSet(replace(experiment, receivers=tuple(able)).with_sweep({name: tried}), rows)


def _steps(experiment: ExperimentPlan, name: str, ends: tuple[object, object]) -> list[Value]:
    name, spec = experiment.lookup(name)
    if not spec.numeric:
        raise InputError(f"A search needs a parameter that is a number, and {name} is none.")
    low, high = sorted(float(spec.parse(name, end)) for end in ends)
    if low == high:
        raise InputError(f"A search needs two different values of {name} to look between.")
    step = 1 if spec.kind == "integer" else spec.step / 5
    count = min(math.ceil((high - low) / step - 1e-9), _MOST_STEPS)
    values = np.linspace(low, high, count + 1)
    return [spec.parse(name, round(value) if spec.kind == "integer" else f"{value:.10g}") for value in values]


class _Bisection:
    def __init__(
        self, runner: Runner, experiment: ExperimentPlan, name: str, values: list[Value], tell: Callable[[Row], object]
    ) -> None:
        self._runner, self._experiment, self._name, self._values, self._tell = runner, experiment, name, values, tell
        self.tried: dict[int, Row] = {}

    def answer(self) -> SearchAnswer:
        good, bad = sorted((0, len(self._values) - 1), key=lambda end: self._rate(end).value or 0)
        meets, fails = self._edge(good, bad, -1), self._edge(bad, good, +1)
        order = sorted(self.tried, reverse=good > bad)
        places, rates = [float(self._values[i]) for i in order], [self._rate(i) for i in order]
        estimate = crossing(places, rates, self._experiment.show.target).value
        return SearchAnswer(self._experiment.receivers[0], estimate, meets, fails)

    def _edge(self, inside: int, outside: int, side: int) -> Value | None:
        """The last value, from `inside` on, that is surely on that side of the target."""
        if self._side(inside) != side:
            return None
        if self._side(outside) == side:
            return self._values[outside]
        while abs(outside - inside) > 1:
            middle = (inside + outside) // 2
            inside, outside = (middle, outside) if self._side(middle) == side else (inside, middle)
        return self._values[inside]

    def _side(self, index: int) -> int:
        """−1 surely below the target, +1 surely above, and 0 if the blocks do not tell."""
        tally, experiment = self._tally(index), self._experiment
        if tally.blocks and not tally.sums(experiment.metric).t:
            return -1  # nothing was sent, so nothing was lost
        return side_of(tally.sums(experiment.metric), experiment.show.target, float(experiment.stop["risk"]))

    def _rate(self, index: int) -> Interval:
        return self._tally(index).interval(self._experiment.metric)

    def _tally(self, index: int) -> Tally:
        if index not in self.tried:
            [self.tried[index]] = self._runner.run(
                self._experiment.with_sweep({self._name: [self._values[index]]})
            ).rows
            self._tell(self.tried[index])
        return self.tried[index].tally
