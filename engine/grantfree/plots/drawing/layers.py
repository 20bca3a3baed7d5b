"""Any chart as five tables, one for each kind of mark. So a live plot is built once and then only given new rows."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from grantfree.base.arrays import Reals
from grantfree.model import Axis, Band, Cells, Chart, Line, Mark, Note, Points
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.zero_strip import placed, widened

Table: TypeAlias = dict[str, list[Any]]
Span: TypeAlias = tuple[float, float]

COLUMNS = {
    "cells": ("left", "bottom", "right", "top", "color", "alpha", "label"),
    "bands": ("xs", "ys", "color", "alpha"),
    "lines": ("xs", "ys", "color", "alpha", "line_width", "line_dash", "label"),
    "points": ("x", "y", "color", "alpha", "fill_alpha", "marker", "size", "label"),
    "notes": ("x", "y", "text", "text_color", "text_align"),
}


def tables(chart: Chart, inks: Inks, scale: float = 1.0) -> dict[str, Table]:
    """`scale` thickens lines and markers, for a projector."""
    rows: dict[str, list[tuple[Any, ...]]] = {layer: [] for layer in COLUMNS}
    floor = limits(chart)[1][0] if chart.y.log else -np.inf  # a 0 on a log axis would warp a band
    for mark in placed(chart):
        colour = inks.colour(mark.ink)
        match mark:
            case Cells():
                rows["cells"] += _cell_rows(mark, chart, colour)
            case Band():
                x, low, high = _floats(mark.x), np.maximum(_floats(mark.low), floor), _floats(mark.high)
                x, low, high = (each[np.isfinite(low + high)] for each in (x, low, high))
                outline = np.r_[x, x[::-1]], np.r_[low, np.maximum(high, low)[::-1]]
                rows["bands"] += [(*outline, colour, 0.18 * mark.opacity)] * (len(x) > 1)
            case Line():
                style = colour, mark.opacity, mark.width * scale, mark.pattern, mark.label
                rows["lines"].append((*_polyline(mark, chart), *style))
            case Points():
                fill, marker = 0 if mark.hollow else mark.opacity, mark.marker or inks.marker(mark.ink)
                look = colour, mark.opacity, fill, marker, mark.size * scale, mark.label
                pairs = zip(_floats(mark.x).ravel().tolist(), _floats(mark.y).ravel().tolist(), strict=True)
                rows["points"] += [(x, y, *look) for x, y in pairs if math.isfinite(x + y)]
            case Note():
                rows["notes"].append((float(mark.x), float(mark.y), mark.text, colour, _alignment(mark, chart)))
    return {
        layer: {name: [row[i] for row in rows[layer]] for i, name in enumerate(names)}
        for layer, names in COLUMNS.items()
    }


def _alignment(note: Note, chart: Chart) -> str:
    """Text at the right edge runs to the left, or it would be cut off."""
    low, high, x = (np.log if chart.x.log else np.asarray)([*limits(chart)[0], note.x])
    return "right" if x > low + 0.93 * (high - low) else "left"


def _floats(values: ArrayLike) -> Reals:
    return np.asarray(values, np.float64)


def _polyline(line: Line, chart: Chart) -> tuple[Reals, Reals]:
    """Many lines over the same x become one, with gaps between."""
    y = np.atleast_2d(_floats(line.y))
    x = np.broadcast_to(_floats(line.x), y.shape)
    x, y = (
        np.where(values > 0, values, np.nan) if axis.log else values for values, axis in ((x, chart.x), (y, chart.y))
    )
    gap = np.full((len(y), 1), np.nan)
    return np.hstack([x, gap]).ravel()[:-1], np.hstack([y, gap]).ravel()[:-1]


def _cell_rows(cells: Cells, chart: Chart, colour: str) -> Iterator[tuple[Any, ...]]:
    x, y, shade = cell_edges(cells.x, chart.x), cell_edges(cells.y, chart.y), _floats(cells.shade)
    labels = np.broadcast_to(np.asarray(cells.label if cells.labels is None else cells.labels), shade.shape)
    for row, column in zip(*np.nonzero(np.isfinite(shade)), strict=True):
        alpha = cells.opacity * (0.06 + 0.84 * float(np.clip(shade[row, column], 0, 1)))
        yield x[column], y[row], x[column + 1], y[row + 1], colour, alpha, str(labels[row, column])


def cell_edges(centres: ArrayLike, axis: Axis) -> Reals:
    middle = np.log(_floats(centres)) if axis.log else _floats(centres)
    padded = np.pad(middle, 1, "reflect", reflect_type="odd") if len(middle) > 1 else middle + np.array([-1, 0, 1])
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if axis.log else edges


def limits(chart: Chart) -> tuple[Span, Span]:
    """Each axis's own limits, or round ones around the data, which hold still while the data wobbles."""
    return widened(chart.x, _span(chart.x, chart.marks, "x")), widened(chart.y, _span(chart.y, chart.marks, "y"))


def _span(axis: Axis, marks: Sequence[Mark], name: str) -> Span:
    if axis.limits:
        return axis.limits
    values = np.concatenate([[], *(_floats(getattr(m, name, getattr(m, "high", []))).ravel() for m in marks)])
    values = values[np.isfinite(values) & ((values > 0) | (not axis.log))]
    if not len(values):
        return (1e-3, 1.0) if axis.log else (0.0, 1.0)
    if axis.log:
        low, high = math.floor(3 * math.log10(values.min())), math.ceil(3 * math.log10(values.max()))
        return 10 ** (min(low, high - 3) / 3) / 1.1, 10 ** (high / 3) * 1.1
    low, high = values.min(), values.max()
    step = 10 ** math.floor(math.log10(high - low or abs(high) or 1)) / 2
    return (math.floor(low / step) - 0.2) * step, (math.ceil(high / step) + 0.2) * step
