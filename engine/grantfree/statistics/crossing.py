"""Where a measured curve crosses a target."""

import math
from collections.abc import Sequence

from grantfree.statistics.intervals import Interval


def crossing(places: Sequence[float], curve: Sequence[Interval], target: float, *, log: bool = True) -> Interval:
    """`curve` starts below the target and rises, at `places` that may run either way.

    The limits are where the edges of the 95 % band cross, and are infinite where an edge does not cross among the
    places. The value is None if the curve itself does not.
    """
    known = [(place, found) for place, found in zip(places, curve, strict=True) if found.low is not None]
    if not known:
        return Interval()
    ahead = math.copysign(math.inf, places[-1] - places[0])

    def where(part: str) -> tuple[float, float]:
        """The earliest and the latest place that this part of the intervals allows."""
        points = [(place, getattr(found, part)) for place, found in known]
        above = [index for index, (_, level) in enumerate(points) if level > target]
        if not above:
            return points[-1][0], ahead
        if not above[0]:
            return -ahead, points[0][0]
        (x0, y0), (x1, y1) = points[above[0] - 1 : above[0] + 1]
        if log and y0 <= 0:
            return x0, x1  # no error was seen, which is no height on a log scale
        share = math.log(target / y0) / math.log(y1 / y0) if log else (target - y0) / (y1 - y0)
        return (x0 + share * (x1 - x0),) * 2

    low, high = sorted((where("high")[0], where("low")[1]))
    value = sum(where("value")) / 2
    return Interval(value if math.isfinite(value) else None, low, high)
