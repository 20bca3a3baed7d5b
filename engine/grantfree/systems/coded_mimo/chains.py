"""A detector, a channel estimator and an equaliser, put in a row. `loops.py` runs such a chain with the decoder."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from grantfree import stages
from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.stages import ChannelFit, Detection, SoftSymbols
from grantfree.stages.choices import KINDS
from grantfree.systems.coded_mimo.block import Observation
from grantfree.systems.coded_mimo.settings import Covariance, Custom, Hybrid, Separate

Estimator: TypeAlias = Callable[[Observation, Mask, "Found"], ChannelFit]

_SWEEPS_IN_A_LOOP = 15  # later rounds make up for the rest
_LINEAR = {"matched-filter": stages.matched_filter, "zero-forcing": stages.zero_forcing, "mmse": stages.mmse}


@dataclass(frozen=True, kw_only=True)
class Found(Detection):
    """A detection with nothing left out but, perhaps, the channels."""

    powers: Reals = field()
    belief: Reals = field()

    @property
    def noise(self) -> float:
        """With the users who are not detected."""
        return 1 + float(self.powers[~self.detected].sum())


@dataclass(frozen=True)
class Chain:
    detector: Callable[[Complexes, Complexes, Reals, Reals], Detection]
    estimator: Estimator | None
    """One on the pilots, or None for the data-aided one."""
    equaliser: Callable[..., SoftSymbols] = stages.mmse
    takes_llrs: bool = False
    """Whether the equaliser is also given what the decoder knows of the bits."""
    printed_llrs: bool = False
    require_codeword: bool = True

    @property
    def keeps_channels(self) -> bool:
        """Whether the detector's channels are the answer, those of the undetected users too."""
        return self.estimator is _own

    def detect(self, block: Observation, prior: Reals) -> Found:
        return self.detect_in(block.received_pilots, block.pilots, block.gains, prior)

    def detect_in(self, received: Complexes, pilots: Complexes, gains: Reals, prior: Reals) -> Found:
        found = self.detector(received, pilots, gains, prior)
        powers = gains * found.detected if found.powers is None else found.powers
        belief = found.detected * 1.0 if found.belief is None else found.belief
        return Found(found.score, found.threshold, powers=powers, fit=found.fit, belief=belief, steps=found.steps)


def of_si_aided(settings: Separate) -> Chain:
    return _as_set(Chain(_amp(settings), _own), settings)


def of_covariance(settings: Covariance) -> Chain:
    detector = partial(stages.covariance, threshold=settings.threshold, sweeps=settings.sweeps)
    return _as_set(Chain(detector, partial(_from_pilots, stages.lmmse)), settings)


def of_hybrid(settings: Hybrid) -> Chain:
    return Chain(partial(stages.covariance, threshold=settings.share_threshold, sweeps=_SWEEPS_IN_A_LOOP), None)


def chosen(settings: Custom, modulation: str) -> Chain:
    own: dict[str, Any] = {kind: each.find(getattr(settings, kind)) for kind, each in KINDS.items()}
    added = {kind: stage.bound_to(settings) for kind, stage in own.items() if stage}
    on_pilots = partial(_from_pilots, added.get("estimator", stages.lmmse))
    propagation = partial(stages.expectation_propagation, modulation=modulation)
    equaliser = added.get("equaliser") or _LINEAR.get(settings.equaliser, propagation)
    chain = Chain(
        added.get("detector") or _detector(settings),
        {"own": _own, "data-aided": None}.get(settings.estimator, on_pilots),
        equaliser,
        takes_llrs=equaliser is propagation,
    )
    return _as_set(chain, settings)


def _as_set(chain: Chain, settings: Separate | Covariance) -> Chain:
    printed = settings.llrs == "printed" and chain.equaliser is stages.mmse
    return replace(chain, printed_llrs=printed, require_codeword=settings.require_codeword)


def _detector(settings: Custom) -> Callable[..., Detection]:
    detects_again = settings.estimator == "data-aided" and settings.feedback in ("cancellation", "soft-symbols")
    match settings.detector:
        case "amp":
            return _amp(settings)
        case "covariance":
            return (of_hybrid(settings) if detects_again else of_covariance(settings)).detector
        case "lasso":
            return partial(stages.lasso, threshold=settings.row_threshold, regularisation=settings.regularisation)
    return partial(stages.greedy, threshold=settings.share_threshold if detects_again else settings.threshold)


def _amp(settings: Separate) -> Callable[..., Detection]:
    return partial(
        stages.amp,
        threshold=settings.threshold,
        per_antenna=settings.amp == "per-antenna",
        damping=settings.damping,
        iterations=settings.inner_iterations,
        tolerance=settings.schedule.tolerance,
        stop_rule="paper" if settings.stop_rule == "paper" else "residual",
        residual_floor=settings.residual_floor,
    )


def _own(block: Observation, users: Mask, found: Found) -> ChannelFit:
    """A detector that estimates only powers has its channels from them."""
    if found.fit is not None:
        return ChannelFit(found.fit.channels[users], found.fit.variance[users])
    heard = users | (found.powers > 0)
    fit = stages.lmmse(block.received_pilots, block.pilots[heard], found.powers[heard])
    return ChannelFit(fit.channels[users[heard]], fit.variance[users[heard]])


def _from_pilots(estimate: Callable[..., ChannelFit], block: Observation, users: Mask, _: Found) -> ChannelFit:
    return estimate(block.received_pilots, block.pilots[users], block.gains[users])


def everyones(block: Observation, users: Mask, channels: Complexes) -> Complexes:
    """[users, antennas], with zeros for the others."""
    whole = np.zeros((block.users, channels.shape[1]), np.complex64)
    whole[users] = channels
    return whole
