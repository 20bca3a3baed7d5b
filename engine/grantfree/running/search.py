"""How many users, or what SNR, meets a target error rate?

A search only says which points it wants, and is given their rows. So a command can wait for them, and a page need not.
"""

import math
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from grantfree.base.errors import InputError
from grantfree.experiments.experiment import ExperimentPlan, Point
from grantfree.model import Value
from grantfree.results.answers import SearchAnswer, SearchOutcome
from grantfree.results.result import Row
from grantfree.running.runner import Progress, Runner
from grantfree.statistics.crossing import crossing
from grantfree.statistics.intervals import Interval
from grantfree.statistics.sequential import side_of

RISK = 0.05
"""That anything a search calls sure is false."""
_BLOCKS_A_TARGET = 200  # over the target: enough to tell a rate some 30 % away from it, if blocks fail as one
_MOST_STEPS = 100_000
_LONGEST_STRIDE = 8  # in a quick search, a band that has not cleared by then is left open
_USUAL_POINTS = 8  # for one answer, as a guess at the progress within it
Found = TypeVar("Found")
_Asking: TypeAlias = Generator[ExperimentPlan, Row, Found]


@dataclass(frozen=True)
class SearchPlan:
    """The experiment has the metric, the target and the block limit. Each point of its sweep gets an answer."""

    experiment: ExperimentPlan
    parameter: str
    steps: tuple[Value, ...]
    certifies: bool = True
    """Whether to go on, past the estimate and its band, to the nearest values that are sure."""

    @classmethod
    def of(cls, experiment: ExperimentPlan, name: str, ends: Sequence[object] | None = None) -> Self:
        """Raises `InputError` for whatever can be refused in advance. The `ends` are by default the slider's."""
        name = experiment.lookup(name)[0]
        if name in experiment.sweep:
            raise InputError(f"{name} cannot be both swept and searched for. Sweep another parameter.")
        if len(experiment.sweep) > 1:
            raise InputError(f"A search takes a sweep of one parameter, not of {' and '.join(experiment.sweep)}.")
        steps, system, metric = _steps(experiment, name, ends), experiment.system, experiment.metric
        if metric.kind != "rate":
            raise InputError(f"A search needs an error rate, and {metric.name} is none.")
        experiment.with_sweep({name: [steps[0], steps[-1]], **experiment.sweep}).check()
        able = tuple(each for each in experiment.receivers if metric in system.metrics_of(system.receiver(each)))
        if not able:
            raise InputError(f"None of the chosen receivers has a {metric.name}.")
        # Points share their noise and are chosen by it, so the risk is divided among all that could be tried.
        rules = {"clear_of": experiment.show.target, "risk": RISK / (len(steps) * len(able) * len(experiment.points()))}
        return cls(
            replace(experiment, receivers=able).with_blocks(experiment.stop["max_blocks"]).with_stop(rules), name, steps
        )


def usual_block_limit(experiment: ExperimentPlan) -> int:
    return min(round(_BLOCKS_A_TARGET / experiment.show.target), 10**9)


def _steps(experiment: ExperimentPlan, name: str, ends: Sequence[object] | None) -> tuple[Value, ...]:
    spec = experiment.lookup(name)[1]
    if not spec.numeric:
        raise InputError(f"A search needs a parameter that is a number, and {name} is none.")
    if ends is None:
        most = (experiment.sweep.get(spec.at_most) or [experiment.value(spec.at_most)]) if spec.at_most else ()
        ends = spec.slider[0], min([spec.slider[1], *map(float, most)])
    if len(ends) != 2 or len(span := sorted({float(spec.parse(name, end)) for end in ends})) != 2:
        raise InputError(f"A search needs two different values of {name} to look between.")
    step = 1 if spec.kind == "integer" else spec.step / 5
    count = min(math.ceil((span[1] - span[0]) / step - 1e-9), _MOST_STEPS)
    values = np.linspace(span[0], span[1], count + 1).tolist()
    return tuple(
        spec.parse(name, round(each) if spec.kind == "integer" else f"{round(each, 12):.10g}") for each in values
    )


class Search:
    """The receivers advance side by side. Along the sweep, each bisection starts where the one before it ended.

    After an `earlier` search with fewer blocks, each starts at its own earlier answer, which stands until it is done.
    """

    def __init__(self, plan: SearchPlan, earlier: "Search | None" = None) -> None:
        self.plan, self._points = plan, plan.experiment.points()
        self._done: dict[tuple[str, int], _Bisection] = dict(earlier._done) if earlier else {}
        self._running: dict[str, _Bisection] = {}
        self.answered = 0
        self._curves = {receiver: self._curve(receiver) for receiver in plan.experiment.receivers}
        self.wanted = {receiver: next(curve) for receiver, curve in self._curves.items()}
        """The one point that each unfinished receiver is waiting for."""

    def _curve(self, receiver: str) -> _Asking[None]:
        start = None
        for index, point in enumerate(self._points):
            earlier = self._done.get((receiver, index))
            bisection = self._running[receiver] = _Bisection(self.plan, receiver, point)
            yield from bisection.run((earlier and earlier.ended_at) or start)
            self._done, start = self._done | {(receiver, index): bisection}, bisection.ended_at or start
            self._running = {name: each for name, each in self._running.items() if each is not bisection}
            self.answered += 1

    def take(self, row: Row) -> None:
        """That of a wanted point, once it has stopped."""
        try:
            self.wanted = self.wanted | {row.receiver: self._curves[row.receiver].send(row)}
        except StopIteration:
            self.wanted = {receiver: point for receiver, point in self.wanted.items() if receiver != row.receiver}

    def run(self, runner: Runner, tell: Callable[[Row], object] = str, progress: Progress = str) -> SearchOutcome:
        """If this is interrupted, `outcome` still has what was found."""
        while self.wanted:
            results = runner.run_all(list(self.wanted.values()), lambda _: progress(self.progress))
            for [row] in (result.rows for result in results):
                tell(row)
                self.take(row)
        progress(1.0)
        return self.outcome()

    @property
    def progress(self) -> float:
        begun = sum(min(len(each.tried) / _USUAL_POINTS, 0.9) for each in list(self._running.values()))
        return (self.answered + begun) / (len(self._points) * len(self._curves))

    def outcome(self) -> SearchOutcome:
        """So far. Any thread may ask."""
        receivers, done = self.plan.experiment.receivers, self._done
        bisections = [done[key] for key in sorted(done, key=lambda key: (key[1], receivers.index(key[0])))]
        rows = [row for each in bisections for row in each.rows()]
        return SearchOutcome(self.plan.experiment, self.plan.parameter, [each.answer for each in bisections], rows)


class _Start(NamedTuple):
    steps: tuple[Value, ...]
    """In the order in which the rate rises."""
    place: int


class _Bisection:
    """One receiver at one point of the sweep. Each step runs until a sequential test places it, or to the limit."""

    def __init__(self, plan: SearchPlan, receiver: str, point: Point) -> None:
        self._plan, self._point, self._steps = plan, point, plan.steps
        self._metric, self._target = plan.experiment.metric, plan.experiment.show.target
        self.tried: dict[Value, Row] = {}
        self.answer = SearchAnswer(receiver, point=point)
        self.ended_at: _Start | None = None

    def rows(self) -> list[Row]:
        return [row for _, row in sorted(self.tried.items())]

    def run(self, start: _Start | None) -> _Asking[None]:
        if start:
            self._steps, has_a_slope = start.steps, True
            yield from self._try(start.place)
        else:
            has_a_slope = yield from self._orient()
        below = yield from self._last(lambda place: self._level(place) <= self._target)
        first, last = (yield from self._clear(below, -1)), (yield from self._clear(below + 1, +1))
        meets = fails = None
        if self._plan.certifies:
            meets = self._step((yield from self._last(lambda place: self._side(place) < 0)))
            fails = self._step((yield from self._last(lambda place: self._side(place) <= 0)) + 1)
        self.answer = self._answer([place for place in self._places() if first <= place <= last], meets, fails)
        self.ended_at = _Start(self._steps, max(below, 0)) if has_a_slope else None

    def _orient(self) -> _Asking[bool]:
        """Order the steps by their two ends. Where those do not tell, more decibels are taken to be better."""
        for end in (0, -1):
            yield from self._try(end)
        rise = self._level(-1) - self._level(0)
        if rise < 0 or (not rise and self._plan.experiment.lookup(self._plan.parameter)[1].unit.startswith("dB")):
            self._steps = self._steps[::-1]
        return bool(rise)

    def _last(self, holds: Callable[[int], bool]) -> _Asking[int]:
        """The last place at which it holds, or −1. Strides double away from what is known, and then halve."""
        count, stride = len(self._steps), 2
        outside = next((place for place in self._places() if not holds(place)), count)
        inside = max((place for place in self._places() if place < outside), default=-1)
        while outside - inside > 1 and not (inside < 0 and self._is_clean(outside)):
            place = (inside + outside) // 2
            if inside < 0 or outside == count:
                place, stride = max(outside - stride, 0) if inside < 0 else min(inside + stride, count - 1), 2 * stride
            yield from self._try(place)
            inside, outside = (place, outside) if holds(place) else (inside, place)
        return inside

    def _clear(self, place: int, side: int) -> _Asking[int]:
        """From this place on, away from the crossing, one whose band is all on that side of the target."""
        stride, last = 1, len(self._steps) - 1
        while 0 <= place <= last and (self._plan.certifies or stride <= _LONGEST_STRIDE):
            yield from self._try(place)
            edge = self._rate(place).band[side < 0]
            if edge is None or side * (edge - self._target) > 0 or self._is_clean(place):
                break
            ahead = [min(max(place + side * by, 0), last) for by in range(1, 2 * stride + 1)]
            known = next((each for each in ahead if self._steps[each] in self.tried), ahead[stride - 1])
            place, stride = place + side if known == place else known, 2 * stride
        return place

    def _answer(self, places: Sequence[int], meets: Value | None, fails: Value | None) -> SearchAnswer:
        bands = [Interval(found.value, *found.band) for found in map(self._rate, places)]
        ends = [float(self._steps[0]), *(float(self._steps[place]) for place in places), float(self._steps[-1])]
        found = crossing(ends, [Interval(), *bands, Interval()], self._target)  # the ends only give the direction
        lower, upper = (meets, fails) if ends[0] < ends[-1] else (fails, meets)
        low, high = _tightest(max, found.low, lower), _tightest(min, found.high, upper)
        return replace(self.answer, estimate=found.value, meets=meets, fails=fails, low=low, high=high)

    def _try(self, place: int) -> _Asking[None]:
        if (step := self._steps[place]) not in self.tried:
            at: Mapping[str, Value] = {self._plan.parameter: step, **self._point}
            alone = replace(self._plan.experiment, receivers=(self.answer.receiver,))
            self.tried[step] = yield alone.with_sweep({name: [value] for name, value in at.items()})

    def _places(self) -> Iterator[int]:
        return (place for place, step in enumerate(self._steps) if step in self.tried)

    def _step(self, place: int) -> Value | None:
        return self._steps[place] if 0 <= place < len(self._steps) else None

    def _rate(self, place: int) -> Interval:
        return self.tried[self._steps[place]].tally.interval(self._metric)

    def _level(self, place: int) -> float:
        return self._rate(place).value or 0

    def _is_clean(self, place: int) -> bool:
        """With no error seen, no easier step could say more."""
        return not self._level(place)

    def _side(self, place: int) -> int:
        """−1 surely below the target, +1 surely above, and 0 if the blocks do not tell."""
        tally = self.tried[self._steps[place]].tally
        if tally.blocks and not tally.sums(self._metric).t:
            return -1  # nothing was sent, so nothing was lost
        return side_of(tally.sums(self._metric), self._target, float(self._plan.experiment.stop["risk"]))


def _tightest(choose: Callable[..., float | None], *limits: Value | None) -> float | None:
    return choose((float(each) for each in limits if each is not None and math.isfinite(float(each))), default=None)
