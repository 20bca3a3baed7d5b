"""How measurements are drawn, so that better is always lower and no curve hides another."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grantfree.base.arrays import Mask, Reals
from grantfree.model import Axis, Band, Chart, Line, Mark, Metric, Points
from grantfree.model.chart import Pattern
from grantfree.plots.drawing.layers import limits
from grantfree.statistics.intervals import Interval

NONE_SEEN = "none"
"""What a rate's axis calls the strip in which no event was seen."""
NONE_SEEN_KEY = "▽ no error seen"
_TOUCHING = 0.015  # of an axis
_SIDE_BY_SIDE = 0.022  # of an axis


class Series(NamedTuple):
    """One receiver's measurements along an axis."""

    ink: str
    pattern: Pattern
    x: Sequence[float]
    found: Sequence[Interval]
    labels: Sequence[str]
    hollow: bool = False

    @property
    def y(self) -> Reals:
        return np.array([each.value for each in self.found], float)


def measured_chart(across: Axis, metric: Metric, curves: Sequence[Series]) -> Chart:
    """Each curve's band, line and markers. A rate with no event seen is a hollow triangle in the strip below."""
    up = metric_axis(metric, np.concatenate([[], *(curve.y for curve in curves)]))
    extent = tuple(Points(curve.x, curve.y) for curve in curves)
    across = replace(across, limits=limits(Chart(across, up, extent))[0])
    bands = [_band(curve, up) for curve in curves]
    marks = [mark for place in range(len(curves)) for mark in _curve(curves, place, across, up)]
    return Chart(across, up, (*bands, *marks), (("guide", NONE_SEEN_KEY),) * bool(up.zero))


def metric_axis(metric: Metric, values: Reals, label: str = "") -> Axis:
    """A rate's runs from 1 down to the decade below the lowest value. Bands and predictions may leave at the bottom."""
    if metric.kind != "rate":
        return Axis(metric.label, limits(Chart(Axis(""), Axis(""), (Points(values, values),)))[1])
    lowest = min(values[values > 0].min(initial=1) / 1.5, 1e-2)
    span = 10 ** np.floor(np.log10(lowest)) / 1.25, 1.4
    return Axis(label or metric.label, span, log=True, zero=NONE_SEEN * bool(np.any(values == 0)))


def _band(curve: Series, up: Axis) -> Mark:
    y = np.where((curve.y == 0) & up.log, np.nan, curve.y)
    low, high = np.array([each.band for each in curve.found], float).T + 0 * y
    if np.count_nonzero(np.isfinite(high)) == 1:  # too narrow for a band
        lone = int(np.nanargmax(high))
        ends = [max(low[lone], up.limits[0]) if up.log and up.limits else low[lone], high[lone]]
        return Line([curve.x[lone]] * 2, ends, width=7, ink=curve.ink, opacity=0.25, interval=True)
    decades = np.nanmean(np.log10(high / y)) if up.log and np.isfinite(high).any() else 0
    return Band(curve.x, low, high, ink=curve.ink, opacity=float(np.interp(decades, (0.3, 1), (1, 0.5))))


def _curve(curves: Sequence[Series], place: int, across: Axis, up: Axis) -> list[Mark]:
    """Where later curves lie on top of this one, it is wider than they are, and shows on both sides of them."""
    curve, y = curves[place], curves[place].y
    clean = (y == 0) & up.log
    covered = sum((_touches(curve, later, up) for later in curves[place + 1 :]), np.zeros(len(y), int))
    x = np.where(clean, _side_by_side(curve.x, across, place, len(curves)), curve.x)
    marks: list[Mark] = [Line(x, np.where(clean, np.nan, y), style=curve.pattern, ink=curve.ink)]
    for i, under in enumerate(np.minimum(covered[1:], covered[:-1]).clip(max=3).tolist()):
        marks += [Line(x[i : i + 2], y[i : i + 2], 2 + 2.5 * under, style=curve.pattern, ink=curve.ink)] * (under > 0)
    for i in np.flatnonzero(clean[1:] != clean[:-1]).tolist():
        marks.append(Line(x[i : i + 2], y[i : i + 2], 1, style="dotted", ink=curve.ink, opacity=0.7))
    for i, label in enumerate(curve.labels):
        dot = Points(
            [x[i]], [y[i]], size=7 + 4 * min(int(covered[i]), 3), hollow=curve.hollow, ink=curve.ink, label=label
        )
        marks.append(replace(dot, marker="inverted_triangle", size=9, hollow=True) if clean[i] else dot)
    return marks


def _touches(curve: Series, other: Series, up: Axis) -> Mask:
    """At each of the curve's points, whether the other has one there too."""
    theirs = dict(zip(other.x, other.y, strict=True))
    pairs = np.array([curve.y, [theirs.get(x, np.nan) for x in curve.x]])
    span = np.array(up.limits)
    if up.log:
        pairs, span = np.log(np.where(pairs > 0, pairs, np.nan)), np.log(span)
    return np.abs(pairs[0] - pairs[1]) < _TOUCHING * np.ptp(span)


def _side_by_side(x: Sequence[float], axis: Axis, place: int, count: int) -> Reals:
    """Where one of `count` markers stands in a row around each x, with the whole row inside the axis."""
    if axis.names or not axis.limits or count == 1:
        return np.array(x)
    with np.errstate(divide="ignore"):
        at, (low, high) = (np.log(each) if axis.log else np.array(each) for each in (x, axis.limits))
    step = _SIDE_BY_SIDE * min(1, 5 / count) * (high - low)
    at = np.clip(at, low + step * count / 2, high - step * count / 2) + step * (place - (count - 1) / 2)
    return np.exp(at) if axis.log else at
