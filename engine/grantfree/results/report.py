"""Measurements as text for people, and traces as JSON."""

import json
import math
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from grantfree.base.version import __version__
from grantfree.experiments.documents import FORMAT, to_document
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.model import Metric
from grantfree.model.transfer import transfer_of
from grantfree.results.result import ResultSet
from grantfree.simulation.trace import Trace
from grantfree.statistics.intervals import Interval
from grantfree.statistics.paired import Difference, compare


def to_json(document: object) -> str:
    """Strict JSON: null, never NaN or Infinity."""
    return json.dumps(_plain(document), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(inner) for inner in value]
    if is_dataclass(value):
        named = {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
        return {"kind": type(value).__name__.lower(), **named}
    return value


def heading(experiment: ExperimentPlan, version: str = __version__) -> dict[str, Any]:
    return {"format": FORMAT, "version": version, "experiment": to_document(experiment)}


def trace_document(experiment: ExperimentPlan, traces: Sequence[Trace]) -> dict[str, Any]:
    active, views = traces[0].active, experiment.system.views
    return heading(experiment) | {
        "block": traces[0].block,
        "active": None if active is None else np.flatnonzero(active),
        "receivers": {
            trace.case.receiver: {
                "failed": bool(trace.failure),
                "iterations": [_iteration_document(trace, index) for index in range(trace.iterations)],
                "views": dict(trace.charts),
                "transfer": transfer_of(trace.charts[views[1].name]) if active is not None and len(views) > 1 else None,
            }
            for trace in traces
        },
    }


def _iteration_document(trace: Trace, index: int) -> dict[str, Any]:
    activity = trace.activities[index]
    return {
        "iteration": index + 1,
        "metrics": {metric.name: block_value(metric, trace, index) for metric in trace.case.metrics},
        "belief": None if activity is None else activity.belief,
        "detected": None if activity is None else np.flatnonzero(activity.detected),
    }


def block_value(metric: Metric, trace: Trace, index: int) -> float | None:
    """A metric on the traced block alone, after iteration `index` + 1."""
    top, bottom = trace.counts[index, trace.case.metrics.index(metric)].tolist()
    if not bottom or (metric.kind == "decibels" and top <= 0):
        return None
    return 10 * math.log10(top / bottom) if metric.kind == "decibels" else top / bottom


def describe(metric: Metric, interval: Interval, *, limits: bool = True) -> str:
    """A measurement for people, with its band. A rate with no events says how many trials it had, and is never 0."""
    if interval.value is None:
        return "–"
    if metric.kind == "rate" and not interval.events:
        return f"none in {interval.trials:,}"
    return number_text(metric, interval.value) + (f" {_limits(metric, interval, *interval.band)}" * limits).rstrip()


def describe_fully(metric: Metric, interval: Interval) -> str:
    """With the counts and the guarantee, for a hover."""
    text = describe(metric, interval)
    if metric.kind != "rate" or interval.value is None:
        return text
    counts = f", {interval.events:,} in {interval.trials:,}" * bool(interval.events)
    return f"{text}{counts}; guarantee {_limits(metric, interval, interval.low, interval.high)}"


def _limits(metric: Metric, interval: Interval, low: float | None, high: float | None) -> str:
    if low is None or interval.value is None:
        return ""
    negligible = metric.kind == "rate" and low <= 1e-6 * interval.value  # not 2.2e-308
    return f"[{0 if negligible else number_text(metric, low)}, {number_text(metric, high)}]"


def number_text(metric: Metric, value: float | None) -> str:
    if value is None:
        return "–"
    if metric.kind != "rate":
        return f"{value:.1f}" if metric.kind == "decibels" else f"{value:.4g}"
    return f"{value:.3f}" if value >= 0.01 or not value else f"{value:.1e}".replace("e-0", "e-")


def describe_difference(difference: Difference | None) -> str:
    if difference is None:
        return "–"
    value, low, high = (f"{each:+.2g}" for each in (difference.value, difference.band_low, difference.band_high))
    return f"{value} [{low}, {high}]".replace("e-0", "e-")


def describe_sign_test(difference: Difference) -> str:
    return (
        f"It made fewer errors in {difference.better:,} and more in {difference.worse:,} of the same "
        f"{difference.blocks:,} blocks. The sign test gives p = {difference.p_value:.1g}."
    )


def summary(result: ResultSet) -> list[list[object]]:
    """A table to read: its heading, and a line for each row."""
    experiment = result.experiment
    metrics = experiment.system.metrics
    heads = [f"{metric.name} [95 %]" if metric == experiment.metric else metric.name for metric in metrics]
    paired = len(experiment.receivers) > 1
    heads += [f"{metrics[0].name} - {experiment.receivers[0]}'s [95 %]", "verdict"] * paired
    lines: list[list[object]] = [[*experiment.sweep, "receiver", *heads, "blocks", "failed", "ms/block", "stopped by"]]
    for row, baseline in result.with_baselines():
        tally, seconds = row.tally, row.tally.seconds_per_block()
        values = [
            describe(metric, tally.interval(metric), limits=metric == experiment.metric)
            if metric in tally.metrics
            else "–"
            for metric in metrics
        ]
        difference = compare(tally, baseline.tally) if baseline else None
        values += [describe_difference(difference), difference.verdict if difference else "–"] * paired
        time = "–" if seconds is None else f"{seconds * 1e3:.3g}"
        stopped_by = row.stopped_by or "interrupted"
        lines.append([*row.point.values(), row.receiver, *values, tally.blocks, tally.failed_blocks, time, stopped_by])
    return lines
