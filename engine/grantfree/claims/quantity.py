"""A number that simulations give, declared as data. Claims and lessons say what they are about in these terms.

    receiver = "turbo"
    metric = "bler"              # any of the receiver's, or "time" for its milliseconds a block
    set = { snr_db = 2 }         # changes to the experiment
    blocks = 400
    stop = { error_blocks = 20 } # other rules, which may end a point sooner
    iteration = 2                # as if the receiver had stopped there
    theory = "state evolution"   # that theory's prediction, not the simulation
    probe = "inner_iterations"   # a function of `probes.py`, instead of a metric

With `along`, it is the value of that parameter at which the metric crosses `target`. List the values from the side
where the metric is below the target. A point stops early once its interval is within ±25 %:

    along = { active_users = [60, 70, 80] }
    target = 1e-3

With `minus` or `over`, it is the difference from, or the ratio to, a second quantity, which differs as stated:

    minus = { receiver = "separate", along = { active_users = [30, 40, 50] } }
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from grantfree.base.errors import InputError, unknown
from grantfree.claims.probes import PROBES, probe
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.results.result import ResultSet, Row
from grantfree.statistics.crossing import crossing
from grantfree.statistics.intervals import Interval

KEYS = (
    "receiver",
    "metric",
    "set",
    "blocks",
    "stop",
    "iteration",
    "theory",
    "probe",
    "along",
    "target",
    "minus",
    "over",
)
_FEWEST_BLOCKS = 4


@dataclass(frozen=True)
class Quantity:
    experiment: ExperimentPlan
    timed: bool = False
    """It is a time or a probe's value, and so no point on a plot of the experiment's metric."""
    iteration: int = 0
    theory: str = ""
    target: float | None = None
    other: Self | None = None
    divides: bool = False
    probe: str = ""

    @classmethod
    def of(cls, base: ExperimentPlan, fields: Mapping[str, Any]) -> Self:
        if wrong := [key for key in fields if key not in KEYS]:
            raise unknown("key", wrong[0], KEYS)
        if ("along" in fields) != ("target" in fields):
            raise InputError("along and target go together.")
        if "probe" in fields and fields["probe"] not in PROBES:
            raise unknown("probe", fields["probe"], PROBES)
        metric = fields.get("metric", base.system.metrics[0].name)
        experiment = (
            base.with_receivers([fields.get("receiver", base.receivers[0])])
            .with_values(fields.get("set", {}))
            .with_sweep(fields.get("along", {}))
            .with_show({"against": "sweep"} | ({} if metric == "time" else {"metric": metric}))
            .with_blocks(1 if "theory" in fields else fields.get("blocks", 100))
        )
        if "along" in fields and experiment.metric.kind == "rate":
            experiment = experiment.with_stop({"relative_width": 0.5})
        experiment, other = experiment.with_stop(fields.get("stop", {})), None
        if changes := fields.get("minus", fields.get("over")):
            own = {key: value for key, value in fields.items() if key not in ("minus", "over")}
            other = cls.of(base, own | changes | {"set": own.get("set", {}) | changes.get("set", {})})
        details = fields.get("iteration", 0), fields.get("theory", ""), fields.get("target")
        timed = metric == "time" or "probe" in fields
        return cls(experiment, timed, *details, other, "over" in fields, fields.get("probe", ""))

    def scaled(self, share: float) -> Self:
        """With this share of the blocks."""
        blocks = int(self.experiment.stop["max_blocks"])
        experiment = self.experiment.with_stop({"max_blocks": max(round(share * blocks), min(blocks, _FEWEST_BLOCKS))})
        return replace(self, experiment=experiment, other=self.other and self.other.scaled(share))

    @property
    def experiments(self) -> list[ExperimentPlan]:
        return [*([] if self.probe else [self.experiment]), *(self.other.experiments if self.other else ())]

    @property
    def probed_blocks(self) -> int:
        """Those that `value` runs itself."""
        return int(self.experiment.stop["max_blocks"]) * bool(self.probe) + (
            self.other.probed_blocks if self.other else 0
        )

    def value(self, results: Sequence[ResultSet]) -> Interval:
        """From the results of `experiments`. Two sides are combined as if independent, which errs wide."""
        if self.probe:
            own = probe(self.probe, self.experiment.cases()[0], int(self.experiment.stop["max_blocks"]))
        else:
            own, results = self._simulated(results[0].rows), results[1:]
        return (_ratio if self.divides else _difference)(own, self.other.value(results)) if self.other else own

    def _simulated(self, rows: Sequence[Row]) -> Interval:
        curve = [self._at(row) for row in rows]
        if self.target is None:
            return curve[0]
        places = [float(*row.point.values()) for row in rows]
        return crossing(places, curve, self.target, log=self.experiment.metric.kind == "rate")

    def _at(self, row: Row) -> Interval:
        if self.timed:
            return row.tally.milliseconds()
        if self.theory:
            if self.theory not in row.predictions:
                raise unknown("theory", self.theory, row.predictions)
            predicted = row.predictions[self.theory].get(self.experiment.metric.name)
            return Interval(predicted, predicted, predicted)
        return row.tally.interval(self.experiment.metric, min(self.iteration, row.tally.iterations) - 1)


def _difference(a: Interval, b: Interval) -> Interval:
    """Newcombe's square-and-add rule, or the plain worst case where one side has limits only."""
    if a.low is None or a.high is None or b.low is None or b.high is None:
        return Interval()
    if a.value is None or b.value is None:
        return Interval(None, a.low - b.high, a.high - b.low)
    value = a.value - b.value
    below, above = math.hypot(a.value - a.low, b.high - b.value), math.hypot(a.high - a.value, b.value - b.low)
    return Interval(value, value - below, value + above)


def _ratio(a: Interval, b: Interval) -> Interval:
    """The same on a log scale, where a rate of 0 has limits only."""
    logs = (
        _mapped(replace(each, value=each.value or None), lambda x: math.log(x) if x > 0 else -math.inf)
        for each in (a, b)
    )
    return _mapped(_difference(*logs), math.exp)


def _mapped(found: Interval, function: Callable[[float], float]) -> Interval:
    value, low, high = (None if part is None else function(part) for part in (found.value, found.low, found.high))
    return Interval(value, low, high)
