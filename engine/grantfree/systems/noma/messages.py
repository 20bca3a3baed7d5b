"""What the two modules tell each other.

Arrays have the users on their last axis, and complex numbers as separate planes, so that kernels vectorise.
Slot 0 is the reference slot.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from scipy.special import logit

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.jit import kernel
from grantfree.base.lanes import fast_exp
from grantfree.phy.constellation import Constellation

_F = np.float32
_CERTAIN = 1e20  # log-odds that no evidence can overrule
_SURE = _F(40)  # log-odds past which a probability would only breed denormals, which are slow
_VAGUE = 1e20  # a variance that says nothing


@dataclass(frozen=True)
class Population:
    """What is known about the users before anything is received."""

    activity: float
    """The probability that a user is active."""
    gains: Reals
    """β over the noise, [users]."""
    constellation: Constellation
    """Its first point is the reference symbol."""

    @cached_property
    def log_odds(self) -> float:
        return float(np.clip(logit(self.activity), -_CERTAIN, _CERTAIN))

    @property
    def points(self) -> Complexes:
        return self.constellation.points

    @cached_property
    def inverses(self) -> Complexes:
        return 1 / self.points

    @cached_property
    def quadrant(self) -> Complexes:
        """S₁ of (31): the points from which quarter turns give all the others."""
        return self.points[(self.points.real > 0) & (self.points.imag > 0)]


@dataclass(frozen=True)
class Gaussians:
    """One complex Gaussian for each slot and user."""

    planes: Reals
    """[slots, real part and imaginary part and variance, users], in float32."""

    @classmethod
    def of(cls, mean: Complexes, variance: Reals | float) -> Self:
        planes = np.empty((len(mean), 3, mean.shape[1]), _F)
        planes[:, 0], planes[:, 1], planes[:, 2] = mean.real, mean.imag, variance
        return cls(planes)

    @classmethod
    def vague(cls, slots: int, users: int) -> Self:
        return cls.of(np.zeros((slots, users), np.complex64), _VAGUE)

    @property
    def mean(self) -> Complexes:
        mean = np.empty(self.variance.shape, np.complex64)
        mean.real, mean.imag = self.planes[:, 0], self.planes[:, 1]
        return mean

    @property
    def variance(self) -> Reals:
        return self.planes[:, 2]

    @property
    def power(self) -> Reals:
        """|mean|²."""
        return self.planes[:, 0] ** 2 + self.planes[:, 1] ** 2


@dataclass(frozen=True)
class Posterior:
    """A belief about each effective signal y: zero if the user is idle, and otherwise of this mean and variance."""

    if_active: Gaussians
    log_odds: Reals
    """That the user is active, as each slot sees it, [slots, users]."""

    @cached_property
    def moments(self) -> Gaussians:
        """(21) and (22)."""
        return Gaussians(_weigh(self.if_active.planes, self.log_odds))


Denoiser: TypeAlias = Callable[[Gaussians], Posterior]
"""A prior for y, in the form that SMD needs: from its decoupled observations (r̂, v_r) to the posterior."""


@kernel
def _weigh(if_active: Reals, log_odds: Reals) -> Reals:
    """Each loop writes one row: LLVM will not vectorise one that writes several rows of a three-axis array."""
    slots, _, users = if_active.shape
    moments, active, idle = np.empty_like(if_active), np.empty(users, _F), np.empty(users, _F)
    for t in range(slots):
        for k in range(users):
            odds = fast_exp(min(max(log_odds[t, k], -_SURE), _SURE))
            idle[k] = chance = _F(1) / (_F(1) + odds)
            active[k] = odds * chance if log_odds[t, k] > -_SURE else _F(0)
        for part in range(2):
            for k in range(users):
                moments[t, part, k] = active[k] * if_active[t, part, k]
        for k in range(users):
            real, imag = if_active[t, 0, k], if_active[t, 1, k]
            moments[t, 2, k] = active[k] * (if_active[t, 2, k] + idle[k] * (real * real + imag * imag))
    return moments
