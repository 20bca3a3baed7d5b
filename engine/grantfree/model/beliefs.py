"""The activity decision as it is made: every candidate's score, step by step, against the threshold."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from grantfree.base.arrays import Ints, Mask, Reals
from grantfree.model.chart import Axis, Band, Chart, Line, Mark, Note, Points
from grantfree.model.system import Activity

_MOST_LINES = 150  # of each kind: more only hide each other, and slow the page
_MOST_IDLE_VERTICES = 2000
_MOST_STEPS = 48  # over all the rounds
_FEEDBACK_WIDTH = 0.16  # of a round
_SUREST = 1000  # log-odds
_PROBABILITIES = {"10⁻⁵⁰": -115.1, "10⁻¹⁰": -23.03, "0.01": -4.595, "0.5": 0.0}
_PROBABILITIES |= {"0.99": 4.595, "1−10⁻¹⁰": 23.03, "1−10⁻⁵⁰": 115.1}


class _Paths(NamedTuple):
    x: Reals
    scores: Reals
    """[candidates, vertices]."""
    since: Ints
    """The round that each vertex belongs to, counted from 1."""


def belief_chart(
    active: Mask,
    activities: Sequence[Activity],
    *,
    quantity: str,
    prior: float | None = None,
    decoded: Sequence[Mask] = (),
    along: str = "Iteration",
) -> Chart:
    """One line for each candidate, inked by how its decision turns out. `quantity` names the score.

    With `prior`, a probability, the scores are log-odds: the lines start from it, and the axis reads in
    probabilities, stretched so that those near 0 and 1 stay apart. `decoded` says, for each round, whose packet has
    been accepted, and the first time is starred. `along` names the horizontal axis.
    """
    paths, threshold = _paths(activities, prior), float(np.median(activities[-1].threshold))
    height = np.asarray if prior is None else _stretched
    heights, level = height(paths.scores), float(height(threshold))
    x = _round_axis(along, activities, float(paths.x[0]))
    y = _score_axis(quantity, np.append(heights, level), stretched=prior is not None)
    assert x.limits
    assert y.limits
    marks: list[Mark] = []
    key = []
    for ink, name, members, width in _fates(active, activities):
        who = _most_telling(members, heights, level, _MOST_IDLE_VERTICES // len(paths.x) if name == "idle" else None)
        line = Line(paths.x, heights[who], width, ink=ink, label=name, since=paths.since, users=who)
        marks.append(replace(line, opacity=0.55 if name == "idle" else 0.8 if width < 2 else 1))
        key += [(ink, f"{np.count_nonzero(members)} {name}")] * (bool(members.any()) or name in ("idle", "found"))
    if decoded:
        users = np.flatnonzero(np.any(decoded, axis=0))
        when = np.argmax(decoded, axis=0)[users] + 1
        at = heights[users, np.searchsorted(paths.since, when, side="right") - 1]
        marks.append(Points(when, at, "star", 11, ink="second", label="decoded", since=when, users=users))
        key.append(("second", f"★ {len(users)} decoded"))
    if strips := _feedback_strips(activities, y.limits):
        key.append(("third", "■ side information enters"))
    marks.append(Line(x.limits, [level] * 2, 1.5, dashed=True, label="threshold"))
    marks.append(Note(float(np.interp(0.99, (0, 1), x.limits)), level, "threshold"))  # by then the lines have left it
    return Chart(x, y, (*strips, *marks), tuple(key))


def _paths(activities: Sequence[Activity], prior: float | None) -> _Paths:
    """Round r runs from x = r − 1 to r. A candidate with a threshold of its own is drawn at its distance from it."""
    common = np.median(activities[-1].threshold)
    reached = np.concatenate([activity.score for activity in activities])
    vertices: list[tuple[float, ArrayLike, int]] = []
    for number, activity in enumerate(activities, start=1):
        start, shift = number - 1.0, common - activity.threshold
        if number == 1 and prior is not None:
            vertices.append((start, np.full(len(activity.score), logit(prior)), number))
        elif number > 1 and activity.side_information is not None:
            start += _FEEDBACK_WIDTH
            given = np.asarray(activity.side_information)
            if prior is not None:  # a certainty would take the whole axis
                given = np.where(np.abs(given) > _SUREST, np.clip(given, reached.min(), reached.max()), given)
            vertices.append((start, given + shift, number))
        scores = [*activity.steps, activity.score]
        shown = _steps_shown(len(scores), max(_MOST_STEPS // len(activities), 1))
        for place, step in enumerate(shown, start=1):  # the early steps, which move most, get the most room
            vertices.append((start + (number - start) * place / len(shown), scores[step - 1] + shift, number))
    x, columns, since = zip(*vertices, strict=True)
    if len(x) == 1:  # a line needs two ends
        x, columns, since = (0.5, *x), columns * 2, since * 2
    return _Paths(np.array(x), np.column_stack(columns), np.array(since))


@lru_cache(maxsize=256)
def _steps_shown(steps: int, most: int) -> list[int]:
    return sorted(set(np.geomspace(steps, 1, most).round().astype(int).tolist()))


def _stretched(log_odds: ArrayLike) -> Reals:
    return np.arcsinh(np.clip(log_odds, -_SUREST, _SUREST) / 2)


def _round_axis(label: str, activities: Sequence[Activity], start: float) -> Axis:
    rounds = len(activities)
    axis = Axis(label, (start - 0.02 * rounds, 1.03 * rounds), whole=True)
    if rounds == 1 and start:
        return replace(axis, ticks=((1.0, "1"),))
    if rounds > 12 or not any(len(activity.steps) for activity in activities):
        return axis
    return replace(axis, ticks=tuple((number + 0.5, str(number + 1)) for number in range(rounds)))


def _score_axis(label: str, heights: Reals, *, stretched: bool) -> Axis:
    low, high = heights[np.isfinite(heights)].min(), heights[np.isfinite(heights)].max()
    if not stretched:
        margin = 0.06 * (high - low or 1)
        return Axis(label, (low - margin, high + margin))
    ticks = tuple((float(_stretched(log_odds)), text) for text, log_odds in _PROBABILITIES.items())
    span = min(np.floor(2 * low) / 2, -2) - 0.3, max(np.ceil(2 * high) / 2, 2) + 0.3
    return Axis(f"{label}\n(stretched at 0 and 1)", span, ticks=ticks)


def _fates(active: Mask, activities: Sequence[Activity]) -> list[tuple[str, str, Mask, float]]:
    """The ink, name, members and line width of each kind of candidate. The rarest are drawn last."""
    detected = activities[-1].detected
    # Where every estimate is one step of one estimator, all start below the threshold, and none is rescued.
    in_rounds = any(len(each.steps) or each.side_information is not None for each in activities)
    rescued = active & detected & ~np.all([each.detected for each in activities], axis=0) & in_rounds
    return [
        ("muted", "idle", ~active & ~detected, 1.2),
        ("good", "found", active & detected & ~rescued, 1.6),
        ("warning", "false alarm", ~active & detected, 2.5),
        ("bad", "missed", active & ~detected, 2.5),
        ("first", "missed, then rescued", rescued, 3),
    ]


def _most_telling(members: Mask, heights: Reals, level: float, most: int | None) -> Ints:
    """Of too many, half are those that come nearest to the threshold late on, and the others stand for the rest."""
    who, most = np.flatnonzero(members), int(np.clip(most or _MOST_LINES, 20, _MOST_LINES))
    if len(who) <= most:
        return who
    order = who[np.argsort(np.abs(heights[who, heights.shape[1] // 2 :] - level).min(axis=1), kind="stable")]
    return np.r_[order[: most // 2], order[np.linspace(most // 2, len(who) - 1, most // 2).astype(int)]]


def _feedback_strips(activities: Sequence[Activity], span: tuple[float, float]) -> list[Mark]:
    return [
        Band([start, start + _FEEDBACK_WIDTH], [span[0]] * 2, [span[1]] * 2, ink="third", opacity=1.5, since=start + 1)
        for start, activity in enumerate(activities)
        if start and activity.side_information is not None
    ]
