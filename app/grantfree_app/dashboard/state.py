"""Everything that one tab shows, as one immutable value, and the store that holds it."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from grantfree.base.errors import InputError
from grantfree.experiments.case import Case
from grantfree.experiments.documents import load_preset, preset_named
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.formats.curves import Curve, CurveFile
from grantfree.model import Value
from grantfree.plots.charts.heat_map import is_heat_map
from grantfree.plots.charts.overlay import fitting_curves
from grantfree_app.dashboard.lessons import Lesson, Step

FIRST_PRESET = "coded-mimo/lecture"
"""What a link means if it has fields and names no preset."""
FIRST_SYSTEM = "coded-mimo"
TABS = {"overview": "Overview", "block": "Inside one block", "curves": "Curves", "lessons": "Lessons"}
MOST_POINTS = 400
MOST_OVERLAYS = 6
_SWEEP_POINTS = 7
_GESTURE_SECONDS = 0.6  # changes closer together than this are undone as one


class Overlay(NamedTuple):
    key: str
    """On the shelf."""
    file: CurveFile


@dataclass(frozen=True)
class Reading:
    """A place in a lesson."""

    lesson: Lesson
    number: int = 1
    answer: int | None = None
    """The choice that was made, counted from 1. 0 reveals without a prediction."""

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.number - 1]

    @property
    def asking(self) -> bool:
        return bool(self.step.question) and self.answer is None

    @property
    def ended(self) -> bool:
        return not self.asking and self.number == len(self.lesson.steps)

    @property
    def fields(self) -> Mapping[str, str]:
        return self.step.before if self.answer is None else self.step.after

    def turned(self, by: int) -> Self:
        if by > 0 and (self.asking or self.ended):
            return replace(self, answer=0) if self.asking else self
        return replace(self, number=max(self.number + by, 1), answer=None)


@dataclass(frozen=True)
class State:
    preset: str
    experiment: ExperimentPlan
    """The preset, as the user has changed it."""
    tab: str = "overview"
    block: int = 0
    iteration: int | None = None
    """None follows the last."""
    focus: str = ""
    """The receiver that the views of one block follow. Empty for the first."""
    versus: str = ""
    """A second receiver, shown beside it."""
    enlarged: str = ""
    """The one plot that fills the screen, if any."""
    user: int | None = None
    """The one who is followed through the views."""
    plots: tuple[str, ...] = ()
    """Those to show in place of the tab's own."""
    controls: tuple[str, ...] | None = None
    """The only parameters, and perhaps `receivers`, that have a control. None for all."""
    overlays: tuple[Overlay, ...] = ()
    reading: Reading | None = None
    all_scores: bool = False
    slider: str = ""
    """The parameter whose slider stays on a phone's screen. Empty for the swept one."""
    paused: bool = False
    presenter: bool = False
    dark: bool = False

    @classmethod
    def of(cls, preset: str) -> Self:
        """A preset, open at the plot that it is about."""
        experiment = load_preset(preset := preset_named(preset))
        later_views = [view.name for view in experiment.system.views[2:]]
        if experiment.show.view in later_views:
            return cls(preset, experiment, "block", enlarged=experiment.show.view)
        special = experiment.show.against != "sweep" or is_heat_map(experiment)
        return cls(preset, experiment, "curves" if special else "overview")

    @property
    def followed(self) -> Case:
        return self.case(self.focus if self.focus in self.experiment.receivers else self.experiment.receivers[0])

    @property
    def beside(self) -> str:
        """The second receiver, where one is shown."""
        return self.versus if self.tab in ("block", "lessons") and self.versus in self.experiment.receivers else ""

    @property
    def bare(self) -> bool:
        """Nothing but plots, as for a slide."""
        return self.controls == () and not self.reading

    def free(self) -> Self:
        """With every plot and control again, out of any lesson."""
        return replace(self, plots=(), controls=None, reading=None)

    def overlaid_curves(self) -> list[Curve]:
        return [curve for _, file in self.overlays for curve in fitting_curves(file, self.experiment)]

    def extrapolated(self, before: "State") -> Self | None:
        """Where the one slider that has moved would be after the same move again."""
        now, then = self.experiment.scenario, before.experiment.scenario
        moved = [name for name in now if now[name] != then.get(name)]
        if len(moved) != 1 or self.preset != before.preset or not self.experiment.lookup(moved[0])[1].numeric:
            return None
        with suppress(InputError):
            return self.with_values({moved[0]: round(2 * float(now[moved[0]]) - float(then[moved[0]]), 10)})
        return None

    def case(self, receiver: str) -> Case:
        return replace(self.experiment, receivers=(receiver,)).cases()[0]

    def with_preset(self, preset: str) -> Self:
        """Another experiment, in the same room."""
        return replace(self.of(preset), presenter=self.presenter, dark=self.dark, paused=self.paused)

    def with_experiment(self, experiment: ExperimentPlan) -> Self:
        """Raises `InputError` if its own values are impossible. A sweep that no longer means anything is replaced."""
        specs = experiment.specs()
        sweep = {
            name: values for name, values in experiment.sweep.items() if name in specs and experiment.has_effect(name)
        }
        experiment = replace(experiment, sweep=sweep)
        if not sweep:
            first = next(name for name, spec in specs.items() if spec.numeric and experiment.has_effect(name))
            experiment = experiment.with_sweep({first: self.sweep_values(experiment, first)})
        if (points := math.prod(map(len, experiment.sweep.values()))) > MOST_POINTS:
            raise InputError(
                f"The sweep has {points} points, and the page's limit is {MOST_POINTS}. Use grantfree run."
            )
        for case in experiment.cases():
            case.setup()
        return replace(self, experiment=experiment)

    def with_values(self, values: dict[str, object]) -> Self:
        return self.with_experiment(self.experiment.with_values(values).clamped())

    def with_slider_at(self, name: str, text: str) -> Self:
        if not self.experiment.lookup(name)[1].numeric:
            raise InputError(f"{name} has no slider.")
        return self.with_values({name: text})

    def with_swept(self, *names: str) -> Self:
        """Sweep these parameters. One that is swept already keeps its values."""
        experiment = self.experiment
        names = tuple(experiment.lookup(name)[0] for name in names if name)
        sweep = {name: experiment.sweep.get(name) or self.sweep_values(experiment, name) for name in names}
        return self.with_experiment(experiment.with_sweep(sweep))

    def sweep_values(self, experiment: ExperimentPlan, name: str) -> tuple[Value, ...]:
        """The preset's own if it sweeps `name`, or else a few across the slider."""
        spec = experiment.lookup(name)[1]
        if own := load_preset(self.preset).sweep.get(name):
            return own
        if not spec.numeric:
            return spec.choices or (False, True)
        low, high = self.slider_range(experiment, name)
        widens = spec.kind == "integer" and low > 0 and high >= 16 * low
        steps = np.round((np.geomspace if widens else np.linspace)(low, high, _SWEEP_POINTS) / spec.step) * spec.step
        return tuple(dict.fromkeys(spec.parse(name, f"{step:.10g}") for step in np.clip(steps, low, high)))

    def slider_range(self, experiment: ExperimentPlan, name: str) -> tuple[float, float]:
        """The declared range, stretched to hold the preset's values and the present one.

        It ends at whatever the parameter cannot exceed.
        """
        spec, preset = experiment.lookup(name)[1], replace(load_preset(self.preset), receivers=experiment.receivers)
        values = [*spec.slider, *map(float, (experiment.value(name), preset.value(name), *preset.sweep.get(name, ())))]
        return min(values), min(max(values), float(experiment.value(spec.at_most)) if spec.at_most else np.inf)


def sweepable(experiment: ExperimentPlan) -> dict[str, str]:
    """The parameters that can be swept, by their titles."""
    return {
        spec.title if "." not in name else f"{spec.title} of {name.partition('.')[0]}": name
        for name, spec in experiment.specs().items()
        if name in experiment.sweep or ("." not in name and len(spec.choices) != 1 and experiment.has_effect(name))
    }


class Store:
    """Holds the state, and tells its listeners when it changes. A change that is refused leaves a message."""

    def __init__(self, state: State, message: str = "") -> None:
        self.state, self.message, self.problem = state, message, bool(message)
        self.dialog = ""
        self.changed_at = time.monotonic()
        self._past: list[State] = []
        self._listeners: list[Callable[[], None]] = []

    def listen(self, listener: Callable[[], None]) -> None:
        self._listeners.append(listener)

    def apply(self, change: Callable[[State], State]) -> None:
        try:
            state, self.message, self.problem = change(self.state), "", False
        except InputError as error:
            self.say(str(error), problem=True)
            return
        if state.experiment != self.state.experiment and not self._in_a_gesture:
            self._past = [*self._past[-99:], self.state]
        self.state, self.changed_at = state, time.monotonic()
        self._announce()

    @property
    def _in_a_gesture(self) -> bool:
        return bool(self._past) and time.monotonic() - self.changed_at < _GESTURE_SECONDS

    def set(self, **fields: object) -> None:
        self.apply(lambda state: replace(state, **fields))  # type: ignore[arg-type]

    def edit(self, change: Callable[[ExperimentPlan], ExperimentPlan]) -> None:
        self.apply(lambda state: state.with_experiment(change(state.experiment)))

    def say(self, message: str, *, problem: bool = False) -> None:
        self.message, self.problem = message, problem
        self._announce()

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    def undo(self) -> None:
        if self._past:
            self.state = replace(self._past.pop(), presenter=self.state.presenter, dark=self.state.dark)
            self.say("")

    def _announce(self) -> None:
        for listener in self._listeners:
            listener()
