"""EXIT charts and their kin: two stages' transfer curves, the tunnel between them, and one block's staircase."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from grantfree.base.arrays import Reals
from grantfree.model.chart import Axis, Band, Chart, Ink, Line, Mark, Note, Points

_PARTS = ("first", "second", "trajectory")
"""The inks of the two curves and the staircase."""


class TransferCurve(NamedTuple):
    """In the chart's own coordinates: the first stage turns x into y, and the second turns y into x."""

    x: ArrayLike
    y: ArrayLike
    label: str


def monotone(x: ArrayLike, y: ArrayLike) -> Reals:
    """A rising curve through noisy measurements, [x and y, points]: neighbours are averaged, and dips pooled."""
    points = np.array([x, y], float)
    points = points[:, np.argsort(points.sum(axis=0))]
    points = np.hstack([points[:, :1], (points[:, :-1] + points[:, 1:]) / 2, points[:, -1:]])
    return np.array([rising(each) for each in points])


def rising(values: Reals) -> Reals:
    """The nearest sequence that never falls, by least squares."""
    from scipy.optimize import isotonic_regression  # slow to import, and only workers need it

    return np.asarray(isotonic_regression(values).x)


def tunnel(first: TransferCurve, second: TransferCurve, *, falling: bool = False, log: bool = False) -> list[Mark]:
    """Both curves, shaded between from where the iteration starts to where they first meet.

    Informations rise from the lower left. Errors are `falling` from the upper right, perhaps on `log` axes.
    """
    sign = -1 if falling else 1

    def rising(curve: TransferCurve) -> Reals:
        points = np.array([curve.x, curve.y], float)
        points = sign * (np.log(points) if log else points)
        return points[:, np.lexsort(points[::-1])]

    roof, floor = rising(first), rising(second)
    x = np.linspace(roof[0, 0], roof[0, -1], 101)
    high, low = np.interp(x, roof[0], roof[1]), np.interp(x, floor[0], floor[1], right=np.inf)
    is_open = np.logical_and.accumulate(high >= low)
    edges = sign * np.array([x, high, low] if falling else [x, low, high])[:, is_open]
    return [
        Band(*(np.exp(edges) if log else edges), ink="good"),
        Line(first.x, first.y, 2.5, ink="first", label=first.label),
        Line(second.x, second.y, 2.5, ink="second", label=second.label),
    ]


def staircase(
    start: float, ups: Sequence[float], acrosses: Sequence[float], *, since: ArrayLike | None = None
) -> tuple[Mark, ...]:
    """A measured trajectory. It starts at x = `start`, and step i moves to y = `ups[i]` and then to x = `acrosses[i]`.

    `since` is the iteration that each step belongs to, if they are not one to an iteration.
    """
    x, y = np.repeat([start, *acrosses], 2)[1:-1], np.repeat(ups, 2)
    since = np.repeat(np.arange(1, len(ups) + 1) if since is None else since, 2)
    return (
        Line(x, y, width=1.8, ink="trajectory", label="this block", since=since),
        Points(x, y, "circle", 5, ink="trajectory", label="this block", since=since),
        *(Note(start, up, " start") for up in ups[:1]),
    )


def transfer_key(first: str, second: str, *, converged: bool, outcome: str) -> tuple[tuple[Ink, str], ...]:
    """`outcome` is a few words on how the block ends, such as “11 of 12 decoded”."""
    verdict = ("good", f"✓ converges: {outcome}") if converged else ("bad", f"✗ stops short: {outcome}")
    return ("first", f"── {first}"), ("second", f"── {second}"), ("trajectory", "this block"), verdict


def information_axes(stage: str) -> tuple[Axis, Axis]:
    """Those of an EXIT chart in which `stage` takes turns with a decoder."""
    span = (-0.03, 1.03)
    return Axis("Information from the decoder (bits)", span), Axis(f"From the {stage} (bits)", span)


def transfer_of(chart: Chart) -> dict[str, dict[str, ArrayLike]]:
    """The two curves and the staircase, as they are drawn. One that the chart lacks has no points."""
    solid = [mark for mark in chart.marks if isinstance(mark, Line) and mark.pattern == "solid"]
    lines = {line.ink: line for line in reversed(solid)}
    return {part: {"x": lines[part].x, "y": lines[part].y} if part in lines else {"x": [], "y": []} for part in _PARTS}
