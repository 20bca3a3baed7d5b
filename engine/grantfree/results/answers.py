"""What a search found, its files, and whether two searches can share a figure."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from grantfree.base.errors import InputError, quoted
from grantfree.base.files import blaming, decode
from grantfree.experiments.documents import FORMAT
from grantfree.experiments.experiment import ExperimentPlan, Point
from grantfree.model import Value
from grantfree.results.files import records_csv, result_document
from grantfree.results.packing import DAMAGE
from grantfree.results.report import heading, to_json
from grantfree.results.result import ResultSet, Row
from grantfree.results.stand_ins import saved_experiment


@dataclass(frozen=True)
class SearchAnswer:
    """Where one receiver's rate crosses the target. None lies beyond the range that was searched."""

    receiver: str
    estimate: float | None = None
    meets: Value | None = None
    """The nearest value tried that is surely below the target."""
    fails: Value | None = None
    """The nearest value tried that is surely above it."""
    low: float | None = None
    high: float | None = None
    """Where the edges of the rate's 95 % band cross. These are drawn."""
    point: Point = field(default_factory=dict)


@dataclass(frozen=True)
class SearchOutcome:
    experiment: ExperimentPlan
    """Its sweep, if it has one, is the figure's horizontal axis."""
    parameter: str
    answers: Sequence[SearchAnswer]
    rows: Sequence[Row] = ()
    """Every point that was tried."""

    @property
    def along(self) -> str:
        return next(iter(self.experiment.sweep), "")

    @property
    def criterion(self) -> str:
        return f"{self.experiment.metric.label} {self.experiment.show.target:g}"

    def tried(self) -> ResultSet:
        if self.along or not self.rows:
            return ResultSet(self.experiment, self.rows)
        values = sorted({row.point[self.parameter] for row in self.rows})
        return ResultSet(self.experiment.with_sweep({self.parameter: values}), self.rows)

    def require_axes_of(self, other: "SearchOutcome") -> None:
        """Raise `InputError` unless a height and a place mean the same in both figures."""
        for (what, own), theirs in zip(self._axes().items(), other._axes().values(), strict=True):
            if own != theirs:
                systems = self.experiment.system_name, other.experiment.system_name
                raise InputError(
                    f"The two searches cannot share a figure, because their {what} differ. "
                    f"In {systems[0]} it is {own}, and in {systems[1]} it is {theirs}."
                )

    def _axes(self) -> dict[str, str]:
        experiment, meaning = self.experiment, self.experiment.meaning
        criterion = f"{experiment.metric.name} at {experiment.show.target!r}"
        return {"horizontal axes": meaning(self.along), "vertical axes": meaning(self.parameter), "targets": criterion}


def search_json(outcome: SearchOutcome) -> bytes:
    """Without a sweep it is also a result file, of the points that were tried."""
    experiment, document = outcome.experiment, result_document(outcome.tried())
    question = {"parameter": outcome.parameter, "metric": experiment.metric.name, "target": experiment.show.target}
    if outcome.along:
        document["along"] = outcome.along
        del document["tallies"]
    return f"{to_json(question | {'answers': [asdict(each) for each in outcome.answers]} | document)}\n".encode()


def search_records(outcome: SearchOutcome) -> list[dict[str, Any]]:
    name, experiment = outcome.parameter, outcome.experiment
    return [
        {"receiver": each.receiver, **each.point, name: each.estimate, f"{name}_low": each.low}
        | {f"{name}_high": each.high, "meets": each.meets, "fails": each.fails}
        | {"metric": experiment.metric.name, "target": experiment.show.target}
        for each in outcome.answers
    ]


def search_csv(outcome: SearchOutcome) -> bytes:
    return records_csv(search_records(outcome), outcome.tried())


SEARCH_FORMATS = {"csv": search_csv, "json": search_json}


def search_about(outcome: SearchOutcome) -> str:
    """For a figure's metadata."""
    return to_json(heading(outcome.experiment) | {"parameter": outcome.parameter})


def parse_search(name: str, content: bytes) -> SearchOutcome | None:
    """The answers in the JSON of a search with a sweep. None for any other file."""
    with blaming(name):
        try:
            document = json.loads(decode(content))
        except (ValueError, RecursionError, InputError):
            return None
        if not (isinstance(document, dict) and "along" in document):
            return None
        try:
            if document["format"] != FORMAT:
                raise InputError(f"It has format {quoted(document['format'])}, and this version reads format {FORMAT}.")
            experiment = saved_experiment(document["experiment"], document.get("plugins", {}))
            answers = [_answer(experiment, document["along"], each) for each in document["answers"]]
            return SearchOutcome(experiment, experiment.lookup(document["parameter"])[0], answers)
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(f"It is not a whole search in JSON ({type(error).__name__}: {error}).") from None


def _answer(experiment: ExperimentPlan, along: str, saved: Mapping[str, Any]) -> SearchAnswer:
    receiver, values = experiment.receivers[experiment.receivers.index(saved["receiver"])], experiment.sweep[along]
    names = "estimate", "meets", "fails", "low", "high"
    numbers: dict[str, Any] = {name: float(saved[name]) for name in names if saved[name] is not None}
    return replace(SearchAnswer(receiver, **numbers), point={along: values[values.index(saved["point"][along])]})
