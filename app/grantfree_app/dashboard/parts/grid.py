"""The plots on screen, drawn as their results arrive."""

from functools import partial

from panel.custom import Children

from grantfree.model import Chart, Mark
from grantfree.plots.charts.detection import shows_scores
from grantfree.plots.charts.follow import following, user_at
from grantfree.plots.drawing.inks import Inks
from grantfree.running.study import Study
from grantfree_app.dashboard.assets import STYLE, asset
from grantfree_app.dashboard.parts.curves import curve_picture, faded, search_picture
from grantfree_app.dashboard.parts.markup import field_select, receiver_options, select
from grantfree_app.dashboard.parts.pane import Perform
from grantfree_app.dashboard.parts.tile import Tile
from grantfree_app.dashboard.patches import PlotHolder
from grantfree_app.dashboard.state.actions import set_field, sweep_first
from grantfree_app.dashboard.state.plots import BlockPlot, block_plots, curve_plots
from grantfree_app.dashboard.state.state import sweepable
from grantfree_app.dashboard.work.tab import TabWork

_FEW_BLOCKS = 12
_FILL = ":host { flex: 1 0 auto !important; position: relative; max-height: none !important; }"


class GridLayout(PlotHolder):
    """Frames in two columns that fill the screen, or in one on a phone."""

    frames = Children()
    _esm, _stylesheets = asset("patches.js", "parts/grid.js"), [STYLE]


class PlotGrid:
    def __init__(self, work: TabWork, perform: Perform) -> None:
        self._work, self._store, self._perform = work, work.store, perform
        self._made: dict[str, Tile] = {}
        self._backdrops: dict[str, tuple[tuple[str, ...], tuple[Mark, ...]]] = {}
        self._drawn: dict[str, object] = {}
        self._plots: list[BlockPlot] = []
        self.tiles: dict[str, Tile] = {}
        """Those on screen."""
        self.view = GridLayout(margin=0, sizing_mode="stretch_width", stylesheets=[_FILL])

    def sync(self) -> None:
        state, experiment = self._store.state, self._store.state.experiment
        self._plots = block_plots(state)
        views = {plot.name: plot.view.name for plot in self._plots} | {name: name for name in curve_plots(state)}
        tiles = self.tiles = {name: self._tile(name, view) for name, view in views.items()}
        if "curve" in tiles:
            swept = next(iter(experiment.sweep))
            options = sweepable(experiment) if state.controls is None else {experiment.lookup(swept)[1].title: swept}
            options = {title: name for title, name in options.items() if not state.searching or name != state.required}
            chooser = select(
                sweep_first.with_input(), "Parameter", "The parameter to sweep", options, swept, labelled=False
            )
            tiles["curve"].frame.control.html = "" if experiment.show.against in ("iteration", "time") else chooser
        for tile in tiles.values():
            tile.frame.enlarged = bool(state.enlarged)
        if (frames := [tile.frame for tile in tiles.values()]) != self.view.frames:
            self.view.frames = frames
        whose, help = "", "The receiver whose iterations are shown"
        if state.tab == "overview" and state.controls is None:
            whose = field_select(
                "focus", "Receiver", help, receiver_options(state), state.followed.receiver, labelled=False
            )
        for plot in self._plots:
            tiles[plot.name].frame.param.update(title=plot.view.title if whose else plot.title, help=plot.view.help)
            tiles[plot.name].frame.control.html = whose

    def _tile(self, name: str, view: str) -> Tile:
        if name not in self._made:
            self._made[name] = Tile(name, self._perform, partial(self._enlarge, view), self._follow)
        return self._made[name]

    def _enlarge(self, view: str, enlarged: bool) -> None:
        if self._store.state.enlarged != (wanted := view if enlarged else ""):
            self._perform(set_field("enlarged", wanted), None)

    def _follow(self, chart: Chart, x: float, y: float) -> None:
        if (user := user_at(chart, x, y)) != self._store.state.user:
            self._perform(set_field("user", "" if user is None else str(user)), None)

    def fade_curves(self) -> None:
        """They belong to an earlier position, until `draw_curves` has something newer."""
        for name in curve_plots(self._store.state):
            self.tiles[name].frame.stale = True

    def _show(self, name: str, chart: Chart | None) -> None:
        state = self._store.state
        self.tiles[name].show(chart, Inks.of(state.experiment.system, dark=state.dark), state.scale)

    def draw_block(self) -> None:
        state, order, shared = self._store.state, self._work.order, self._work.shared
        for plot in self._plots:
            traced = shared.outcome(order.traces[plot.case])
            analysed = shared.outcome(order.backdrops[plot.name]) if plot.view.backdrop else None
            showing = traced, analysed, state.iteration, state.user, state.dark, state.presenter
            if self._drawn.get(plot.name) == showing:
                continue
            self._drawn[plot.name] = showing
            if traced is None or traced.error:
                self._show(plot.name, None)
                continue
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
            searching, search = name == "curve" and state.searching, self._work.search
            if searching and search:
                title, help, chart = search_picture(state, search.search.outcome())
            elif study and result and ready and not searching:
                title, help, chart = curve_picture(name, state, result, study.focus_rows(), self._store.pinned)
            else:
                self._show(name, None)
                continue
            if name == "detection" and study and self._too_early_for_scores(chart, study):
                continue
            self.tiles[name].frame.param.update(title=title, help=help)
            self._show(name, chart)

    def _too_early_for_scores(self, chart: Chart, study: Study) -> bool:
        """After a move, the first few blocks have too few errors for a curve. The last one stays, faint, meanwhile."""
        tile, rows = self.tiles["detection"], study.focus_rows()
        young = not self._store.state.paused and any(
            not row.stopped_by and row.tally.blocks < _FEW_BLOCKS for row in rows
        )
        return young and tile.frame.stale and tile.has_shown_a_curve and shows_scores(chart)
