"""One plot in its frame."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param
from panel.custom import Child

from grantfree.model import Axis, Chart
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.live import LiveFigure
from grantfree_app.dashboard.assets import STYLE, asset
from grantfree_app.dashboard.parts import markup
from grantfree_app.dashboard.parts.curves import whole_title
from grantfree_app.dashboard.parts.pane import MarkupPane, Perform
from grantfree_app.dashboard.patches import PlotHolder
from grantfree_app.dashboard.state.plots import CURVE_PLOTS


class TileFrame(PlotHolder):
    """A plot under its title and key. It fades while it is `stale`."""

    title, help, key = param.String(), param.String(), param.String()
    stale, enlarged = param.Boolean(), param.Boolean()
    plot, control = Child(), Child()
    _esm, _stylesheets = asset("patches.js", "parts/tile.js"), [STYLE]


class Tile:
    def __init__(
        self,
        name: str,
        perform: Perform,
        on_enlarge: Callable[[bool], None],
        on_tap: Callable[[Chart, float, float], None],
    ) -> None:
        self._name, self._on_tap = name, on_tap
        self.chart: Chart | None = None
        """The one on screen, unless it is out of date."""
        self.has_shown_a_curve = False
        """Whether the last chart had a logarithmic horizontal axis, as a detection curve has."""
        self._figures: dict[tuple[bool, bool], LiveFigure] = {}
        control, log = MarkupPane(perform), CURVE_PLOTS.get(name, "")  # a right guess saves building a second figure
        blank = Chart(Axis(" ", log="x" in log), Axis(" ", log="y" in log))
        self._figure_for(blank).show(blank, Inks())
        self._pane = pn.pane.Bokeh(self._figure_for(blank).model, sizing_mode="stretch_both", margin=0)
        self.frame = TileFrame(
            plot=self._pane, control=control, margin=0, sizing_mode="stretch_both", styles={"position": "relative"}
        )
        self.frame.param.watch(lambda event: on_enlarge(event.new), "enlarged")

    def _figure_for(self, chart: Chart) -> LiveFigure:
        scales = chart.x.log, chart.y.log
        if scales not in self._figures:
            self._figures[scales] = LiveFigure(self._name, log_x=scales[0], log_y=scales[1])
            self._figures[scales].model.on_event("tap", self._tapped)
        return self._figures[scales]

    def _tapped(self, event: Any) -> None:
        if self.chart and isinstance(event.x, float | int) and isinstance(event.y, float | int):
            self._on_tap(self.chart, event.x, event.y)

    @property
    def title(self) -> str:
        return whole_title(self.frame.title, self.chart) if self.chart else self.frame.title

    def show(self, chart: Chart | None, inks: Inks, scale: float) -> None:
        """None says that the last chart is out of date and the next is not ready."""
        self.chart, self.frame.stale = chart, chart is None
        if chart is None:
            return
        figure, self.has_shown_a_curve = self._figure_for(chart), chart.x.log
        figure.show(chart, inks, scale)
        self.frame.key = markup.key(chart, inks)
        if self._pane.object is not figure.model:
            self._pane.object = figure.model
