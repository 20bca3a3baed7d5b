"""The field's standard figure: the SNR required, or the users carried, at each value of another parameter."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from grantfree.base.errors import InputError
from grantfree.experiments.variants import full_label
from grantfree.formats.curves import Curve, CurveFile
from grantfree.model import Axis, Band, Chart, Line, Mark, Points
from grantfree.plots.charts.curves import parameter_axis, position
from grantfree.plots.charts.overlay import overlaid
from grantfree.plots.drawing.inks import outside_ink
from grantfree.plots.drawing.layers import Span
from grantfree.results.answers import SearchAnswer, SearchOutcome

_MARGIN = 0.08  # of the vertical axis, at each end
_BEYOND = "▲ above the range searched", "▼ below the range searched"


def required_chart(outcome: SearchOutcome, others: Sequence[SearchOutcome] = (), curves: Sequence[Curve] = ()) -> Chart:
    """The `others` have the same axes, perhaps in another system. An answer beyond the range stands at the edge."""
    experiment, searches = outcome.experiment, (outcome, *others)
    along, up = (experiment.lookup(name)[1] for name in (outcome.along, outcome.parameter))
    values = tuple(dict.fromkeys(value for each in searches for value in each.experiment.sweep[outcome.along]))
    answers = [answer for each in searches for answer in each.answers]
    span = _span(answers, curves, up.slider, up.step)
    marks, key, outside = list[Mark](), list[tuple[str, str]](), len(curves)
    for search in searches:
        for receiver in search.experiment.receivers:
            own = [each for each in search.answers if each.receiver == receiver]
            ink, label = receiver, full_label(search.experiment, receiver)
            if search is not outcome:
                ink, label = (
                    outside_ink(outside),
                    f"{label}, {search.experiment.system_name}: {search.experiment.title}",
                )
                key, outside = [*key, (ink, f"── {label.rstrip(': ')}")], outside + 1
            placed = sorted(((position(along, values, each.point[outcome.along]), each) for each in own), key=_first)
            is_bound = bool(search.experiment.system.receiver(receiver).genie)
            marks += _curve(placed, span, ink, label, dashed=is_bound, hollow=search is not outcome)
    key += {("guide", _BEYOND[each.low is None]): None for each in answers if _is_beyond(each)}
    axes = parameter_axis(along, values), Axis(f"{up.title} at {outcome.criterion}", span, whole=up.kind == "integer")
    chart = overlaid(Chart(*axes, tuple(marks), tuple(key)), curves)
    return replace(chart, y=axes[1])


def _first(pair: tuple[float, SearchAnswer]) -> float:
    return pair[0]


def _is_beyond(answer: SearchAnswer) -> bool:
    return answer.estimate is None and (answer.low, answer.high) != (None, None)


def _span(answers: Sequence[SearchAnswer], curves: Sequence[Curve], otherwise: Span, least: float) -> Span:
    parts = (part for each in answers if each.estimate is not None for part in (each.estimate, each.low, each.high))
    heights = [*(part for part in parts if part is not None), *(y for curve in curves for y in curve.y)] or otherwise
    margin = max(_MARGIN * (max(heights) - min(heights)), least / 2)
    return min(heights) - margin, max(heights) + margin


def _curve(
    placed: Sequence[tuple[float, SearchAnswer]], span: Span, ink: str, label: str, *, dashed: bool, hollow: bool
) -> Iterator[Mark]:
    """An interval with an open end runs to the edge of the plot."""
    x = np.array([place for place, _ in placed])
    y, low, high = np.array([(each.estimate, each.low, each.high) for _, each in placed], float).reshape(-1, 3).T
    low, high = np.nan_to_num(low, nan=span[0]) + 0 * y, np.nan_to_num(high, nan=span[1]) + 0 * y
    yield Band(x, low, high, ink=ink, opacity=0.7)
    yield Line(x, y, dashed=dashed, ink=ink)
    inset = 0.03 * (span[1] - span[0])
    for i, (place, answer) in enumerate(placed):
        words = f"{label}, {', '.join(f'{name} {value}' for name, value in answer.point.items())}: {in_words(answer)}"
        if answer.estimate is not None:
            yield Line([place] * 2, [low[i], high[i]], 1.2, ink=ink, interval=True)
            yield Points([place], [answer.estimate], hollow=hollow, ink=ink, label=words)
        elif answer.low is not None:
            yield Points([place], [span[1] - inset], "triangle", 10, ink=ink, label=words)
        elif answer.high is not None:
            yield Points([place], [span[0] + inset], "inverted_triangle", 10, ink=ink, label=words)


def in_words(answer: SearchAnswer) -> str:
    low, high = ("?" if end is None else f"{end:.4g}" for end in (answer.low, answer.high))
    if answer.estimate is not None:
        return f"{answer.estimate:.4g} [{low}, {high}]"
    return f"above {low}" if answer.low is not None else f"below {high}" if answer.high is not None else "unknown"


def required_curves(file: CurveFile, along: str, parameter: str) -> list[Curve]:
    """Unless the user has chosen the columns, x is the one named after the sweep, and an SNR may well be a y."""
    if file.chosen:
        return file.curves()
    columns = [each for each in file.columns if each.is_numeric]
    x_words, y_words = (name.replace("_", " ").replace(".", " ") for name in (along, parameter))
    ranked = sorted(columns, key=lambda each: (each.words != x_words, each.is_axis != along.endswith("_db")))
    ys = [each for each in columns if each is not ranked[0] and not each.is_bookkeeping]
    ys = [each for each in ys if each.words == y_words] or ys
    if not ys or (held := next((each.metric for each in ys if each.metric), "")):
        cause = f"holds {held}" if ys else "has no second column of numbers"
        raise InputError(f"{file.name} {cause}, and the figure shows {parameter} versus {along}.")
    return file.choosing([str(each.place) for each in (ranked[0], *ys)], file.by).curves()
