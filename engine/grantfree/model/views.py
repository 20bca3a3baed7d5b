"""Pictures that several systems share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.model.chart import Axis, Chart, Line, Mark, Marker, Note, Points
from grantfree.model.system import Activity

_MOST_LINES = 150  # of each kind: more only hide each other, and slow the page
_MOST_IDLE_VERTICES = 1000
_MOST_SYMBOLS = 1200


def belief_chart(
    active: Mask,
    activities: Sequence[Activity],
    *,
    prior: float,
    threshold: float | None = None,
    decoded: Sequence[Mask] = (),
    label: str = "Activity belief λ",
) -> Chart:
    """One line a candidate, from the prior through each iteration, inked by how its decision turns out.

    `decoded` says, for each iteration, whose packet has been accepted; the first time is starred.
    """
    beliefs = np.column_stack([np.full(len(active), prior), *(activity.belief for activity in activities)])
    steps = np.arange(beliefs.shape[1])
    detected = activities[-1].detected
    kinds = (
        ("muted", "idle", ~active & ~detected, 1.5),
        ("good", "active", active & detected, 2.0),
        ("warning", "false alarm", ~active & detected, 2.5),
        ("bad", "missed", active & ~detected, 2.5),
    )
    marks: list[Mark] = []
    for ink, name, members, width in kinds:
        who = np.flatnonzero(members)
        most = min(max(_MOST_IDLE_VERTICES // len(steps), 20), _MOST_LINES) if name == "idle" else _MOST_LINES
        if len(who) > most:  # keep those that hesitate most
            who = who[np.argsort(-np.ptp(beliefs[who, 1:], axis=1), kind="stable")[:most]]
        marks.append(
            Line(steps, beliefs[who], width, width > 2, ink=ink, label=name, opacity=0.75, since=steps, users=who)
        )
    key = [(ink, f"{np.count_nonzero(members)} {name}") for ink, name, members, _ in kinds]
    if decoded:
        users = np.flatnonzero(np.any(decoded, axis=0))
        when = np.argmax(decoded, axis=0)[users] + 1
        marks.append(
            Points(when, beliefs[users, when], "star", 12, ink="second", label="decoded", since=when, users=users)
        )
        key.append(("second", f"★ {len(users)} decoded"))
    if threshold is not None:
        marks.append(Line([0, steps[-1]], [threshold] * 2, width=1, dashed=True, label="threshold"))
        marks.append(Note(0, threshold, "θ"))
    span = (-0.02 * steps[-1], 1.03 * steps[-1])
    return Chart(Axis("Iteration", span, whole=True), Axis(label, (-0.05, 1.05)), tuple(marks), tuple(key))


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


def staircase(start: float, ups: Sequence[float], acrosses: Sequence[float], ink: str = "guide") -> tuple[Mark, ...]:
    """A measured trajectory between two transfer curves.

    It starts at x = `start`. Iteration i moves to y = `ups[i]`, and then to x = `acrosses[i]`.
    """
    x = np.repeat([start, *acrosses], 2)[1:-1]
    y = np.repeat(ups, 2)
    since = np.repeat(np.arange(1, len(ups) + 1), 2)
    return (
        Line(x, y, width=2.5, ink=ink, label="this block", since=since),
        Points(x, y, "circle", 6, ink=ink, label="this block", since=since),
    )


def exit_chart(detector: Sequence[float], decoder: Sequence[float], *, stage: str = "estimator") -> Chart:
    """The staircase of one block, from the information at each stage's output after each iteration.

    The backdrop should draw the first stage's curve in the ink `first`, and the decoder's, with its axes
    swapped, in `second`.
    """
    return Chart(
        Axis("Information from the decoder (bits)", (-0.03, 1.03)),
        Axis(f"From the {stage} (bits)", (-0.03, 1.03)),
        staircase(0.0, detector, decoder),
        (("first", stage), ("second", "decoder"), ("guide", "this block")),
    )
