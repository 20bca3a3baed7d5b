"""A chart for print: one column of a two-column paper, with markers and dashes that tell curves apart in grey."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from grantfree.model import Axis, Chart
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.layers import Table, limits, tables
from grantfree.plots.drawing.legend import Entry
from grantfree.plots.drawing.zero_strip import ticks

COLUMN_INCHES = 3.5
_SHRINK = 0.55  # from a screen's pixels to a page's points
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "inverted_triangle": "v", "diamond": "d", "hex": "h"}
_MARKERS |= {"star": "*", "plus": "P", "square_pin": "X", "triangle_pin": "<", "x": "x", "cross": "+"}
_STYLE: Any = {
    "font.size": 8,
    "legend.fontsize": 7,
    "axes.linewidth": 0.6,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "grantfree",
}


def printed(
    chart: Chart, inks: Inks, entries: Sequence[Entry], form: str, about: str, inches: float = COLUMN_INCHES
) -> bytes:
    """`form` is svg, pdf or png. `about` goes into the file's metadata."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        texts = [textwrap.fill(entry.text, 56) for entry in entries]
        columns = 2 if max(map(len, texts), default=0) <= 26 * inches / COLUMN_INCHES else 1
        lines = math.ceil(sum(text.count("\n") + 1 for text in texts) / columns)
        figure = Figure(figsize=(inches, 2.5 + 0.15 * lines), layout="constrained")
        FigureCanvasAgg(figure)
        _draw(figure.add_subplot(), chart, inks)
        if entries:
            handles = [_line([], [], entry.colour, entry.pattern, entry.marker, entry.hollow) for entry in entries]
            box = figure.legend(
                handles, texts, loc="outside lower center", ncols=columns, frameon=False, handlelength=3
            )
            for text in box.get_texts():
                text.set_parse_math(False)  # a label from a user's file stays text
        metadata: Any = (
            {"Subject": about} if form == "pdf" else {"Description": about} | ({"Date": None} if form == "svg" else {})
        )
        figure.savefig(file := io.BytesIO(), format=form, dpi=600, metadata=metadata)
    return file.getvalue()


def _draw(axes: Any, chart: Chart, inks: Inks) -> None:
    layers = tables(chart, inks)
    for left, bottom, right, top, colour, alpha, *_ in _rows(layers["cells"]):
        axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, color=colour, alpha=alpha, linewidth=0))
    for x, y, colour, alpha in _rows(layers["bands"]):
        axes.fill(x, y, color=colour, alpha=alpha, linewidth=0)
    for x, y, colour, alpha, width, pattern, *_ in _rows(layers["lines"]):
        axes.add_line(_line(x, y, colour, pattern, None, alpha=alpha, linewidth=_SHRINK * width))
    for (colour, alpha, fill, marker, size), rows in groupby(_rows(layers["points"]), lambda row: row[2:7]):
        x, y, *_ = zip(*rows, strict=True)
        axes.add_line(_line(x, y, colour, None, marker, not fill, alpha=alpha, markersize=_SHRINK * size))
    for x, y, text, colour, align in _rows(layers["notes"]):
        axes.text(x, y, text, color=colour, ha=align, va="bottom", clip_on=True, parse_math=False)
    for name, axis, span in zip("xy", (chart.x, chart.y), limits(chart), strict=True):
        axes.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": span})
        _label(getattr(axes, f"{name}axis"), axis)
    if chart.equal_scales:
        axes.set_aspect("equal")
    axes.grid(color="0.87", linewidth=0.4)
    axes.set_axisbelow(True)


def _rows(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*table.values(), strict=True)


def _line(
    x: Any, y: Any, colour: str, pattern: str | None, marker: str | None, hollow: bool = False, **more: Any
) -> Line2D:
    look = {"linewidth": 1.1, "markersize": 4, "markeredgewidth": 0.8, "markerfacecolor": "white" if hollow else colour}
    return Line2D(x, y, color=colour, linestyle=pattern or "none", marker=_MARKERS.get(marker or "", ""), **look | more)  # type: ignore[arg-type]


def _label(drawn: Any, axis: Axis) -> None:
    drawn.set_label_text(axis.label, parse_math=False)
    if axis.names:
        slant = {"rotation": 30, "ha": "right"} if drawn.axis_name == "x" and len("".join(axis.names)) > 36 else {}
        drawn.set_ticks(range(len(axis.names)), [name[-30:] for name in axis.names], parse_math=False, **slant)
    elif fixed := ticks(axis):
        span = drawn.get_view_interval().copy()
        drawn.set_ticks(list(fixed), list(fixed.values()), parse_math=False)
        drawn.set_ticks([], minor=True)
        drawn.set_view_interval(*span, ignore=True)  # a tick outside the limits would widen them
    elif axis.whole and not axis.log:
        drawn.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 4, 5, 10]))
