"""The cell from above, with what has become of each user."""

from collections.abc import Sequence

import numpy as np

from grantfree.base.arrays import Complexes, Mask
from grantfree.model.chart import Axis, Chart, Line, Mark, Points
from grantfree.model.views import FATES, FATES_KEY, Fates

_MOST_IDLE = 600
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 73))


def cell_chart(places: Complexes, radius: float, active: Mask, fates: Sequence[Fates]) -> Chart:
    """`places` and `radius` are in metres, with the base station at 0."""
    idle, edge = np.flatnonzero(~active)[:_MOST_IDLE], radius * _CIRCLE
    marks: list[Mark] = [
        Line(edge.real, edge.imag, 1, ink="muted"),
        Points([0], [0], "cross", 14, label="the base station"),
        Points(places[idle].real, places[idle].imag, "circle", 5, ink="muted", opacity=0.6, label="idle", users=idle),
    ]
    for step, each in enumerate(fates, start=1):
        for (ink, label, marker), who in zip(FATES, each.groups(active), strict=True):
            x, y = places[who].real, places[who].imag
            marks.append(Points(x, y, marker, 10, ink=ink, label=label, since=step, until=step, users=who))
    span, key = (-1.1 * radius, 1.1 * radius), [("guide", "+ base station"), ("muted", "idle"), *FATES_KEY]
    if len(places) > 1 and np.allclose(np.abs(places), np.abs(places[0])):
        key.append(("guide", "● all stand at one distance, for equal path loss"))
    return Chart(Axis("East (m)", span), Axis("North (m)", span), tuple(marks), tuple(key), equal_scales=True)
