"""What an experiment found."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from grantfree.study.experiment import Experiment, Point
from grantfree.study.tally import Tally
from grantfree.study.trace import Predictions


@dataclass(frozen=True)
class Row:
    """One receiver at one point."""

    receiver: str
    point: Point
    tally: Tally
    stopped_by: str | None
    """The stop rule that ended it, or None while it has not ended."""
    predictions: Predictions = field(default_factory=dict)


@dataclass(frozen=True)
class Result:
    experiment: Experiment
    rows: Sequence[Row]
