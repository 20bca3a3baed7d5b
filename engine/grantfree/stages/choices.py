"""The stages that a receiver can be built from, by name, and those that users add to them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from grantfree.base.arrays import Complexes
from grantfree.base.errors import InputError
from grantfree.model import Parameters, Registry
from grantfree.model.parameters import setting_of
from grantfree.stages.detectors import Detection
from grantfree.stages.equalisers import SoftSymbols
from grantfree.stages.estimators import ChannelFit
from grantfree.stages.shapes import Shapes, numbers


@dataclass(frozen=True)
class UserStage:
    kind: str
    name: str
    help: str
    run: Callable[..., Any]
    """Takes the arguments that all stages of its kind take, and then its settings."""
    settings: type[Parameters]

    def bound_to(self, receivers: Parameters) -> Callable[..., Any]:
        """The stage as a built-in one is called. Its settings stand among those of the receiver that has chosen it."""
        values = ((name, getattr(receivers, setting_of(self.name, name))) for name in self.settings.specs())
        settings = self.settings.checked(tuple(values))

        def run(received: Complexes, rows: Complexes, *more: Any) -> Any:
            (time, antennas), given = received.shape, "what it was given"
            shapes = Shapes(time=(time, given), antennas=(antennas, given), users=(len(rows), given))
            answer = self.run(received, rows, *more, settings)
            try:
                return _CHECKS[self.kind](shapes, answer)
            except InputError as error:
                raise InputError(f"The answer of the {self.kind} {self.name} is wrong: {error}") from None

        return run


def _detection(shapes: Shapes, answer: Any) -> Detection:
    _require(Detection, answer)
    return replace(
        answer,
        score=shapes.matched("score", numbers("score", answer.score, np.float64), "users"),
        threshold=float(shapes.matched("threshold", numbers("threshold", answer.threshold, np.float64))),
        powers=None if answer.powers is None else shapes.reals("powers", answer.powers, "users"),
        fit=None if answer.fit is None else _fit(shapes, answer.fit),
        belief=None if answer.belief is None else shapes.reals("belief", answer.belief, "users", most=1),
    )


def _fit(shapes: Shapes, answer: Any) -> ChannelFit:
    _require(ChannelFit, answer)
    channels = shapes.complexes("channels", answer.channels, "users", "antennas")
    return ChannelFit(channels, shapes.reals("variance", answer.variance, "users"))


def _symbols(shapes: Shapes, answer: Any) -> SoftSymbols:
    _require(SoftSymbols, answer)
    variance = np.maximum(shapes.reals("variance", answer.variance, "users", "time"), 1e-12)
    return SoftSymbols(shapes.complexes("mean", answer.mean, "users", "time"), variance.astype(np.float32))


def _require(kind: type, answer: object) -> None:
    if not isinstance(answer, kind):
        raise InputError(f"it must be a grantfree.stages.{kind.__name__}, not a {type(answer).__name__}.")


def _choices(kind: str, *built_in: str) -> Registry[UserStage | None]:
    return Registry(kind, dict.fromkeys(built_in))


_CHECKS = {"detector": _detection, "estimator": _fit, "equaliser": _symbols}
DETECTORS = _choices("detector", "amp", "covariance", "lasso", "greedy")
ESTIMATORS = _choices("estimator", "own", "lmmse", "data-aided")
EQUALISERS = _choices("equaliser", "matched-filter", "zero-forcing", "mmse", "expectation-propagation")
KINDS = {each.kind: each for each in (DETECTORS, ESTIMATORS, EQUALISERS)}
