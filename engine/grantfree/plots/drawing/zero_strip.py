"""A logarithmic axis has no 0, so a rate with no event seen is drawn in a named strip below every measured value."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from grantfree.base.arrays import Reals
from grantfree.model import Axis, Band, Chart, Line, Mark, Points

_SHARE = 0.15  # of the rest of the axis
_MOST_TICKS = 6
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def widened(axis: Axis, span: tuple[float, float]) -> tuple[float, float]:
    """The span with room for the axis's strip, if it has one."""
    low, high = span
    return (low * (low / high) ** _SHARE, high) if axis.zero else span


def ticks(axis: Axis) -> dict[float, str]:
    """Where an axis has its ticks and what they say. None leaves that to the plotting library."""
    if not (axis.zero and axis.limits):
        return dict(axis.ticks or enumerate(axis.names))
    lowest, highest = math.ceil(math.log10(axis.limits[0])), math.floor(math.log10(axis.limits[1]))
    powers = range(highest, lowest - 1, min(-1, (lowest - highest - 1) // _MOST_TICKS))
    return {_middle(axis): axis.zero} | {10.0**n: f"10{str(n).translate(_RAISED)}" if n else "1" for n in powers}


def placed(chart: Chart) -> Iterator[Mark]:
    """The strips, and then the chart's marks with their zeros in them."""
    x, y = chart.x, chart.y
    if y.zero and y.limits and x.limits:
        yield Band(widened(x, x.limits), *([edge] * 2 for edge in _strip(y)), ink="muted")
    if x.zero and x.limits and y.limits:
        yield Band(_strip(x), *([edge] * 2 for edge in y.limits), ink="muted")
    for mark in chart.marks:
        if isinstance(mark, Line | Points) and (x.zero or y.zero):
            xs, ys = _cut_off(mark, y) if isinstance(mark, Line) else (mark.x, _above_strip(mark.y, y))
            mark = replace(mark, x=_with_zeros(xs, x), y=_with_zeros(ys, y))
        elif isinstance(mark, Band) and y.zero and y.limits:
            mark = replace(mark, low=np.maximum(mark.low, y.limits[0]))
        yield mark


def _strip(axis: Axis) -> tuple[float, float]:
    assert axis.limits
    return widened(axis, axis.limits)[0], axis.limits[0]


def _middle(axis: Axis) -> float:
    return math.sqrt(math.prod(_strip(axis)))


def _with_zeros(values: ArrayLike, axis: Axis) -> ArrayLike:
    return np.where(np.equal(values, 0), _middle(axis), values) if axis.zero else values


def _above_strip(values: ArrayLike, axis: Axis) -> ArrayLike:
    """An author's own limits may leave points below them."""
    floor = axis.limits[0] if axis.zero and axis.limits else 0
    return np.where(np.greater(values, 0) & np.less(values, floor), np.nan, values)


def _cut_off(line: Line, axis: Axis) -> tuple[Reals, Reals]:
    """A prediction that falls below the limits ends at them, since the strip is for zeros alone."""
    x, y = np.array(line.x, float), np.array(line.y, float)
    if not (axis.zero and axis.limits):
        return x, y
    floor = axis.limits[0]
    below = (y > 0) & (y < floor)
    for i in np.flatnonzero(below).tolist():
        if inside := [j for j in (i - 1, i + 1) if 0 <= j < len(y) and not below[j] and y[j] >= floor]:
            j = inside[0]
            x[i], y[i] = x[j] + (x[i] - x[j]) * math.log(floor / y[j]) / math.log(y[i] / y[j]), floor
        else:
            y[i] = np.nan
    return x, y
