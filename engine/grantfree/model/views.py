"""Pictures that several systems share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.model.chart import Axis, Chart, Mark, Marker, Points

_MOST_SYMBOLS = 1200
FATES: tuple[tuple[str, str, Marker], ...] = (
    ("good", "decoded", "circle"),
    ("third", "not decoded", "square"),
    ("bad", "missed", "inverted_triangle"),
    ("warning", "false alarm", "diamond"),
)
"""The ink, name and marker of each."""
FATES_KEY = tuple((ink, f"{symbol} {name}") for (ink, name, _), symbol in zip(FATES, "●■▼◆", strict=True))


class Fates(NamedTuple):
    """Where each candidate stands after one iteration."""

    detected: Mask
    decoded: Mask
    """Whose packet is right."""
    level: Reals
    """The height at which each is drawn."""

    def groups(self, active: Mask) -> list[Ints]:
        """Those who meet each of `FATES`."""
        found = active & self.detected
        groups = found & self.decoded, found & ~self.decoded, active & ~found, ~active & self.detected
        return [np.flatnonzero(members) for members in groups]


def users_chart(active: Mask, fates: Sequence[Fates], *, level: str, candidate: str = "User") -> Chart:
    """Every candidate that is active or taken to be, marked by what has become of it. `level` names the height."""
    marks = (
        Points(who, each.level[who], marker, 11, ink=ink, label=label, since=step, until=step, users=who)
        for step, each in enumerate(fates, start=1)
        for (ink, label, marker), who in zip(FATES, each.groups(active), strict=True)
    )
    return Chart(Axis(candidate, (-1, len(active)), whole=True), Axis(level), tuple(marks), FATES_KEY)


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
        (*marks, Points(constellation.real, constellation.imag, "cross", 14, ink="warning")),
        (("good", "decoded users"), ("third", "the others"), ("warning", "+ constellation")),
        equal_scales=True,
    )
