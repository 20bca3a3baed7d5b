"""A chart for print: at the width of a journal's column or page, with markers that tell curves apart in grey."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from grantfree.base.errors import InputError
from grantfree.model import Axis, Band, Chart, Line, Mark, Points
from grantfree.plots.charts.measured import NONE_SEEN_KEY
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.layers import Span, Table, limits, tables
from grantfree.plots.drawing.legend import Entry
from grantfree.plots.drawing.look import WIDTHS, Look
from grantfree.plots.drawing.zero_strip import ticks

_SHRINK = 0.55  # from a screen's pixels to a page's points
_LETTERS_AN_INCH = 19  # in a legend, where a sample of the line is as wide as seven
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "inverted_triangle": "v", "diamond": "d", "hex": "p"}
_MARKERS |= {"star": "*", "plus": "P", "square_pin": "X", "triangle_pin": "<", "x": "x", "cross": "+"}
_MARKER_SIZES = {"star": 1.5, "plus": 1.25, "hex": 1.25, "square_pin": 1.25, "triangle": 1.15, "diamond": 1.15}
_SYMBOL = re.compile(r"\b(?<!E[bs]/)([BDJK-NPQTUα-ω])(a|c|d|p|R|RS|it|fa|max|\d)?\b(?!-)")
_SET_TO = re.compile(r"(?<=, )\w+(?= = )")
_POWER = re.compile("10([⁻⁰¹²³⁴-⁹]+)")
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with matplotlib, and the first matches Times
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "axes.linewidth": 0.6,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "grantfree",
    "savefig.bbox": "standard",
}


def printed(
    chart: Chart, inks: Inks, entries: Sequence[Entry], form: str, about: str, look: Look, dpi: int = 600
) -> bytes:
    """`form` is svg, pdf or png. `about` goes into the file's metadata."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        room = int(_LETTERS_AN_INCH * look.width)
        handles, texts = _legend(entries, look, room - 7)
        widest = max((len(re.sub(r"[${}_^]|\\[a-z]{2,}", "", text)) for text in texts), default=0)
        columns = max(1, min(len(texts), room // (widest + 7)))
        lines = math.ceil(sum(text.count("\n") + 1 for text in texts) / columns) + 1.3 * bool(look.title)
        height = 2.5 + 0.2 * (look.width - WIDTHS["column"]) + 0.16 * lines
        FigureCanvasAgg(figure := Figure(figsize=(look.width, height), layout="constrained"))
        _draw(figure.add_subplot(), chart, inks, look)
        if texts:
            spacing = {"handlelength": 2.6, "columnspacing": 1.2, "labelspacing": 0.35}
            figure.legend(handles, texts, loc="outside lower center", ncols=columns, frameon=False, **spacing)
        metadata: Any = (
            {"Subject": about} if form == "pdf" else {"Description": about} | ({"Date": None} if form == "svg" else {})
        )
        figure.savefig(file := io.BytesIO(), format=form, dpi=dpi, metadata=metadata)
    return file.getvalue()


def draw_into(axes: Any, chart: Chart, inks: Inks, entries: Sequence[Entry], look: Look) -> None:
    """In the user's own style. The legend's lines join the axes, so that a later `legend()` finds them too."""
    if not hasattr(axes, "add_line"):
        raise InputError(f"A figure is drawn into matplotlib's Axes, not into {type(axes).__name__}.")
    handles, texts = _legend(entries, look, 60)
    _draw(axes, chart, inks, look)
    for handle, text in zip(handles, texts, strict=True):
        axes.add_line(handle).set_label(text)
    if texts:
        axes.legend(fontsize="small")


def _legend(entries: Sequence[Entry], look: Look, longest: int) -> tuple[list[Line2D], list[str]]:
    shown = look.arranged(sorted(entries, key=_is_the_strip))
    handles = [
        _line([], [], "0.92", "solid", None, linewidth=7, solid_capstyle="butt")
        if _is_the_strip(each)
        else _line([], [], each.colour, each.pattern, each.marker, each.hollow)
        for each, _ in shown
    ]
    texts = (_literal(textwrap.fill(each.text, longest)) for each, _ in shown)
    typeset = (_SET_TO.sub(lambda found: _typeset(found[0]), text) for text in texts)
    return handles, [text if own is None else own for text, (_, own) in zip(typeset, shown, strict=True)]


def _is_the_strip(entry: Entry) -> bool:
    return entry.text == NONE_SEEN_KEY[2:]


def _literal(text: str) -> str:
    """A label from a user's file stays text."""
    return text.replace("$", r"\$")


def _typeset(label: str) -> str:
    """A label of ours, with its symbols as mathematics."""
    if "$" in label:
        return _literal(label)
    label = _SYMBOL.sub(lambda found: f"${found[1]}" + rf"_\mathrm{{{found[2]}}}" * bool(found[2]) + "$", label)
    label = re.sub(r"\bE([bs])/N0\b", r"$E_\\mathrm{\1}/N_0$", label)
    return _POWER.sub(lambda found: f"$10^{{{found[1].translate(_LOWERED)}}}$", label)


def _draw(axes: Any, chart: Chart, inks: Inks, look: Look) -> None:
    marks = tuple(_for_grey(mark) for mark in chart.marks if look.bands or not _is_interval(mark))
    chart = replace(chart, x=_limited(chart.x, look.xlim, "xlim"), y=_limited(chart.y, look.ylim, "ylim"), marks=marks)
    layers = tables(chart, inks)
    for left, bottom, right, top, colour, alpha, *_ in _rows(layers["cells"]):
        axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, color=colour, alpha=alpha, linewidth=0))
    for x, y, colour, alpha in _rows(layers["bands"]):
        axes.fill(x, y, color=colour, alpha=alpha, linewidth=0)
    for x, y, colour, alpha, width, pattern, *_ in _rows(layers["lines"]):
        axes.add_line(_line(x, y, colour, pattern, None, alpha=alpha, linewidth=_SHRINK * width))
    for (colour, alpha, fill, marker, size), rows in groupby(_rows(layers["points"]), lambda row: row[2:7]):
        x, y, *_ = zip(*rows, strict=True)
        axes.add_line(_line(x, y, colour, None, marker, not fill, _SHRINK * size, alpha=alpha))
    for x, y, text, colour, align in _rows(layers["notes"]):
        axes.text(x, y, text, color=colour, ha=align, va="bottom", clip_on=True, parse_math=False)
    for name, axis, span, own in zip("xy", (chart.x, chart.y), limits(chart), (look.xlabel, look.ylabel), strict=True):
        axes.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": span})
        axes.set(**{f"{name}label": _typeset(axis.label) if own is None else own})
        _tick(getattr(axes, f"{name}axis"), axis)
    if look.title:
        axes.set_title(look.title)
    if chart.equal_scales:
        axes.set_aspect("equal")
    axes.grid(color="0.87", linewidth=0.4)
    axes.set_axisbelow(True)


def _for_grey(mark: Mark) -> Mark:
    """On a screen, colour tells whose a triangle in the strip for no error is. On paper, its own marker must."""
    in_strip = isinstance(mark, Points) and mark.marker == "inverted_triangle" and mark.hollow and not np.any(mark.y)
    return replace(mark, marker=None, size=7) if isinstance(mark, Points) and in_strip else mark


def _is_interval(mark: Mark) -> bool:
    return isinstance(mark, Band) or (isinstance(mark, Line) and mark.interval)


def _limited(axis: Axis, span: Span | None, name: str) -> Axis:
    if span and axis.log and span[0] <= 0:
        raise InputError(f"{name} must start above 0, because the axis of {axis.label} is logarithmic.")
    return replace(axis, limits=span or axis.limits)


def _rows(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*table.values(), strict=True)


def _line(
    x: Any, y: Any, colour: str, pattern: Any, marker: str | None, hollow: bool = False, size: float = 4, **more: Any
) -> Line2D:
    usual: Any = {"linewidth": 1.1, "markeredgewidth": 0.8, "markerfacecolor": "white" if hollow else colour}
    if not hollow and marker not in ("x", "cross") and size > 3.5:  # a rim keeps it apart from one underneath
        usual, size = usual | {"markeredgecolor": "white", "markeredgewidth": 0.35}, size + 1
    shape, size = _MARKERS.get(marker or "", ""), size * _MARKER_SIZES.get(marker or "", 1)
    return Line2D(x, y, color=colour, linestyle=pattern or "none", marker=shape, markersize=size, **usual | more)


def _tick(drawn: Any, axis: Axis) -> None:
    if axis.names:
        slant = {"rotation": 30, "ha": "right"} if drawn.axis_name == "x" and len("".join(axis.names)) > 36 else {}
        drawn.set_ticks(range(len(axis.names)), [name[-30:] for name in axis.names], parse_math=False, **slant)
    elif fixed := ticks(axis):
        span = drawn.get_view_interval().copy()
        drawn.set_ticks(list(fixed), list(map(_typeset, fixed.values())))
        drawn.set_ticks([], minor=True)
        drawn.set_view_interval(*span, ignore=True)  # a tick outside the limits would widen them
    elif axis.whole and not axis.log:
        drawn.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 4, 5, 10]))
