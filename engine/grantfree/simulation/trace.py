"""Look inside one block, and run the analyses that stand beside a simulation."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from grantfree.base.arrays import Mask, Reals
from grantfree.experiments.case import Case
from grantfree.model import Activity, Chart, Mark, Replay, Streams
from grantfree.model.parameters import Spec
from grantfree.simulation.attempt import Attempt
from grantfree.simulation.simulate import attempt_case

BLOCK = Spec("integer", 0, "Block", "Which block to look inside.", bounds=(0, 10**9))
Predictions = Mapping[str, Mapping[str, float]]
"""Metrics by the label of the theory that predicts them."""


@dataclass(frozen=True)
class Trace:
    """One receiver on one block, iteration by iteration."""

    case: Case
    block: int
    active: Mask | None
    activities: list[Activity | None]
    counts: Reals
    """[iterations, the case's metrics, numerator and denominator]."""
    charts: Mapping[str, Chart]
    failure: str

    @property
    def iterations(self) -> int:
        return len(self.counts)


def trace(
    case: Case,
    block: int,
    views: Collection[str] | None = None,
    *,
    backdrops: bool = False,
    starting: Callable[[int], object] = int,
) -> Trace:
    """Run one block and draw the named views of it, or all. Their `backdrops` take longer."""
    case.setup()
    starting(block)
    replay, result = _replay(case, block)
    charts = {
        view.name: view.draw(replay).over(tuple(view.backdrop(replay)) if backdrops and view.backdrop else ())
        for view in case.system.views
        if views is None or view.name in views
    }
    activities = [estimate.activity for estimate in result.estimates]
    return Trace(case, block, replay.truth.active, activities, result.counts, charts, result.failure)


def backdrop(case: Case, view_name: str, block: int = 0) -> tuple[Mark, ...]:
    analysis = next(view.backdrop for view in case.system.views if view.name == view_name)
    return tuple(analysis(_replay(case, block)[0])) if analysis else ()


def _replay(case: Case, block: int) -> tuple[Replay[Any, Any, Any, Any], Attempt]:
    system, setup = case.system, case.setup()
    observation, truth = system.draw(setup.scenario, Streams(case.seed, block))
    result = attempt_case(case, setup, block, observation, truth)
    return Replay(setup, observation, truth, result.estimates, block), result


def predict(case: Case) -> Predictions:
    setup = case.setup()
    return {theory.label: dict(theory.predict(setup.scenario, setup.settings)) for theory in setup.receiver.theories}
