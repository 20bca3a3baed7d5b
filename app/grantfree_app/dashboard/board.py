"""The plots on screen: what they need computed, and drawing them when it arrives."""

from collections.abc import Callable, Iterator
from functools import partial

from grantfree.experiments.case import Case
from grantfree.model import Chart, Mark
from grantfree.plots.charts.follow import following, user_at
from grantfree.plots.drawing.inks import Inks
from grantfree.results.result import ResultSet
from grantfree.running.study import Study
from grantfree.simulation.trace import Trace, backdrop
from grantfree_app.dashboard import markup
from grantfree_app.dashboard.components import Grid, Markup
from grantfree_app.dashboard.lab import Lab, Question
from grantfree_app.dashboard.questions import trace_questions
from grantfree_app.dashboard.screen import BlockPlot, block_plots, curve_picture, curve_plots, faded
from grantfree_app.dashboard.state import State, Store, sweepable
from grantfree_app.dashboard.tile import Tile

PRESENTER_SCALE = 1.5
_FILL = ":host { flex: 1 0 auto !important; position: relative; max-height: none !important; }"


class Board:
    def __init__(self, store: Store, lab: Lab, on_action: Callable[[str], None]) -> None:
        self._store, self._lab = store, lab
        self._tiles: dict[str, Tile] = {}
        self._backdrops: dict[str, tuple[tuple[str, ...], tuple[Mark, ...]]] = {}
        self._drawn: dict[str, object] = {}
        self._plots: list[BlockPlot] = []
        self.traces_wanted: dict[Case, Question] = {}
        self.backdrops_wanted: dict[str, Question] = {}
        self.pinned: ResultSet | None = None
        self.view = Grid(margin=0, sizing_mode="stretch_width", stylesheets=[_FILL])
        self._on_action = on_action

    # What is on screen

    def plan(self) -> None:
        """Work out what the present state needs. It touches nothing on the page, so it is quick."""
        self._plots, self.traces_wanted = block_plots(self._store.state), trace_questions(self._store.state)
        self.backdrops_wanted = {
            plot.name: Question(backdrop, (plot.case, plot.view.name, self._store.state.block))
            for plot in self._plots
            if plot.view.backdrop
        }

    def traces(self) -> list[Trace]:
        """Those that have arrived."""
        answers = map(self._lab.answer, self.traces_wanted.values())
        return [answer.value for answer in answers if answer and answer.value]

    @property
    def tiles(self) -> dict[str, Tile]:
        names = [plot.name for plot in self._plots] + curve_plots(self._store.state)
        return {name: self._tile(name) for name in names}

    def _tile(self, name: str) -> Tile:
        if name not in self._tiles:
            control, log = Markup(self._on_action), {"curve": "y", "detection": "xy"}.get(name, "")
            enlarge = partial(self._enlarge, name.partition("/")[0])
            self._tiles[name] = Tile(name, enlarge, self._follow, control=control, log=log)
        return self._tiles[name]

    def _enlarge(self, name: str, enlarged: bool) -> None:
        if enlarged != (self._store.state.enlarged == name):
            self._store.set(enlarged=name if enlarged else "")

    def _follow(self, chart: Chart, x: float, y: float) -> None:
        if (user := user_at(chart, x, y)) != self._store.state.user:
            self._store.set(user=user)

    def sync(self) -> None:
        state, tiles = self._store.state, self.tiles
        experiment = state.experiment
        swept = next(iter(experiment.sweep))
        options = sweepable(experiment) if state.controls is None else {experiment.lookup(swept)[1].title: swept}
        chooser = markup.select("sweep", "Parameter", "The parameter to sweep", options, swept, labelled=False)
        if "curve" in tiles:
            tiles["curve"].frame.control.html = "" if experiment.show.against in ("iteration", "time") else chooser
        for tile in tiles.values():
            tile.frame.enlarged = bool(state.enlarged)
        if (frames := [tile.frame for tile in tiles.values()]) != self.view.frames:
            self.view.frames = frames
        whose = _receiver_choice(state) if state.tab == "overview" and state.controls is None else ""
        for plot in self._plots:
            tiles[plot.name].frame.param.update(title=plot.view.title if whose else plot.title, help=plot.view.help)
            tiles[plot.name].frame.control.html = whose

    def fade_curves(self) -> None:
        """They belong to an earlier position, until `draw_curves` has something newer."""
        for name in curve_plots(self._store.state):
            self._tile(name).frame.stale = True

    # Drawing

    def _show(self, name: str, chart: Chart | None) -> None:
        state = self._store.state
        inks = Inks.of(state.experiment.system, dark=state.dark)
        self._tile(name).show(chart, inks, PRESENTER_SCALE if state.presenter else 1)

    def draw_block(self) -> Iterator[BaseException]:
        """Draws what has arrived, and yields what went wrong."""
        state = self._store.state
        for plot in self._plots:
            traced = self._lab.answer(self.traces_wanted[plot.case])
            analysed = self._lab.answer(self.backdrops_wanted[plot.name]) if plot.view.backdrop else None
            yield from (answer.error for answer in (traced, analysed) if answer and answer.error)
            showing = traced, analysed, state.iteration, state.user, state.dark, state.presenter
            if self._drawn.get(plot.name) == showing:
                continue
            self._drawn[plot.name] = showing
            if traced is None or traced.error:
                self._show(plot.name, None)
                continue
            self._lab.warm_systems.add(plot.case.system_name)
            chart = traced.value.charts[plot.view.name].over(self._backdrop(plot, analysed.value if analysed else None))
            last = traced.value.iterations
            self._show(plot.name, following(chart.at(min(state.iteration or last, last)), state.user))

    def _backdrop(self, plot: BlockPlot, marks: tuple[Mark, ...] | None) -> tuple[Mark, ...]:
        """While the new one is computed, the last one stays as a ghost, so that the plot does not flicker."""
        owner = plot.case.system_name, plot.case.receiver
        if marks is not None:
            self._backdrops[plot.name] = owner, marks
            return marks
        last_owner, last = self._backdrops.get(plot.name, (owner, ()))
        return faded(last, "being computed again") if last_owner == owner else ()

    def draw_curves(self, study: Study | None) -> None:
        state = self._store.state
        result = study.result() if study else None
        ready = result is not None and (state.paused or any(row.tally.blocks for row in result.rows))
        for name in curve_plots(state):
            if study is None or result is None or not ready:
                self._show(name, None)
                continue
            title, help, chart = curve_picture(name, state, result, study.focus_rows(), self.pinned)
            self._tile(name).frame.param.update(title=title, help=help)
            self._show(name, chart)


def _receiver_choice(state: State) -> str:
    experiment, help = state.experiment, "Whose beliefs and transfer chart are shown"
    receivers = {experiment.system.receiver(name).label: name for name in experiment.receivers}
    return markup.select("set:focus", "Receiver", help, receivers, state.followed.receiver, labelled=False)
