"""Results as charts: a metric against a parameter, an iteration, time or another metric."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.model import Axis, Band, Chart, Line, Mark, Metric, Points, Value
from grantfree.model.chart import PATTERNS, STROKES, Pattern
from grantfree.model.metrics import FALSE_ALARM, MISSED_DETECTION
from grantfree.model.parameters import Spec
from grantfree.plots.layers import limits
from grantfree.study.experiment import Experiment
from grantfree.study.intervals import Interval, Moments, rate_interval
from grantfree.study.report import describe
from grantfree.study.result import Result, Row
from grantfree.study.tally import BINS

_THEORY_PATTERNS: tuple[Pattern, ...] = ("dotted", "dashdot", "dashed")


def sweep_chart(result: Result, metric: Metric, *, rule: bool = False) -> Chart:
    """Against the first swept parameter, perhaps with a `rule` at its value. A second one gives a family."""
    experiment = result.experiment
    if not experiment.sweep:
        return _by_receiver(result, metric)
    name = next(iter(experiment.sweep))
    spec, values = experiment.lookup(name)[1], experiment.sweep[name]
    marks: list[Mark] = []
    for rows, pattern in _curves(result, metric):
        rows = sorted(rows, key=lambda row: position(spec, values, row.point[name]))
        x = [position(spec, values, row.point[name]) for row in rows]
        marks += _measured(experiment, rows, x, [row.tally.interval(metric) for row in rows], metric, pattern)
        marks += _predicted(rows, x, metric)
    y = _metric_axis(metric, marks)
    if rule and (spec.numeric or experiment.value(name) in values):
        here = position(spec, values, experiment.value(name))
        marks.append(Line([here, here], y.limits or (), width=1, opacity=0.6, label="the value on the slider"))
    return Chart(parameter_axis(spec, values), y, tuple(marks), _key(result, metric))


def _by_receiver(result: Result, metric: Metric) -> Chart:
    rows, marks = _having(result.rows, metric), list[Mark]()
    for x, row in enumerate(rows):
        found = row.tally.interval(metric)
        marks += _measured(result.experiment, [row], [x], [found], metric, "solid")
    names = tuple(result.experiment.system.receiver(row.receiver).label for row in rows)
    return Chart(Axis("Receiver", (-0.5, len(rows) - 0.5), names=names), _metric_axis(metric, marks), tuple(marks))


def iteration_chart(experiment: Experiment, rows: Sequence[Row], metric: Metric, *, timed: bool) -> Chart:
    """What each receiver would give if it were stopped after each outer iteration."""
    marks: list[Mark] = []
    for row in _having(rows, metric):
        steps = range(row.tally.iterations)
        x = [1e3 * (row.tally.seconds_per_block(step) or 0) if timed else step + 1 for step in steps]
        marks += _measured(
            experiment, [row] * len(x), x, [row.tally.interval(metric, i) for i in steps], metric, "solid"
        )
    axis = Axis("Processor time for a block (ms)", log=True) if timed else Axis("Iteration", whole=True)
    return Chart(axis, _metric_axis(metric, marks), tuple(marks), _bound_key(marks))


def tradeoff_chart(result: Result, metric: Metric, against: Metric) -> Chart:
    """One metric against another, with a marker for each point of the sweep."""
    marks: list[Mark] = []
    for rows, pattern in _curves(result, metric):
        rows = _having(rows, against)
        x, y = ([row.tally.interval(each) for row in rows] for each in (against, metric))
        if rows:
            xs, ys = ([_seen(each, found) for found in founds] for each, founds in ((against, x), (metric, y)))
            marks.append(Line(xs, ys, style=_pattern(result.experiment, rows[0], pattern), ink=rows[0].receiver))
            marks += [_dot(result.experiment, *each, against, metric) for each in zip(rows, x, y, strict=True)]
    return Chart(
        Axis(against.label, log=against.kind == "rate"), _metric_axis(metric, marks), tuple(marks), _bound_key(marks)
    )


def detection_chart(experiment: Experiment, rows: Sequence[Row]) -> Chart:
    """Every threshold on the final activity score, with a marker at the one in use."""
    marks: list[Mark] = []
    for row in rows:
        if not row.tally.histogram.any() or "active" in experiment.system.receiver(row.receiver).genie:
            continue
        false, missed = row.tally.detection_curve()
        if false[0] and missed[-1]:
            corners = (false > 0) & (missed > 0) & np.r_[True, (np.diff(false) != 0) | (np.diff(missed) != 0)]
            pattern = _pattern(experiment, row, "solid")
            marks.append(Line(false[corners] / false[0], missed[corners] / missed[-1], style=pattern, ink=row.receiver))
        found = _decisions(false[BINS // 2], false[0], row), _decisions(missed[BINS // 2], missed[-1], row)
        marks.append(replace(_dot(experiment, row, *found, FALSE_ALARM, MISSED_DETECTION), size=11))
    x, y = (_rate_axis(label, marks, name) for label, name in (("False alarm", "x"), ("Missed detection", "y")))
    return Chart(x, y, tuple(marks), (("guide", "● threshold in use"), *_bound_key(marks)))


def _decisions(wrong: float, among: float, row: Row) -> Interval:
    """Counted as the curve counts them. A system's metrics may count something else, such as messages."""
    if wrong:
        return Interval(wrong / among, events=round(wrong), trials=round(among))
    return rate_interval(Moments(row.tally.blocks, 0, 0, among, 0, 0, among**2 / row.tally.blocks))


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


def _curves(result: Result, metric: Metric) -> Iterator[tuple[list[Row], Pattern]]:
    family = list(result.experiment.sweep.items())[1:]
    curves: dict[tuple[str, int], list[Row]] = {}
    for row in _having(result.rows, metric):
        member = family[0][1].index(row.point[family[0][0]]) if family else 0
        curves.setdefault((row.receiver, member), []).append(row)
    for (_, member), rows in curves.items():
        yield rows, PATTERNS[member % len(PATTERNS)]


def _key(result: Result, metric: Metric) -> tuple[tuple[str, str], ...]:
    key = []
    for name, values in list(result.experiment.sweep.items())[1:]:
        spec = result.experiment.lookup(name)[1]
        prefix = f"{spec.symbol or spec.label} " if spec.numeric else ""
        key += [("guide", f"{STROKES[PATTERNS[i % len(PATTERNS)]]} {prefix}{value}") for i, value in enumerate(values)]
    theories = {
        label: (row.receiver, f"{STROKES[pattern]} {label}")
        for row in result.rows
        for label, pattern in _theory_patterns(row).items()
        if metric.name in row.predictions[label]
    }
    key += theories.values()
    if metric.kind == "rate" and any(not row.tally.sums(metric).e for row in _having(result.rows, metric)):
        key.append(_BOUND_KEY)
    return tuple(key)


_BOUND_KEY = ("guide", "▽ no error: upper bound")


def _bound_key(marks: Sequence[Mark]) -> tuple[tuple[str, str], ...]:
    return (_BOUND_KEY,) * any(isinstance(mark, Points) and mark.marker == "inverted_triangle" for mark in marks)


def _pattern(experiment: Experiment, row: Row, pattern: Pattern) -> Pattern:
    return "dashed" if experiment.system.receiver(row.receiver).genie and pattern == "solid" else pattern


def _is_bound(metric: Metric, found: Interval) -> bool:
    return metric.kind == "rate" and found.value == 0


def _seen(metric: Metric, found: Interval) -> float:
    """The value, or NaN where only a bound is known."""
    return np.nan if found.value is None or _is_bound(metric, found) else found.value


def _shown(metric: Metric, found: Interval) -> float:
    return found.high or np.nan if _is_bound(metric, found) else _seen(metric, found)


def _label(experiment: Experiment, row: Row, *findings: tuple[Metric, Interval]) -> str:
    where = "".join(f", {name} {value}" for name, value in row.point.items())
    what = ", ".join(f"{metric.label} {describe(metric, found)}" for metric, found in findings)
    return f"{experiment.system.receiver(row.receiver).label}{where}: {what} in {row.tally.blocks:,} blocks"


def _marker(row: Row, x: float, y: float, label: str, *, bound: bool) -> Points:
    return Points(
        [x], [y], "inverted_triangle" if bound else None, 10 if bound else 7, bound, ink=row.receiver, label=label
    )


def _dot(experiment: Experiment, row: Row, x: Interval, y: Interval, across: Metric, up: Metric) -> Points:
    label = _label(experiment, row, (across, x), (up, y))
    return _marker(row, _shown(across, x), _shown(up, y), label, bound=_is_bound(across, x) or _is_bound(up, y))


def _measured(
    experiment: Experiment,
    rows: Sequence[Row],
    x: Sequence[float],
    found: Sequence[Interval],
    metric: Metric,
    pattern: Pattern,
) -> list[Mark]:
    """One curve: its band, its line and its markers. A rate with no events is an upper bound, off the line."""
    ink, y = rows[0].receiver, np.array([_seen(metric, each) for each in found])
    low, high = np.array([[each.low for each in found], [each.high for each in found]], float) + 0 * y
    band = Band(x, low, high, ink=ink, opacity=_band_opacity(metric, y, high))
    marks: list[Mark] = [band, Line(x, y, style=_pattern(experiment, rows[0], pattern), ink=ink)]
    if np.count_nonzero(np.isfinite(high)) == 1:  # too narrow for a band
        lone = int(np.nanargmax(high))
        marks[0] = Line([x[lone]] * 2, [low[lone], high[lone]], width=7, ink=ink, opacity=0.25)
    for row, at, each in zip(rows, x, found, strict=True):
        label = _label(experiment, row, (metric, each))
        marks.append(_marker(row, at, _shown(metric, each), label, bound=_is_bound(metric, each)))
    return marks


def _band_opacity(metric: Metric, y: Reals, high: Reals) -> float:
    """Bands that still span decades are faint, or together they would bury the curves."""
    seen = np.isfinite(y + high)
    if metric.kind != "rate" or not seen.any():
        return 1.0
    return float(np.interp(np.log10(high[seen] / y[seen]).mean(), (0.3, 1), (1, 0.35)))


def _theory_patterns(row: Row) -> dict[str, Pattern]:
    return dict(zip(row.predictions, cycle(_THEORY_PATTERNS)))


def _predicted(rows: Sequence[Row], x: Sequence[float], metric: Metric) -> Iterator[Mark]:
    for label, pattern in dict(each for row in rows for each in _theory_patterns(row).items()).items():
        y = [row.predictions.get(label, {}).get(metric.name, np.nan) for row in rows]
        if np.isfinite(y).any():
            yield Line(x, y, style=pattern, width=2.5, ink=rows[0].receiver, label=label)


def _metric_axis(metric: Metric, marks: Sequence[Mark]) -> Axis:
    if metric.kind == "rate":
        return _rate_axis(metric.label, marks, "y")
    markers = tuple(mark for mark in marks if isinstance(mark, Points))
    return Axis(metric.label, limits(Chart(Axis(""), Axis(""), markers))[1])


def _rate_axis(label: str, marks: Sequence[Mark], name: str) -> Axis:
    """From 1 down to the decade below the lowest marker. Bands and predictions may leave at the bottom."""
    values = np.array([getattr(mark, name)[0] for mark in marks if isinstance(mark, Points)], float)
    lowest = min(values[values > 0].min(initial=1) / 1.5, 1e-2)
    return Axis(label, (10 ** np.floor(np.log10(lowest)) / 1.1, 1.4), log=True)
