"""Results as JSON, CSV and MATLAB files. Each carries its experiment, seed and version, and the JSON opens again."""

import csv
import io
import json
import struct
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from grantfree.base.errors import InputError, quoted
from grantfree.base.files import blaming, decode, read_bytes
from grantfree.experiments.documents import FORMAT, to_document
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.model import Metric
from grantfree.results.packing import DAMAGE, pack, unpack
from grantfree.results.report import heading, to_json
from grantfree.results.result import ResultSet, Row
from grantfree.results.stand_ins import plugins_described, saved_experiment
from grantfree.statistics.intervals import Interval
from grantfree.statistics.paired import compare

LARGEST_RESULT_FILE = 500_000_000  # bytes
_ABOUT_A_ROW = ("blocks", "failed_blocks", "stopped_by", "seconds_per_block")
_OF_A_DIFFERENCE = ("value", "low", "high", "from", "band_low", "band_high", "better", "worse", "p_value")


def result_document(result: ResultSet) -> dict[str, Any]:
    """`tallies` has the sums behind each row, from which every plot can be drawn again."""
    rows = [_row_document(row, baseline) for row, baseline in result.with_baselines()]
    kept = {"tallies": [pack(row.tally) for row in result.rows], "plugins": plugins_described(result.experiment)}
    return heading(result.experiment, result.version) | {"rows": rows} | kept


def _row_document(row: Row, baseline: Row | None) -> dict[str, Any]:
    tally = row.tally
    document = {
        "receiver": row.receiver,
        "point": dict(row.point),
        "blocks": tally.blocks,
        "failed_blocks": tally.failed_blocks,
        "stopped_by": row.stopped_by or "interrupted",
        "seconds_per_block": tally.seconds_per_block(),
        "metrics": {metric.name: _interval_document(metric, tally.interval(metric)) for metric in tally.metrics},
    }
    if baseline and (found := compare(tally, baseline.tally)):
        document["difference"] = {"from": baseline.receiver, "metric": tally.metrics[0].name} | asdict(found)
    if row.halt:
        document["halt"] = row.halt
    if row.predictions:
        document["theory"] = {label: dict(values) for label, values in row.predictions.items()}
    return document


def _interval_document(metric: Metric, interval: Interval) -> dict[str, Any]:
    return {name: value for name, value in asdict(interval).items() if name in _parts(metric)}


def _parts(metric: Metric) -> tuple[str, ...]:
    return ("value", "low", "high", *(("events", "trials", "band_low", "band_high") * (metric.kind == "rate")))


def result_records(result: ResultSet) -> list[dict[str, Any]]:
    """One flat record a row, all with the same keys."""
    records = []
    for row, baseline in result.with_baselines():
        document = _row_document(row, baseline)
        record = {"receiver": row.receiver, **row.point} | {name: document[name] for name in _ABOUT_A_ROW}
        for metric in result.experiment.system.metrics:
            record |= _columns(metric.name, document["metrics"].get(metric.name, {}), _parts(metric))
        records.append(record | _columns("difference", document.get("difference", {}), _OF_A_DIFFERENCE))
    return records


def _columns(name: str, found: Mapping[str, Any], parts: tuple[str, ...]) -> dict[str, Any]:
    return {name if part == "value" else f"{name}_{part}": found.get(part) for part in parts}


def _origin(result: ResultSet) -> dict[str, Any]:
    experiment = result.experiment
    document = to_json(to_document(experiment))
    return {"title": experiment.title, "seed": experiment.seed, "version": result.version, "experiment": document}


def result_json(result: ResultSet) -> bytes:
    return f"{to_json(result_document(result))}\n".encode()


def result_csv(result: ResultSet) -> bytes:
    """A header and one line a row. The last columns make the file stand alone."""
    return records_csv(result_records(result), result)


def records_csv(records: Sequence[Mapping[str, Any]], result: ResultSet) -> bytes:
    origin = _origin(result)
    records = [{**record, **origin} for record in records]
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(records[0] if records else ())
    writer.writerows([_as_text_in_a_spreadsheet(cell) for cell in record.values()] for record in records)
    return text.getvalue().encode()


def _as_text_in_a_spreadsheet(cell: object) -> object:
    is_formula = isinstance(cell, str) and (cell[:1].isspace() or cell.startswith(("=", "+", "-", "@")))
    return f"'{cell}" if is_formula else cell


def result_mat(result: ResultSet) -> bytes:
    """The CSV's columns as the fields of `rows`, so that `struct2table(rows)` gives the table."""
    records, columns = result_records(result), {}
    for name in records[0] if records else ():
        cells = [record[name] for record in records]
        is_text = any(isinstance(cell, str) for cell in cells)
        column = np.array([str(cell or "") for cell in cells], object) if is_text else np.array(cells, float)
        columns[name.replace(".", "_").replace("-", "_")] = column
    file: Any = io.BytesIO()
    origin = _origin(result)
    title = _mat_text("title", origin.pop("title"))
    scipy.io.savemat(file, {"rows": columns, **origin}, oned_as="column", long_field_names=True)
    return file.getvalue() + title


def _mat_text(name: str, text: str) -> bytes:
    """A variable in UTF-16, as MATLAB writes it. SciPy has only UTF-8, of which Octave reads one byte per letter."""

    def element(kind: int, content: bytes) -> bytes:
        return struct.pack("=II", kind, len(content)) + content + bytes(-len(content) % 8)

    letters = np.array([ord(letter) if ord(letter) < 2**16 else 0xFFFD for letter in text], np.uint16)
    flags, shape = struct.pack("=II", 4, 0), struct.pack("=ii", bool(text), len(text))  # class 4 is text
    return element(
        14, element(6, flags) + element(5, shape) + element(1, name.encode()) + element(17, letters.tobytes())
    )


def read_result(path: Path) -> ResultSet:
    return parse_result(str(path), read_bytes(path, "result file", LARGEST_RESULT_FILE))


def parse_result(name: str, content: bytes) -> ResultSet:
    with blaming(name):
        try:
            document = json.loads(decode(content))
            if document["format"] != FORMAT:
                raise InputError(f"It has format {quoted(document['format'])}, and this version reads format {FORMAT}.")
            if "along" in document:
                raise InputError("It holds a search. Draw it with grantfree show, or lay it over another search.")
            experiment = saved_experiment(document["experiment"], document.get("plugins", {}))
            rows = [_row(experiment, *pair) for pair in zip(document["rows"], document["tallies"], strict=True)]
            return ResultSet(experiment, rows, str(document["version"]))
        except InputError:
            raise
        except (RecursionError, *DAMAGE) as error:
            raise InputError(f"It is not a whole result file in JSON ({type(error).__name__}: {error}).") from None


def _row(experiment: ExperimentPlan, row: Mapping[str, Any], tally: Mapping[str, Any]) -> Row:
    receiver = experiment.receivers[experiment.receivers.index(row["receiver"])]
    point = {name: values[values.index(row["point"][name])] for name, values in experiment.sweep.items()}
    theory = {
        label: {metric: float(np.nan if value is None else value) for metric, value in values.items()}
        for label, values in row.get("theory", {}).items()
    }
    stopped_by = None if row["stopped_by"] == "interrupted" else str(row["stopped_by"])
    return Row(receiver, point, unpack(tally, experiment.system.metrics), stopped_by, theory, str(row.get("halt", "")))
