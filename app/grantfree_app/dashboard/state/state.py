"""Everything that one tab shows, as one immutable value."""

import math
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
from grantfree.plots.charts.required import required_curves
from grantfree.running.search import SearchPlan
from grantfree_app.dashboard.state.lesson import Bookmark

FIRST_PRESET = "coded-mimo/lecture"
"""What a link means if it has fields and names no preset."""
FIRST_SYSTEM = "coded-mimo"
TABS = {"overview": "Overview", "block": "Inside one block", "curves": "Curves", "lessons": "Lessons"}
MOST_POINTS = 400
MOST_OVERLAYS = 6
_SWEEP_POINTS = 7


class Overlay(NamedTuple):
    key: str
    """In the library."""
    file: CurveFile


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
    """Those to show instead of the tab's own."""
    controls: tuple[str, ...] | None = None
    """The only parameters, and perhaps `receivers`, that have a control. None for all."""
    required: str = ""
    """The parameter whose required value the Curves tab draws, instead of the metric."""
    overlays: tuple[Overlay, ...] = ()
    bookmark: Bookmark | None = None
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
        state = cls(preset, experiment, "curves" if special else "overview")
        return state if experiment.sweep else state.with_experiment(experiment)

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
        return self.controls == () and not self.bookmark

    @property
    def choosing_a_lesson(self) -> bool:
        return self.tab == "lessons" and not self.bookmark

    @property
    def scale(self) -> float:
        """Of type and lines."""
        return 1.5 if self.presenter else 1

    def free(self) -> Self:
        """With every plot and control again, out of any lesson."""
        return replace(self, plots=(), controls=None, bookmark=None)

    @property
    def searching(self) -> bool:
        return bool(self.required) and self.tab in ("curves", "lessons") and not self.choosing_a_lesson

    def search_plan(self) -> SearchPlan:
        """Raises `InputError` if there can be no such search."""
        experiment = self.experiment
        most = experiment.sweep.get(experiment.lookup(self.required)[1].at_most, ())
        low, high = self.slider_range(experiment, self.required)
        return SearchPlan.of(experiment, self.required, (low, min([high, *map(float, most)])))

    def with_required(self, name: str) -> Self:
        """The figure needs one swept parameter, and another than the one that it searches for."""
        if not name:
            return replace(self, required="")
        experiment, name = self.experiment, self.experiment.lookup(name)[0]
        along = next((each for each in (*experiment.sweep, *searchable(experiment).values()) if each != name), "")
        state = replace(self, required=name, experiment=experiment.with_show({"against": "sweep"})).with_swept(along)
        if along not in experiment.sweep and experiment.lookup(along)[1].kind == "integer":  # no users need no SNR
            state = state.with_experiment(
                state.experiment.with_sweep({along: filter(None, state.experiment.sweep[along])})
            )
        state.search_plan()
        return state

    def overlaid_curves(self) -> list[Curve]:
        return [curve for _, file in self.overlays for curve in self._curves_of(file)]

    def account_of(self, file: CurveFile) -> str:
        """What the plot takes from a file, or why it takes nothing."""
        try:
            return file.account(self._curves_of(file))
        except InputError as error:
            return str(error)

    def _curves_of(self, file: CurveFile) -> list[Curve]:
        if self.searching:
            return required_curves(file, next(iter(self.experiment.sweep)), self.required)
        return fitting_curves(file, self.experiment)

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
        required = self.required if self.required in specs and self.required not in experiment.sweep else ""
        return replace(self, experiment=experiment, required=required)

    def with_values(self, values: dict[str, object]) -> Self:
        return self.with_experiment(self.experiment.with_values(values).clamped())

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


def searchable(experiment: ExperimentPlan) -> dict[str, str]:
    """The scenario's numbers, by their titles, the prominent ones first."""
    specs = sorted(experiment.system.scenario.specs().items(), key=lambda each: not each[1].prominent)
    return {spec.title: name for name, spec in specs if spec.numeric and experiment.has_effect(name)}
