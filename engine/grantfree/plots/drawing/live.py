"""A figure that follows its data.

HoloViews takes a quarter of a second to render a figure, and as long to update it. So one figure is
rendered once, copied for each use, and from then on only given new rows.
"""

from functools import cache
from typing import Any

import numpy as np
from bokeh.model import Model
from bokeh.models import LogAxis, LogScale, LogTicker, LogTickFormatter, Plot

from grantfree.model import Chart
from grantfree.plots.drawing.axes import label_axis, letter, set_limits
from grantfree.plots.drawing.blank import blank_figure
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.layers import COLUMNS, Table, limits, tables
from grantfree.plots.drawing.zero_strip import ticks

_MOST_AS_TEXT = 24


class LiveFigure:
    """`model` is the Bokeh figure. Its data sources are named `NAME:lines`, `NAME:points` and so on."""

    def __init__(self, name: str, *, log_x: bool, log_y: bool) -> None:
        plot, copies = blank_figure(), dict[str, Any]()
        if log_x:
            copies |= _logarithmic(plot.xaxis[0], plot.x_scale)
        if log_y:
            copies |= _logarithmic(plot.yaxis[0], plot.y_scale)
        self.model = _copy(plot, copies)
        self._sources = {layer: each.data_source for layer, each in zip(COLUMNS, self.model.renderers, strict=True)}
        self._shown: dict[str, object] = {}
        for layer, source in self._sources.items():
            source.name = f"{name}:{layer}"

    def show(self, chart: Chart, inks: Inks, scale: float = 1.0) -> None:
        """Send only what differs from last time. A zoom survives for as long as the limits do."""
        plot = self.model
        for layer, table in tables(chart, inks, scale).items():
            if self._changed(layer, _fingerprint(table)):
                self._sources[layer].data = _columns(layer, table)
        spans = limits(chart)
        if self._changed("limits", (spans, chart.equal_scales)):
            set_limits(plot, spans, equal_scales=chart.equal_scales)
        for drawn, axis in ((plot.xaxis[0], chart.x), (plot.yaxis[0], chart.y)):
            if self._changed(drawn.id, (axis.label, axis.whole, ticks(axis))):
                label_axis(drawn, axis)
        if self._changed("letters", (inks.text, scale)):
            letter(plot, inks, scale)

    def _changed(self, part: str, now: object) -> bool:
        before, self._shown[part] = self._shown.get(part), now
        return before != now


@cache
def _properties(model: Any) -> dict[str, Any]:
    return model.properties_with_values(include_defaults=False)


def _copy(value: Any, copies: dict[str, Any]) -> Any:
    """A Bokeh model and all that it refers to, under new ids."""
    if isinstance(value, Model):
        if value.id not in copies:
            properties = _properties(value)
            kind = Plot if isinstance(value, Plot) else type(value)  # `figure` would add axes of its own
            copies[value.id] = kind(**{name: _copy(inner, copies) for name, inner in properties.items()})
        return copies[value.id]
    if isinstance(value, list):
        return [_copy(inner, copies) for inner in value]
    if isinstance(value, dict):
        return {key: _copy(inner, copies) for key, inner in value.items()}
    return value


def _logarithmic(axis: Any, scale: Any) -> dict[str, Any]:
    """What takes the place of a linear axis's models in a copy, by their ids."""
    copies: dict[str, Any] = {scale.id: LogScale(), axis.ticker.id: LogTicker(), axis.formatter.id: LogTickFormatter()}
    return copies | {axis.id: LogAxis(**_copy(_properties(axis), copies))}


def _fingerprint(table: Table) -> object:
    return [[cell.tobytes() for cell in column] if name in ("xs", "ys") else column for name, column in table.items()]


def _columns(layer: str, table: Table) -> dict[str, Any]:
    columns = table | {name: _packed(cells) for name, cells in table.items() if cells and isinstance(cells[0], float)}
    columns |= {name: [*map(_packed, table[name])] for name in ("xs", "ys") if name in table}
    if layer == "bands":  # each is a polygon without holes
        columns |= {name: [[[ring]] for ring in columns[name]] for name in ("xs", "ys")}
    return columns


def _packed(numbers: Any) -> Any:
    """An array travels as two websocket messages of its own, which a few numbers are not worth."""
    return np.asarray(numbers) if len(numbers) > _MOST_AS_TEXT else np.asarray(numbers).tolist()
