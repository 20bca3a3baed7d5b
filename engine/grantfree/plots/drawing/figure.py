"""A chart as a HoloViews object, for the page and for notebooks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh import models

from grantfree.model import Chart
from grantfree.plots.drawing.axes import label_axis, letter, set_limits
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.layers import COLUMNS, Table, limits, tables
from grantfree.plots.drawing.legend import Entry

# An empty table gets two invisible rows, since HoloViews gives a style a column only if its values differ.
_INVISIBLE_ROWS: Table = {
    **{name: [1.0, 2.0] for name in ("left", "bottom", "right", "top", "x", "y", "line_width", "size")},
    **{name: [np.ones(3), np.ones(3)] for name in ("xs", "ys")},
    **{name: ["#000000", "#ffffff"] for name in ("color", "text_color")},
    **{name: [0.0, 1e-6] for name in ("alpha", "fill_alpha")},
    **{name: ["", ""] for name in ("label", "text")},
    "line_dash": ["solid", "dashed"],
    "marker": ["circle", "square"],
    "text_align": ["left", "right"],
}
_GRID = "#8a8f98"
# Only the browser knows the frame's shape. Bokeh's own `match_aspect` works only on ranges that follow the data.
_EQUALISE_SCALES = """export default (_, plot) => {
    const ranges = [plot.x_range, plot.y_range]
    const pixels = ["inner_width", "inner_height"].map((side) => (plot.property(side).is_unset ? 0 : plot[side]))
    const zoomed = ranges.some((range) => range.start != range.reset_start || range.end != range.reset_end)
    if (!plot.tags.length || zoomed || !pixels.every((side) => side > 0)) return
    const unit = Math.max(...plot.tags.map(([low, high], axis) => (high - low) / pixels[axis]))
    plot.tags.forEach(([low, high], axis) => {
        const [start, end] = [-1, 1].map((side) => (low + high + side * unit * pixels[axis]) / 2)
        ranges[axis].setv({ start, end, reset_start: start, reset_end: end })
    })
}"""


def figure(chart: Chart, inks: Inks, entries: Sequence[Entry] = ()) -> Any:
    """An overlay with one element for each table of `layers.tables`, in that order."""
    filled = {
        layer: table if all(table.values()) else {name: _INVISIBLE_ROWS[name] for name in table}
        for layer, table in tables(chart, inks).items()
    }
    x, y = limits(chart)
    elements = [_ELEMENTS[layer](table) for layer, table in filled.items()]
    return hv.Overlay(elements).opts(
        backend="bokeh",
        title="",
        xlim=x,
        ylim=y,
        logx=chart.x.log,
        logy=chart.y.log,
        responsive=True,
        min_height=0,
        show_grid=True,
        show_legend=False,
        shared_axes=False,
        default_tools=[],
        active_tools=[],
        hooks=[partial(_finish, chart=chart, inks=inks), partial(_add_legend, entries=entries)],
    )


def notebook_figure(chart: Chart, inks: Inks, entries: Sequence[Entry]) -> Any:
    """With a size and a legend of its own."""
    return figure(chart, inks, entries).opts(backend="bokeh", responsive=False, frame_width=480, frame_height=320)


def _add_legend(plot: Any, _: Any, *, entries: Sequence[Entry]) -> None:
    drawn, items = plot.state, []
    for text, colour, pattern, marker, hollow, _ in entries:
        line = [drawn.line([], [], color=colour, line_dash=pattern, line_width=2)] if pattern else []
        dot = [drawn.scatter([], [], marker=marker, color=colour, fill_alpha=1 - hollow)] if marker else []
        items.append(models.LegendItem(label={"value": text}, renderers=line + dot))
    if items:
        drawn.add_layout(models.Legend(items=items, border_line_color=None, label_text_font_size="12px"), "right")


def _geometries(table: Table) -> list[dict[str, Any]]:
    names = [{"xs": "x", "ys": "y"}.get(name, name) for name in table]
    return [dict(zip(names, row, strict=True)) for row in zip(*table.values(), strict=True)]


def _styled(element: Any, **fixed: Any) -> Any:
    """Each value column sets the style of the same name."""
    styles = {dimension.name: hv.dim(dimension.name) for dimension in element.vdims}
    mapped = {name: column for name, column in styles.items() if name not in ("label", "text")}
    return element.opts(backend="bokeh", show_legend=False, default_tools=[], **mapped, **fixed)


_ELEMENTS = {
    "cells": lambda t: _styled(hv.Rectangles(t, list(COLUMNS["cells"][:4]), list(COLUMNS["cells"][4:])), line_width=0),
    "bands": lambda t: _styled(hv.Polygons(_geometries(t), vdims=list(COLUMNS["bands"][2:])), line_width=0),
    "lines": lambda t: _styled(hv.Contours(_geometries(t), vdims=list(COLUMNS["lines"][2:]))),
    "points": lambda t: _styled(hv.Points(t, vdims=list(COLUMNS["points"][2:])), line_width=1.5),
    "notes": lambda t: _styled(hv.Labels(t, vdims=list(COLUMNS["notes"][2:])), text_baseline="bottom"),
}


def _finish(plot: Any, _: Any, *, chart: Chart, inks: Inks) -> None:
    """What HoloViews has no option for."""
    drawn = plot.state
    for renderer in drawn.renderers:
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None, hover_glyph=None)
    sources = dict(zip(COLUMNS, drawn.renderers, strict=False))
    labelled = []
    for layer, table in tables(chart, inks).items():
        data = sources[layer].data_source.data
        if "label" in table:
            data["label"] = table["label"] or _INVISIBLE_ROWS["label"]
            labelled.append(sources[layer])
    has_label = models.CustomJS(code="export default (_, __, {value}) => value != ''")
    hover = models.HoverTool(renderers=labelled, tooltips="@label", filters={"@label": has_label}, limit=1)
    zoom = models.BoxZoomTool()
    drawn.toolbar.update(tools=[zoom, models.ResetTool(), models.SaveTool(), hover], autohide=True, logo=None)
    drawn.toolbar.active_drag = None  # a finger on a plot scrolls the page
    drawn.update(output_backend="canvas", toolbar_location="right", toolbar_inner=True, outline_line_color=None)
    drawn.update(background_fill_color=None, border_fill_color=None, min_border_right=12, min_border_top=6)
    for grid in drawn.grid:
        grid.update(ticker=None, grid_line_color=_GRID, grid_line_alpha=0.2)
    for drawn_axis, axis in ((drawn.xaxis[0], chart.x), (drawn.yaxis[0], chart.y)):
        drawn_axis.update(axis_line_color=_GRID, major_tick_line_color=_GRID, minor_tick_line_color=None)
        drawn_axis.update(axis_label_text_font_style="normal", axis_label_standoff=2, major_tick_in=0, major_tick_out=3)
        label_axis(drawn_axis, axis)
    letter(drawn, inks)
    equalise = models.CustomJS(code=_EQUALISE_SCALES)
    for changed in ("inner_width", "inner_height", "tags"):
        drawn.js_on_change(changed, equalise)
    set_limits(drawn, limits(chart), equal_scales=chart.equal_scales)
