"""A lesson or a view as one HTML file that needs no server: figures made in advance, under one slider."""

import base64
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

from grantfree.base.errors import InputError
from grantfree.base.version import __version__
from grantfree.experiments.case import Case
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.model import Chart
from grantfree.plots.charts.follow import following
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.legend import legend
from grantfree.plots.drawing.look import Look
from grantfree.results.result import ResultSet, Row
from grantfree.running.runner import Runner
from grantfree.simulation.trace import trace
from grantfree_app.dashboard.assets import asset
from grantfree_app.dashboard.parts.curves import curve_picture, whole_title
from grantfree_app.dashboard.parts.scoreboard import scoreboard
from grantfree_app.dashboard.state.lesson import Bookmark
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.links import at_step
from grantfree_app.dashboard.state.plots import block_plots, curve_plots
from grantfree_app.dashboard.state.state import State

BLOCKS = 200
"""Per point, unless the page had more."""
_POINT_SECONDS = 10
_MOST_POSITIONS = 12


@dataclass
class _Scene:
    """One state, at each position of its slider."""

    slider: str
    start: int
    labels: list[str]
    scores: list[str] = field(default_factory=list)
    figures: list[list[int]] = field(default_factory=list)


def handout(state: State, runner: Runner, library: Library, known: ResultSet | None = None) -> bytes:
    """Of the lesson that the state is in, or else of the state itself, whose results may be `known`."""
    maker = _Maker(runner)
    if state.bookmark is None:
        title, text = state.experiment.title, state.experiment.description
        steps: list[dict[str, Any]] = [{"text": text, "before": vars(maker.scene(state, known, sliding=True))}]
    else:
        title, steps = state.bookmark.lesson.title, list(_steps(maker, state, state.bookmark, library))
    data = json.dumps({"steps": steps, "figures": maker.figures}).replace("<", "\\u003c")
    about = f"{escape(state.experiment.system.title)}. Made with grantfree {__version__}, seed {state.experiment.seed}."
    style, script = asset("teaching/handout.css"), asset("teaching/handout.js")
    page = asset("teaching/handout.html").format(
        title=escape(title), about=about, style=style, script=script, data=data
    )
    return page.encode()


def _steps(maker: "_Maker", state: State, bookmark: Bookmark, library: Library) -> Iterator[dict[str, Any]]:
    """Until its question is answered, a step has no slider that would give the answer away."""
    for number, step in enumerate(bookmark.lesson.steps, start=1):
        before, after = (at_step(state, Bookmark(bookmark.lesson, number, answer), library) for answer in (None, 0))
        words = {name: getattr(step, name) for name in ("text", "question", "choices", "answer", "reveal")}
        scenes = {"before": maker.scene(before, None, sliding=not step.question)}
        scenes |= {"after": maker.scene(after, None, sliding=True)} if step.question else {}
        yield words | {name: vars(scene) for name, scene in scenes.items()}


class _Maker:
    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self.figures: list[tuple[str, str]] = []

    def scene(self, state: State, known: ResultSet | None, *, sliding: bool) -> _Scene:
        if state.searching:
            raise InputError("A handout cannot hold a search. Export its figure, or use grantfree search.")
        scene, states = self._positions(state) if sliding else (_Scene("", 0, [""]), [state])
        here = self._runner.run_all([_brief(each).experiment.with_sweep({}) for each in states])
        results: Sequence[ResultSet | None] = (
            self._curves(states, known) if curve_plots(state) else [None] * len(states)
        )
        calls = []
        for each, own, result in zip(states, here, results, strict=True):
            rows = _rows_at(each, result) or own.rows
            calls.append([*_block_figures(each), *(_curve_figures(each, result, rows) if result else ())])
            scene.scores.append(scoreboard(each.experiment, rows, fixed=True))
        made = iter(self._runner.call_all([call for own in calls for call in own]))
        scene.figures = [[self._place(next(made)) for _ in own] for own in calls]
        return scene

    def _curves(self, states: Sequence[State], known: ResultSet | None) -> list[ResultSet]:
        """Positions along the swept parameter share their curves, so the runner simulates those once."""
        if known and all(_first_cases(state.experiment) == _first_cases(known.experiment) for state in states):
            return [known] * len(states)
        return self._runner.run_all([_brief(state).experiment for state in states])

    def _positions(self, state: State) -> tuple[_Scene, list[State]]:
        """The iterations, where there are only views of one block and no control to move; else a parameter."""
        experiment = state.experiment
        movable = [name for name in state.controls or () if name != "receivers"]
        if not (curve_plots(state) or movable):
            last = self._runner.call_all([(trace, state.followed, state.block, ())])[0].iterations
            steps = _thinned(range(1, last + 1), min(state.iteration or last, last))
            scene = _Scene("Iteration", steps.index(min(state.iteration or last, last)), [*map(str, steps)])
            return scene, [replace(state, iteration=step) for step in steps]
        name = movable[0] if movable else next(iter(experiment.sweep))
        spec, now = experiment.lookup(name)[1], experiment.value(name)
        values = list(dict.fromkeys([*(experiment.sweep.get(name) or state.sweep_values(experiment, name)), now]))
        states = {}
        for value in _thinned(sorted(values) if spec.numeric else values, now):
            try:
                states[value] = state.with_values({name: value})
            except InputError:
                continue  # as on the page, where the curve has no such point
        labels = [f"{value:g}" if spec.numeric else str(value) for value in states]
        return _Scene(spec.title, list(states).index(now), labels), list(states.values())

    def _place(self, figure: tuple[str, str]) -> int:
        if figure not in self.figures:
            self.figures.append(figure)
        return self.figures.index(figure)


def _thinned(values: Sequence[Any], kept: Any) -> list[Any]:
    every = -(-len(values) // _MOST_POSITIONS)
    return [value for place, value in enumerate(values) if place % every == 0 or value in (kept, values[-1])]


def _brief(state: State) -> State:
    rules = {"max_blocks": min(int(state.experiment.stop["max_blocks"]), BLOCKS), "max_seconds": _POINT_SECONDS}
    return replace(state, experiment=state.experiment.with_stop(rules))


def _first_cases(experiment: ExperimentPlan) -> list[Case]:
    return experiment.cases(experiment.points()[0])


def _rows_at(state: State, result: ResultSet | None) -> list[Row]:
    here = {name: state.experiment.value(name) for name in state.experiment.sweep}
    return [row for row in result.rows if row.point == here] if result else []


def _block_figures(state: State) -> Iterator[tuple[Any, ...]]:
    for plot in block_plots(state):
        yield _block_figure, plot.title, plot.case, plot.view.name, state.block, state.iteration, state.user


def _curve_figures(state: State, result: ResultSet, here: Sequence[Row]) -> Iterator[tuple[Any, ...]]:
    for name in curve_plots(state):
        title, _, chart = curve_picture(name, state, replace(result, experiment=state.experiment), here, None)
        yield _figure, whole_title(title, chart), chart, state.followed


def _block_figure(
    title: str, case: Case, view: str, block: int, iteration: int | None, user: int | None
) -> tuple[str, str]:
    traced = trace(case, block, [view], backdrops=True)
    chart = traced.charts[view].at(min(iteration or traced.iterations, traced.iterations))
    return _figure(title, following(chart, user), case)


def _figure(title: str, chart: Chart, case: Case) -> tuple[str, str]:
    from grantfree.plots.drawing.printed import printed  # only the workers need matplotlib

    inks = Inks.of(case.system)
    return title, base64.b64encode(
        printed(chart, inks, legend(chart, case.system, inks), "svg", title, Look(width=4.6))
    ).decode()
