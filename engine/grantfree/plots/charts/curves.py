"""Results as charts: a metric against a parameter, an iteration, time or another metric."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from grantfree.experiments.experiment import ExperimentPlan
from grantfree.experiments.variants import full_label
from grantfree.model import Axis, Chart, Line, Mark, Metric, Points, Value
from grantfree.model.chart import PATTERNS, STROKES, Pattern
from grantfree.model.parameters import Spec
from grantfree.plots.charts.measured import Series, measured_chart, metric_axis
from grantfree.plots.drawing.inks import outside_ink
from grantfree.results.report import describe_fully
from grantfree.results.result import ResultSet, Row
from grantfree.statistics.intervals import Interval

_THEORY_PATTERNS: tuple[Pattern, ...] = ("dotted", "dashdot", "dashed")


def sweep_chart(
    result: ResultSet,
    metric: Metric,
    *,
    rule: bool = False,
    beside: Sequence[tuple[ResultSet, str]] = (),
    taken: int = 0,
) -> Chart:
    """Against the first swept parameter, perhaps with a `rule` at its value. A second one gives a family.

    Other results stand `beside` it, each with its tag, in the outside inks after the first `taken`.
    """
    experiment = result.experiment
    if not experiment.sweep:
        return _by_receiver(result, metric)
    name, results = next(iter(experiment.sweep)), (result, *(other for other, _ in beside))
    spec = experiment.lookup(name)[1]
    values = tuple(dict.fromkeys(value for each in results for value in each.experiment.sweep[name]))

    def placed(own: ResultSet) -> Iterator[tuple[list[Row], Series]]:
        for rows, pattern in _curves(own, measured := own.experiment.system.metric(metric.name)):
            rows = sorted(rows, key=lambda row: position(spec, values, row.point[name]))
            x = [position(spec, values, row.point[name]) for row in rows]
            yield (
                rows,
                _series(own.experiment, rows, x, [row.tally.interval(measured) for row in rows], metric, pattern),
            )

    curves, predicted, guests = [], list[Line](), list[tuple[str, str]]()
    for rows, series in placed(result):
        curves.append(series)
        predicted += _predicted(rows, series.x, metric)
    for other, tag in beside:
        for rows, series in placed(other):
            curves.append(series._replace(ink=outside_ink(taken + len(guests)), pattern="dashdot", hollow=True))
            member = (f"{key} {value}" for key, value in rows[0].point.items() if key != name)
            words = ", ".join(filter(None, [full_label(other.experiment, rows[0].receiver), *member, tag]))
            guests.append((curves[-1].ink, f"{STROKES['dashdot']} {words}"))
    chart = measured_chart(parameter_axis(spec, values), metric, curves)
    if predicted and metric.kind != "rate":  # a rate's prediction may fall by any number of decades
        heights = np.hstack([*(each.y for each in curves), *(each.y for each in predicted)])
        chart = replace(chart, y=metric_axis(metric, heights[np.isfinite(heights)]))
    if rule and (spec.numeric or experiment.value(name) in values):
        here = position(spec, values, experiment.value(name))
        chart = chart.over((Line([here] * 2, chart.y.limits or (), 1, opacity=0.6, label="the value on the slider"),))
    return replace(chart, marks=(*chart.marks, *predicted), key=(*guests, *_key(result, metric), *chart.key))


def _by_receiver(result: ResultSet, metric: Metric) -> Chart:
    rows, experiment = _having(result.rows, metric), result.experiment
    curves = [_series(experiment, [row], [x], [row.tally.interval(metric)], metric) for x, row in enumerate(rows)]
    names = tuple(experiment.system.receiver(row.receiver).label for row in rows)
    return measured_chart(Axis("Receiver", (-0.5, len(rows) - 0.5), names=names), metric, curves)


def iteration_chart(experiment: ExperimentPlan, rows: Sequence[Row], metric: Metric, *, timed: bool) -> Chart:
    """What each receiver would give if it were stopped after each outer iteration."""
    curves = []
    for row in _having(rows, metric):
        steps = range(row.tally.iterations)
        x = [1e3 * (row.tally.seconds_per_block(step) or 0) if timed else step + 1 for step in steps]
        curves.append(_series(experiment, [row] * len(x), x, [row.tally.interval(metric, i) for i in steps], metric))
    axis = Axis("Processor time (ms per block)", log=True) if timed else Axis("Iteration", whole=True)
    return measured_chart(axis, metric, curves)


def tradeoff_chart(result: ResultSet, metric: Metric, against: Metric) -> Chart:
    """One metric against another, with a marker for each point of the sweep. It is hollow if a rate saw no event."""
    marks: list[Mark] = []
    every = [np.zeros((2, 0))]
    for rows, pattern in _curves(result, metric):
        if not (rows := _having(rows, against)):
            continue
        findings = [[(each, row.tally.interval(each)) for each in (against, metric)] for row in rows]
        every.append(np.array([[found.value for _, found in pair] for pair in findings], float).T)
        style = _pattern(result.experiment, rows[0], pattern)
        marks.append(Line(every[-1][0], every[-1][1], style=style, ink=rows[0].receiver))
        for row, pair, (x, y) in zip(rows, findings, every[-1].T, strict=True):
            clean, label = any(found.events == 0 for _, found in pair), _label(result.experiment, row, *pair)
            marks.append(Points([x], [y], hollow=clean, ink=row.receiver, label=label))
    xs, ys = np.hstack(every)
    return Chart(metric_axis(against, xs), metric_axis(metric, ys), tuple(marks))


def position(spec: Spec, values: Sequence[Value], value: Value) -> float:
    """Where a parameter's value stands on its axis."""
    return float(value) if spec.numeric else values.index(value)


def parameter_axis(spec: Spec, values: Sequence[Value]) -> Axis:
    if not spec.numeric:
        return Axis(spec.title, (-0.5, len(values) - 0.5), names=tuple(map(str, values)))
    low, high = float(min(values)), float(max(values))
    margin = 0.04 * (high - low) or max(0.1 * abs(high), spec.step)
    return Axis(spec.title, (low - margin, high + margin), whole=spec.kind == "integer")


def _having(rows: Sequence[Row], metric: Metric) -> list[Row]:
    return [row for row in rows if row.tally.blocks and metric in row.tally.metrics]


def _curves(result: ResultSet, metric: Metric) -> Iterator[tuple[list[Row], Pattern]]:
    family = list(result.experiment.sweep.items())[1:]
    curves: dict[tuple[str, int], list[Row]] = {}
    for row in _having(result.rows, metric):
        member = family[0][1].index(row.point[family[0][0]]) if family else 0
        curves.setdefault((row.receiver, member), []).append(row)
    for (_, member), rows in curves.items():
        yield rows, PATTERNS[member % len(PATTERNS)]


def _key(result: ResultSet, metric: Metric) -> tuple[tuple[str, str], ...]:
    key = []
    for name, values in list(result.experiment.sweep.items())[1:]:
        spec = result.experiment.lookup(name)[1]
        prefix = f"{spec.symbol or spec.label} " if spec.numeric else ""
        key += [("guide", f"{STROKES[PATTERNS[i % len(PATTERNS)]]} {prefix}{value}") for i, value in enumerate(values)]
    theories = {
        label: (row.receiver, f"{STROKES[pattern]} {theory_legend(result.experiment, row.receiver, label, metric)}")
        for row in result.rows
        for label, pattern in _theory_patterns(row).items()
        if metric.name in row.predictions[label]
    }
    return (*key, *theories.values())


def theory_legend(experiment: ExperimentPlan, receiver: str, label: str, metric: Metric) -> str:
    """A bound may lie far above the measured curve, so it must not pass for a prediction."""
    theories = experiment.system.receiver(receiver).theories
    bound = any(each.label == label and metric.name in each.upper_bounds for each in theories)
    return f"{label} ({'upper bound' if bound else 'predicted'})"


def _pattern(experiment: ExperimentPlan, row: Row, pattern: Pattern) -> Pattern:
    return "dashed" if experiment.system.receiver(row.receiver).genie and pattern == "solid" else pattern


def _label(experiment: ExperimentPlan, row: Row, *findings: tuple[Metric, Interval]) -> str:
    where = "".join(f", {name} {value}" for name, value in row.point.items())
    what = ". ".join(f"{metric.label} {describe_fully(metric, found)}" for metric, found in findings)
    return f"{full_label(experiment, row.receiver)}{where}, {row.tally.blocks:,} blocks: {what}"


def _series(
    experiment: ExperimentPlan,
    rows: Sequence[Row],
    x: Sequence[float],
    found: Sequence[Interval],
    metric: Metric,
    pattern: Pattern = "solid",
) -> Series:
    labels = [_label(experiment, row, (metric, each)) for row, each in zip(rows, found, strict=True)]
    return Series(rows[0].receiver, _pattern(experiment, rows[0], pattern), x, found, labels)


def _theory_patterns(row: Row) -> dict[str, Pattern]:
    return dict(zip(row.predictions, cycle(_THEORY_PATTERNS)))


def _predicted(rows: Sequence[Row], x: Sequence[float], metric: Metric) -> Iterator[Line]:
    for label, pattern in dict(each for row in rows for each in _theory_patterns(row).items()).items():
        y = np.array([row.predictions.get(label, {}).get(metric.name, np.nan) for row in rows])
        y[(y == 0) & (metric.kind == "rate")] = np.finfo(float).tiny  # below the axis, and not among the measured zeros
        if np.isfinite(y).any():
            yield Line(x, y, style=pattern, width=1.5, opacity=0.8, ink=rows[0].receiver, label=label)
