"""One user, picked out by a click and followed through every view."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grantfree.base.arrays import Ints, Reals
from grantfree.model import Chart, Line, Mark, Points
from grantfree.plots.drawing.layers import limits

_REACH = 0.05  # of the plot's sides
_ALONG = np.linspace(0, 1, 24)[:, None, None]


def following(chart: Chart, user: int | None) -> Chart:
    """The user's own marks stand out, and the other users' fade."""
    if user is None or all(mark.users is None for mark in chart.marks):
        return chart
    own: list[Mark] = []
    for mark in chart.marks:
        if mark.users is None or not (whose := np.atleast_1d(mark.users) == user).any():
            continue
        look = {"users": None, "since": 0, "opacity": 1.0, "label": f"user {user} {mark.label}"}
        if isinstance(mark, Line):
            y = np.atleast_2d(mark.y)
            own.append(replace(mark, y=y[np.broadcast_to(whose, len(y))], width=4.5, **look))  # type: ignore[arg-type]
        elif isinstance(mark, Points):
            x, y, whose = np.broadcast_arrays(mark.x, mark.y, whose)
            own.append(replace(mark, x=x[whose], y=y[whose], size=1.7 * mark.size, **look))  # type: ignore[arg-type]
    others = (mark if mark.users is None else replace(mark, opacity=0.2 * mark.opacity) for mark in chart.marks)
    said = f"➤ user {user}" + " is not drawn here" * (not own)
    return replace(chart, marks=(*others, *own), key=(*chart.key, ("guide", said)))


def user_at(chart: Chart, x: float, y: float) -> int | None:
    """Whose mark is nearest to a place on the chart, if any is near."""
    spans, nearest, found = limits(chart), _REACH, None

    def placed(values: Reals | float, which: int) -> Reals:
        scale = np.log if (chart.x, chart.y)[which].log else np.asarray
        with np.errstate(all="ignore"):
            return (scale(values) - scale(spans[which][0])) / np.diff(scale(spans[which]))

    for xs, ys, users in _owned(chart):
        xs, ys = placed(xs, 0) - placed(x, 0), placed(ys, 1) - placed(y, 1)
        if xs.shape[1] > 1:  # a line is near wherever it passes, not only at its corners
            xs, ys = (each[:, :-1] + _ALONG * np.diff(each) for each in (xs, ys))
        distances = np.nan_to_num(np.hypot(xs, ys), nan=np.inf).reshape(-1, len(users), xs.shape[-1]).min(axis=(0, 2))
        if distances.min() < nearest:
            nearest, found = distances.min(), int(users[distances.argmin()])
    return found


def _owned(chart: Chart) -> Iterator[tuple[Reals, Reals, Ints]]:
    """x and y as [users, vertices], and the users."""
    for mark in chart.marks:
        if isinstance(mark, Line | Points) and mark.users is not None and np.size(mark.y):
            y = np.atleast_2d(np.asarray(mark.y, float))
            x = np.broadcast_to(np.asarray(mark.x, float), y.shape)
            x, y = (x, y) if isinstance(mark, Line) else (x.reshape(-1, 1), y.reshape(-1, 1))
            yield x, y, np.broadcast_to(np.ravel(mark.users), len(y))
