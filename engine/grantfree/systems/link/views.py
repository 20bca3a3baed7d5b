"""Pictures of one word."""

from typing import TypeAlias

import numpy as np

from grantfree import model
from grantfree.model import Axis, Chart, Line, Points, View
from grantfree.systems.link.scenario import Estimate, Observation, Scenario, Truth

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]


def _constellation(replay: Replay) -> Chart:
    received, points = replay.observation.received, replay.observation.constellation.points
    wrong = replay.estimates[-1].symbols != replay.truth.symbols
    return Chart(
        Axis("In phase", (-3, 3)),
        Axis("Quadrature", (-3, 3)),
        (
            Points(received[~wrong].real, received[~wrong].imag, size=4, ink="good", opacity=0.5),
            Points(received[wrong].real, received[wrong].imag, size=5, ink="bad"),
            Points(points.real, points.imag, "cross", 14),
        ),
        (("good", f"{np.count_nonzero(~wrong)} right"), ("bad", f"{np.count_nonzero(wrong)} wrong")),
        equal_scales=True,
    )


def _llrs(replay: Replay) -> Chart:
    estimate, truth = replay.estimates[-1], replay.truth
    edges = np.arange(-20.0, 42, 2)
    lines = []
    for ink, llrs, bits in (
        ("first", estimate.channel_llrs, truth.word),
        ("second", estimate.payload_llrs, truth.payload),
    ):
        counts, _ = np.histogram(np.clip(np.where(bits, -llrs, llrs), edges[0], edges[-1]), edges)
        lines.append(Line(np.repeat(edges, 2)[1:-1], np.repeat(counts / len(bits), 2), ink=ink))
    return Chart(
        Axis("LLR towards the bit sent (below 0 is an error)", (-20, 40)),
        Axis("Share of bits"),
        (*lines, Line([0, 0], [0, 0.3], width=1, dashed=True)),
        (("first", "before decoding"), ("second", "after")),
    )


CONSTELLATION = View("constellation", "Received symbols", "Each symbol of this word, and its decision.", _constellation)
LLRS = View("llrs", "Confidence in each bit", "The decoder pushes LLRs away from 0, the right way if it can.", _llrs)
