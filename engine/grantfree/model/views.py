"""Pictures that several systems share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.model.chart import Axis, Chart, Mark, Marker, Points

_MOST_SYMBOLS = 1200


class Fates(NamedTuple):
    """Where each candidate stands after one iteration."""

    detected: Mask
    decoded: Mask
    """Whose packet is right."""
    level: Reals
    """The height at which each is drawn."""


def users_chart(active: Mask, fates: Sequence[Fates], *, level: str, candidate: str = "User") -> Chart:
    """Every candidate that is active or taken to be, marked by what has become of it. `level` names the height."""
    kinds = (("good", "decoded"), ("third", "not decoded"), ("bad", "missed"), ("warning", "false alarm"))
    markers: tuple[Marker, ...] = ("circle", "square", "inverted_triangle", "diamond")
    marks: list[Mark] = []
    for step, (detected, decoded, levels) in enumerate(fates, start=1):
        groups = (active & detected & decoded, active & detected & ~decoded, active & ~detected, ~active & detected)
        for (ink, label), marker, members in zip(kinds, markers, groups, strict=True):
            who = np.flatnonzero(members)
            marks.append(Points(who, levels[who], marker, 11, ink=ink, label=label, since=step, until=step, users=who))
    return Chart(Axis(candidate, (-1, len(active)), whole=True), Axis(level), tuple(marks), kinds)


class Equalised(NamedTuple):
    """Some users' symbols after one iteration, as the demodulator sees them."""

    users: Ints
    symbols: Complexes
    """[users, symbols], scaled like the constellation."""
    decoded: Mask
    """For each of `users`, whether its packet is right."""


def symbols_chart(iterations: Sequence[Equalised], constellation: Complexes) -> Chart:
    """The equalised symbols, which tighten around the constellation as the iterations go."""
    marks: list[Mark] = []
    for step, (users, symbols, decoded) in enumerate(iterations, start=1):
        shown = symbols[:, : -(-_MOST_SYMBOLS // max(len(users), 1))]
        for ink, members in (("good", decoded), ("third", ~decoded)):
            dots, who = shown[members].ravel(), np.repeat(users[members], shown.shape[1])
            marks.append(Points(dots.real, dots.imag, size=4, ink=ink, opacity=0.5, since=step, until=step, users=who))
    return Chart(
        Axis("In phase", (-2, 2)),
        Axis("Quadrature", (-2, 2)),
        (*marks, Points(constellation.real, constellation.imag, "cross", 14)),
        (("good", "decoded users"), ("third", "the others")),
        equal_scales=True,
    )
