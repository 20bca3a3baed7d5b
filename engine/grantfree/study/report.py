"""Results and traces in the forms that scripts read."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, fields, is_dataclass
from typing import Any

import numpy as np

from grantfree.base.version import __version__
from grantfree.model import Metric
from grantfree.study.documents import FORMAT, to_document
from grantfree.study.experiment import Experiment
from grantfree.study.intervals import Interval
from grantfree.study.result import Result, Row
from grantfree.study.trace import Trace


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


def _heading(experiment: Experiment) -> dict[str, Any]:
    return {"format": FORMAT, "version": __version__, "experiment": to_document(experiment)}


def result_document(result: Result) -> dict[str, Any]:
    return _heading(result.experiment) | {"rows": [_row_document(row) for row in result.rows]}


def result_json(result: Result) -> str:
    return to_json(result_document(result)) + "\n"


def _row_document(row: Row) -> dict[str, Any]:
    tally = row.tally
    return {
        "receiver": row.receiver,
        "point": dict(row.point),
        "blocks": tally.blocks,
        "failed_blocks": tally.failed_blocks,
        "stopped_by": row.stopped_by or "interrupted",
        "seconds_per_block": tally.seconds_per_block(),
        "metrics": {metric.name: _interval_document(metric, tally.interval(metric)) for metric in tally.metrics},
    } | ({"theory": {label: dict(values) for label, values in row.predictions.items()}} if row.predictions else {})


def _interval_document(metric: Metric, interval: Interval) -> dict[str, Any]:
    return {name: value for name, value in asdict(interval).items() if name in _parts(metric)}


def _parts(metric: Metric) -> tuple[str, ...]:
    return ("value", "low", "high", "events", "trials") if metric.kind == "rate" else ("value", "low", "high")


def result_records(result: Result) -> list[dict[str, Any]]:
    """One flat record a row, all with the same keys."""
    records = []
    for row in result.rows:
        document = _row_document(row)
        record = {"receiver": row.receiver, **row.point}
        record |= {name: document[name] for name in ("blocks", "failed_blocks", "stopped_by", "seconds_per_block")}
        for metric in result.experiment.system.metrics:
            for part in _parts(metric):
                column = metric.name if part == "value" else f"{metric.name}_{part}"
                record[column] = document["metrics"].get(metric.name, {}).get(part)
        records.append(record)
    return records


def result_csv(result: Result) -> str:
    """A header and one line a row. The last two columns make the file stand alone."""
    origin = {"version": __version__, "experiment": to_json(to_document(result.experiment))}
    records = [record | {"seed": result.experiment.seed} | origin for record in result_records(result)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(records[0] if records else ())
    writer.writerows([_as_text_in_a_spreadsheet(cell) for cell in record.values()] for record in records)
    return text.getvalue()


def _as_text_in_a_spreadsheet(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def trace_document(experiment: Experiment, traces: Sequence[Trace]) -> dict[str, Any]:
    active = traces[0].active
    return _heading(experiment) | {
        "block": traces[0].block,
        "active": None if active is None else np.flatnonzero(active),
        "receivers": {
            trace.case.receiver: {
                "failed": bool(trace.failure),
                "iterations": [_iteration_document(trace, index) for index in range(trace.iterations)],
                "views": dict(trace.charts),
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
    """A measurement for people: a rate with no events is an upper bound, never 0."""
    if interval.value is None:
        return "–"
    if metric.kind == "rate" and not interval.events:
        return f"< {number_text(metric, interval.high)}"
    text = number_text(metric, interval.value)
    if not limits or interval.low is None:
        return text
    return f"{text} [{number_text(metric, interval.low)}, {number_text(metric, interval.high)}]"


def number_text(metric: Metric, value: float | None) -> str:
    if value is None:
        return "–"
    if metric.kind != "rate":
        return f"{value:.1f}" if metric.kind == "decibels" else f"{value:.4g}"
    return f"{value:.3f}" if value >= 0.01 or not value else f"{value:.1e}".replace("e-0", "e-")


def describe_difference(difference: Interval | None) -> str:
    if difference is None:
        return "–"
    value, low, high = (f"{each:+.2g}" for each in (difference.value, difference.low, difference.high))
    return f"{value} [{low}, {high}]".replace("e-0", "e-")
