"""What an experiment found."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from grantfree.base.version import __version__
from grantfree.experiments.experiment import ExperimentPlan, Point
from grantfree.simulation.trace import Predictions
from grantfree.statistics.tally import Tally


@dataclass(frozen=True)
class Row:
    """One receiver at one point."""

    receiver: str
    point: Point
    tally: Tally
    stopped_by: str | None
    """The stop rule that ended it, or None while it has not ended."""
    predictions: Predictions = field(default_factory=dict)
    halt: str = ""
    """Why a user's receiver could not go on."""


@dataclass(frozen=True)
class ResultSet:
    experiment: ExperimentPlan
    rows: Sequence[Row]
    version: str = __version__
    """Of grantfree, when it was simulated."""

    def failures(self) -> list[str]:
        """A message for each receiver that failed on some block, or could not go on."""
        failed = {row.receiver: row.tally.failure for row in self.rows if row.tally.failure}
        halts = {row.receiver: row.halt for row in self.rows if row.halt}
        lost = (f"{name} failed on some blocks, which count as lost. {how}" for name, how in failed.items())
        return [*lost, *halts.values()]

    def with_baselines(self) -> list[tuple[Row, Row | None]]:
        """Each row, and the first receiver's at the same point, if it is another receiver's."""
        first = self.experiment.receivers[0]
        baselines = {tuple(row.point.values()): row for row in self.rows if row.receiver == first}
        return [(row, None if row.receiver == first else baselines.get(tuple(row.point.values()))) for row in self.rows]
