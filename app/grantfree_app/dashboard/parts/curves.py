"""The charts that come from many blocks."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from grantfree.base.errors import InputError
from grantfree.claims.claim import Claim, claims_of
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.model import Chart, Mark, Points, Receiver
from grantfree.model.metrics import MISSED_DETECTION
from grantfree.plots.charts.curves import sweep_chart
from grantfree.plots.charts.detection import detection_chart, shows_scores
from grantfree.plots.charts.overlay import overlaid
from grantfree.plots.charts.required import required_chart
from grantfree.plots.charts.results import result_chart
from grantfree.results.answers import SearchOutcome
from grantfree.results.result import ResultSet, Row
from grantfree_app.dashboard.state.links import differences
from grantfree_app.dashboard.state.state import State

_DETECTION_HELP = (
    "Each curve tries every threshold on the receiver's final activity score: a higher one gives fewer false alarms "
    "and more missed users. Lower and further left is better. In the grey strips, that kind of error was not seen."
)
_SCORES_HELP = (
    "The idle and the active users' final scores, with logarithmic heights. An active user left of the threshold is "
    "missed, and an idle one right of it is a false alarm. Once errors are common, this becomes a curve."
)
_CURVE_HELP = (
    " Lower is better. Bands are 95 % intervals, and tighten as blocks come in. A hollow triangle in the grey strip "
    "has seen no error. Hover over a point for its guarantee."
)
_SEARCH_HELP = (
    "Each point is where a receiver's error rate crosses the target, found by bisection over the slider's range. Its "
    "interval is where the edges of the 95 % band cross. The figure is drawn from few blocks, and then again from more."
)


class TitledChart(NamedTuple):
    title: str
    help: str
    chart: Chart


def curve_picture(
    name: str, state: State, result: ResultSet, here: Sequence[Row], pinned: ResultSet | None
) -> TitledChart:
    """`name` is one of `CURVE_PLOTS`, and `here` are the rows at the sliders' own position."""
    experiment, metric = result.experiment, result.experiment.metric
    if name == "detection":
        if MISSED_DETECTION.name in (each.name for each in experiment.system.metrics):
            if shows_scores(chart := detection_chart(experiment, here)):
                return TitledChart("Missed detection and false alarm: the scores", _SCORES_HELP, chart)
            return TitledChart("Missed detection versus false alarm", _DETECTION_HELP, chart)
        other = next(each for each in experiment.system.metrics if each != metric)
        return TitledChart(other.label, other.help + _CURVE_HELP, sweep_chart(result, other, rule=True))
    chart = _with_claims(result_chart(result, here=here, receiver=state.followed.receiver), state)
    chart = _noting_the_slider(chart, experiment)
    with suppress(InputError):  # the page says why, in its line of text
        chart = overlaid(chart, state.overlaid_curves())
    endings = {"sweep": "", "iteration": "iteration", "time": "time"}
    title = f"{metric.label} versus {endings.get(experiment.show.against, f'{chart.x.label}, along')}".strip()
    return TitledChart(title, metric.help + _CURVE_HELP, _over_pinned(chart, experiment, pinned))


def search_picture(state: State, outcome: SearchOutcome) -> TitledChart:
    curves = []
    with suppress(InputError):  # the page says why, in its line of text
        curves = state.overlaid_curves()
    label = outcome.experiment.lookup(outcome.parameter)[1].label
    return TitledChart(f"{label} at {outcome.criterion} versus", _SEARCH_HELP, required_chart(outcome, curves=curves))


def whole_title(title: str, chart: Chart) -> str:
    """On the page, a list of parameters finishes the curve's title."""
    return f"{title} {chart.x.label}" if title.endswith("versus") else title


def _over_pinned(chart: Chart, now: ExperimentPlan, pinned: ResultSet | None) -> Chart:
    """The pinned curves, faint, if they were swept along the same parameter."""
    if not pinned or (pinned.experiment.system_name, [*pinned.experiment.sweep]) != (now.system_name, [*now.sweep]):
        return chart
    then = replace(pinned.experiment, show=now.show)
    changes = differences(replace(then, receivers=now.receivers, absent=()).refreshed(), now)
    label = ", ".join(f"{name} = {value}" for name, value in changes.items() if name not in now.sweep)
    old = result_chart(replace(pinned, experiment=then))
    key = (*chart.key, ("muted", f"── pinned, faint: {label or 'the same settings'}"))
    missing = (each for each in then.absent if isinstance(each, Receiver))
    key += tuple(("guide", f"── {each.label}, from the file") for each in missing)
    limits = [limit for each in (chart, old) for limit in each.y.limits or ()]
    y = replace(chart.y, limits=(min(limits), max(limits)), zero=chart.y.zero or old.y.zero) if limits else chart.y
    return replace(chart.over(faded(old.marks, f"pinned: {label}")), y=y, key=key)


def faded(marks: tuple[Mark, ...], label: str) -> tuple[Mark, ...]:
    return tuple(replace(mark, opacity=0.3 * mark.opacity, label=label) for mark in marks)


@cache
def preset_claims(preset: str) -> tuple[Claim, ...]:
    """The paper's own. A page can do without them, if another preset that the claims name is invalid."""
    try:
        return tuple(each for each in claims_of(preset.partition("/")[0]) if each.preset == preset and not each.source)
    except InputError:
        return ()


def _noting_the_slider(chart: Chart, experiment: ExperimentPlan) -> Chart:
    """The scoreboard is for the slider's position, so the key says when that is not on the plot."""
    if not experiment.sweep or experiment.show.against != "sweep":
        return chart
    name, values = next(iter(experiment.sweep.items()))
    numbers, now = [each for each in values if isinstance(each, int | float)], experiment.value(name)
    if numbers and isinstance(now, int | float) and not min(numbers) <= now <= max(numbers):
        return replace(chart, key=(*chart.key, ("guide", f"↔ the slider, at {now:g}, is outside this sweep")))
    return chart


def _with_claims(chart: Chart, state: State) -> Chart:
    marks = tuple(_claimed_points(state)) if state.experiment.show.against == "sweep" else ()
    return replace(chart, marks=chart.marks + marks, key=chart.key + (("guide", "★ the paper's claim"),) * bool(marks))


def _claimed_points(state: State) -> Iterator[Mark]:
    """The preset's claims that are a point of this very plot."""
    now = state.experiment
    for claim in preset_claims(state.preset) if len(now.sweep) == 1 else ():
        asked, swept = claim.quantities.get(""), next(iter(now.sweep))
        if asked is None or claim.paper is None:
            continue
        own = asked.experiment
        if asked.other or asked.timed or own.receivers[0] not in now.receivers:
            continue
        changed = set(differences(replace(own, receivers=now.receivers), now)) - {swept, "seed"}
        if asked.target is not None:  # the paper's crossing is the same whichever settings we measure ours with
            changed &= set(now.scenario)
        if own.metric == now.metric and not changed and set(own.sweep) <= {swept} and now.lookup(swept)[1].numeric:
            x, y = (own.value(swept), claim.paper) if asked.target is None else (claim.paper, asked.target)
            yield Points([x], [y], "star", 18, hollow=True, ink=own.receivers[0], label=f"The paper: {claim.text}")
