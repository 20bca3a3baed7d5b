"""How far a staircase's corners lie from the transfer curves that they should touch."""

import numpy as np

from grantfree.model import Band
from grantfree.model.transfer import transfer_of
from grantfree.simulation.trace import trace


def transfer_chart(case, block=0):
    return trace(case, block, ["state-evolution"], backdrops=True).charts["state-evolution"]


def converges(chart):
    return chart.key[-1][0] == "good"


def worst_corner(chart):
    """The greatest distance of a corner from its curve, with each axis scaled to the span of all that is drawn."""
    first, second, stairs = (np.column_stack([part["x"], part["y"]]) for part in transfer_of(chart).values())
    span = np.ptp(np.vstack([first, second, stairs]), axis=0)
    return max(_furthest(stairs[::2] / span, first / span), _furthest(stairs[1::2] / span, second / span))


def tunnel_area(chart):
    band = next(mark for mark in chart.marks if isinstance(mark, Band))
    return abs(np.trapezoid(band.high - band.low, band.x))


def _furthest(points, curve):
    offsets, edges = points[:, None] - curve[:-1], np.diff(curve, axis=0)
    along = np.clip((offsets * edges).sum(axis=-1) / ((edges**2).sum(axis=-1) + 1e-12), 0, 1)
    return np.linalg.norm(offsets - along[..., None] * edges, axis=-1).min(axis=1).max()
