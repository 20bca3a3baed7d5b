"""Look inside one block, and run the analyses that stand beside a simulation."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from grantfree.base.arrays import Mask, Reals
from grantfree.model import Activity, Chart, Mark, Replay, Streams
from grantfree.model.parameters import Spec
from grantfree.study.case import Case
from grantfree.study.simulate import attempt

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


def trace(case: Case, block: int, views: Collection[str] | None = None) -> Trace:
    """Run one block and draw the named views of it, or all."""
    system, setup = case.system, case.setup()
    observation, truth = system.draw(setup.scenario, Streams(case.seed, block))
    result = attempt(system, setup, observation, truth)
    replay = Replay(setup, observation, truth, result.estimates)
    charts = {view.name: view.draw(replay) for view in system.views if views is None or view.name in views}
    activities = [estimate.activity for estimate in result.estimates]
    return Trace(case, block, truth.active, activities, result.counts, charts, result.failure)


def backdrop(case: Case, view_name: str) -> tuple[Mark, ...]:
    analysis = next(view.backdrop for view in case.system.views if view.name == view_name)
    return tuple(analysis(case.setup())) if analysis else ()


def predict(case: Case) -> Predictions:
    setup = case.setup()
    return {theory.label: dict(theory.predict(setup.scenario, setup.settings)) for theory in setup.receiver.theories}
