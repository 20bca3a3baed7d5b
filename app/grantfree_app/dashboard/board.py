"""Which plots are on screen, what they need computed, and drawing them when it arrives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from grantfree.model import Chart, Mark, View
from grantfree.model.metrics import MISSED_DETECTION
from grantfree.plots.curves import detection_chart, sweep_chart
from grantfree.plots.inks import Inks
from grantfree.plots.results import result_chart
from grantfree.study.case import Case
from grantfree.study.result import Result
from grantfree.study.study import Study
from grantfree.study.trace import Trace, backdrop, trace
from grantfree_app.dashboard import markup
from grantfree_app.dashboard.components import Grid, Markup
from grantfree_app.dashboard.lab import Lab, Question
from grantfree_app.dashboard.links import differences
from grantfree_app.dashboard.state import State, Store, sweepable
from grantfree_app.dashboard.tile import Tile

PRESENTER_SCALE = 1.5
_DETECTION_HELP = (
    "Each curve tries every threshold on the receiver's final activity score. Lower and further left is better. "
    "A hollow triangle is an upper bound: one kind of error has not been seen yet."
)
_FILL = ":host { flex: 1 0 auto !important; position: relative; }"
_CURVE_HELP = " Bands are 95 % intervals, and tighten as blocks come in. A hollow triangle is an upper bound."


@dataclass(frozen=True)
class _BlockPlot:
    """One view of one receiver."""

    name: str
    view: View
    case: Case


class Board:
    def __init__(self, store: Store, lab: Lab, on_action: Callable[[str], None]) -> None:
        self._store, self._lab = store, lab
        self._tiles: dict[str, Tile] = {}
        self._backdrops: dict[str, tuple[tuple[str, ...], tuple[Mark, ...]]] = {}
        self._drawn: dict[str, object] = {}
        self.pinned: Result | None = None
        self.view = Grid(margin=0, sizing_mode="stretch_width", stylesheets=[_FILL])
        self._axis = Markup(on_action)

    # What is on screen

    def _block_plots(self) -> list[_BlockPlot]:
        state = self._store.state
        views = {"overview": state.experiment.system.views[:2], "block": state.experiment.system.views}.get(
            state.tab, ()
        )
        cases = {"": state.followed}
        if state.tab == "block" and state.versus in state.experiment.receivers:
            cases["/versus"] = state.case(state.versus)
        if state.enlarged:
            views = tuple(view for view in state.experiment.system.views if view.name == state.enlarged)
        return [_BlockPlot(view.name + side, view, case) for view in views for side, case in cases.items()]

    def _curve_plots(self) -> list[str]:
        state = self._store.state
        if state.enlarged:
            return [state.enlarged] if state.enlarged in ("detection", "curve") else []
        return {"overview": ["detection", "curve"], "curves": ["curve"]}.get(state.tab, [])

    def _trace_question(self, case: Case) -> Question:
        views = tuple(dict.fromkeys(plot.view.name for plot in self._block_plots()))
        return Question(trace, (case, self._store.state.block, views))

    def questions(self) -> tuple[list[Question], list[Question]]:
        """The traces and the backdrops."""
        plots = self._block_plots()
        return (
            [self._trace_question(case) for case in dict.fromkeys(plot.case for plot in plots)],
            [Question(backdrop, (plot.case, plot.view.name)) for plot in plots if plot.view.backdrop],
        )

    def traces(self) -> list[Trace]:
        """Those that have arrived."""
        answers = (self._lab.answer(question) for question in self.questions()[0])
        return [answer.value for answer in answers if answer and answer.value]

    def _tile(self, name: str) -> Tile:
        if name not in self._tiles:
            control, log = {"curve": (self._axis, "y"), "detection": (None, "xy")}.get(name, (None, ""))
            self._tiles[name] = Tile(name, partial(self._enlarge, name.partition("/")[0]), control=control, log=log)
        return self._tiles[name]

    def _enlarge(self, name: str, enlarged: bool) -> None:
        if enlarged != (self._store.state.enlarged == name):
            self._store.set(enlarged=name if enlarged else "")

    def sync(self) -> None:
        state = self._store.state
        experiment = state.experiment
        swept = markup.select("sweep", "Parameter", sweepable(experiment), next(iter(experiment.sweep)), labelled=False)
        self._axis.html = "" if experiment.show.against in ("iteration", "time") else swept
        names = [plot.name for plot in self._block_plots()] + self._curve_plots()
        for name in names:
            self._tile(name).frame.enlarged = bool(state.enlarged)
        if (frames := [self._tile(name).frame for name in names]) != self.view.frames:
            self.view.frames = frames
        for plot in self._block_plots():
            title = f"{plot.view.title} · {state.experiment.system.receiver(plot.case.receiver).label}"
            self._tile(plot.name).frame.param.update(title=title, help=plot.view.help)

    def fade_curves(self) -> None:
        """They belong to an earlier position, until `draw_curves` has something newer."""
        for name in self._curve_plots():
            self._tile(name).frame.stale = True

    # Drawing

    def _show(self, name: str, chart: Chart | None) -> None:
        state = self._store.state
        inks = Inks.of(state.experiment.system, dark=state.dark)
        self._tile(name).show(chart, inks, PRESENTER_SCALE if state.presenter else 1)

    def draw_block(self) -> Iterator[BaseException]:
        """Draws what has arrived, and yields what went wrong."""
        state = self._store.state
        for plot in self._block_plots():
            traced, analysed = (
                self._lab.answer(self._trace_question(plot.case)),
                self._lab.answer(Question(backdrop, (plot.case, plot.view.name))),
            )
            yield from (answer.error for answer in (traced, analysed) if answer and answer.error)
            showing = id(traced), id(analysed), plot, state.block, state.iteration, state.dark, state.presenter
            if self._drawn.get(plot.name) == showing:
                continue
            self._drawn[plot.name] = showing
            if traced is None or traced.error:
                self._show(plot.name, None)
                continue
            self._lab.warm_systems.add(plot.case.system_name)
            chart = traced.value.charts[plot.view.name].over(self._backdrop(plot, analysed.value if analysed else None))
            self._show(plot.name, chart.at(min(state.iteration or traced.value.iterations, traced.value.iterations)))

    def _backdrop(self, plot: _BlockPlot, marks: tuple[Mark, ...] | None) -> tuple[Mark, ...]:
        """While the new one is computed, the last one stays as a ghost, so that the plot does not flicker."""
        owner = plot.case.system_name, plot.case.receiver
        if marks is not None:
            self._backdrops[plot.name] = owner, marks
            return marks
        last_owner, last = self._backdrops.get(plot.name, (owner, ()))
        return _faded(last, "being computed again") if last_owner == owner else ()

    def draw_curves(self, study: Study | None) -> None:
        state = self._store.state
        result = study.result() if study else None
        ready = result is not None and (state.paused or any(row.tally.blocks for row in result.rows))
        for name in self._curve_plots():
            if study is None or result is None or not ready:
                self._show(name, None)
                continue
            title, help, chart = (
                self._detection(study, result) if name == "detection" else self._curve(state, study, result)
            )
            self._tile(name).frame.param.update(title=title, help=help)
            self._show(name, chart)

    def _detection(self, study: Study, result: Result) -> tuple[str, str, Chart]:
        experiment = result.experiment
        if MISSED_DETECTION.name in (metric.name for metric in experiment.system.metrics):
            return (
                "Missed detection against false alarm",
                _DETECTION_HELP,
                detection_chart(experiment, study.focus_rows()),
            )
        other = next(metric for metric in experiment.system.metrics if metric != experiment.metric)
        return other.label, other.help + _CURVE_HELP, sweep_chart(result, other, rule=True)

    def _curve(self, state: State, study: Study, result: Result) -> tuple[str, str, Chart]:
        experiment, metric = result.experiment, result.experiment.metric
        chart = result_chart(result, here=study.focus_rows(), receiver=state.followed.receiver)
        against = experiment.show.against
        ending = {"sweep": "", "iteration": "iteration", "time": "time"}.get(against, f"{chart.x.label}, along")
        return f"{metric.label} against {ending}".strip(), metric.help + _CURVE_HELP, self._over_pinned(chart, result)

    def _over_pinned(self, chart: Chart, result: Result) -> Chart:
        """The pinned curves, faint, if they were swept along the same parameter."""
        now, pinned = result.experiment, self.pinned
        if not pinned or (pinned.experiment.system_name, [*pinned.experiment.sweep]) != (now.system_name, [*now.sweep]):
            return chart
        then = replace(pinned.experiment, show=now.show)
        changes = differences(replace(then, receivers=now.receivers), now)
        label = ", ".join(f"{name} = {value}" for name, value in changes.items() if name not in now.sweep)
        old = result_chart(replace(pinned, experiment=then))
        limits = [limit for each in (chart, old) for limit in each.y.limits or ()]
        y = replace(chart.y, limits=(min(limits), max(limits))) if limits else chart.y
        key = (*chart.key, ("muted", f"── pinned, faint: {label or 'the same settings'}"))
        return replace(chart.over(_faded(old.marks, f"pinned: {label}")), y=y, key=key)


def _faded(marks: tuple[Mark, ...], label: str) -> tuple[Mark, ...]:
    return tuple(replace(mark, opacity=0.3 * mark.opacity, label=label) for mark in marks)
