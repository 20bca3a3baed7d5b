"""Activity detectors: who has sent a pilot?

Each takes `received` [time, antennas] and everyone's `pilots` [users, time]. `gains` is each user's mean received power
if it is active, and `prior` its probability of being so. Both are [users], or one number for all. `noise` is the
variance at one antenna.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.base.errors import InputError
from grantfree.inference.amp import Schedule, per_antenna_amp, pooled_amp
from grantfree.inference.covariance import estimate_powers
from grantfree.inference.lasso import group_lasso
from grantfree.inference.linear import lmmse_channels
from grantfree.phy.signals import power
from grantfree.stages.estimators import ChannelFit
from grantfree.stages.shapes import Shapes, positive

PATROL = 6
_ADMM_PENALTY = 4  # times λ over a typical row's norm
_SPARE_PICKS = 1.5  # times the expected number of users: the last fit weeds out the wrong ones


@dataclass(frozen=True)
class Detection:
    """A detector's answer. Only `score` and `threshold` are needed."""

    score: Reals
    """What the decision rests on, [users]."""
    threshold: float
    """A user is declared active from this score on."""
    _: KW_ONLY
    powers: Reals | None = None
    """Each user's estimated received power, [users]. That of the undetected is counted as noise."""
    fit: ChannelFit | None = None
    """Everyone's channels, if the detector estimates them on its way."""
    belief: Reals | None = None
    """How sure it is that each user is active, from 0 to 1, [users]."""
    steps: Sequence[Reals] = field(default=(), repr=False)
    """The score after each earlier iteration."""

    @property
    def detected(self) -> Mask:
        return self.score >= self.threshold


def amp(
    received: ArrayLike,
    pilots: ArrayLike,
    gains: ArrayLike,
    prior: ArrayLike,
    *,
    noise: float = 1.0,
    threshold: float = 0.4,
    per_antenna: bool = False,
    damping: float = 0.6,
    iterations: int = 100,
    tolerance: float = 0.01,
    stop_rule: Literal["residual", "paper"] = "residual",
    residual_floor: bool = True,
) -> Detection:
    """Approximate message passing with a Bernoulli–Gaussian prior. The score is the log-odds of activity.

    `threshold` is a probability. The other options are the settings of the `separate` receiver of `coded-mimo`.
    """
    received, pilots, gains, prior = _checked(received, pilots, gains, prior, noise)
    limits = positive("damping", damping), _count("iterations", iterations), tolerance
    schedule = Schedule(*limits, watch_output=stop_rule == "paper", patrol=PATROL, residual_floor=residual_floor)
    found = (per_antenna_amp if per_antenna else pooled_amp)(received, pilots, gains, prior, schedule)
    powers, fit = (found.power + found.variance) * noise, _fit(found.mean, found.variance, noise)
    limit = float(logit(threshold))
    return Detection(found.log_odds, limit, powers=powers, fit=fit, belief=found.activity, steps=found.steps)


def covariance(
    received: ArrayLike,
    pilots: ArrayLike,
    gains: ArrayLike,
    prior: ArrayLike = 0.5,
    *,
    noise: float = 1.0,
    threshold: float = 0.4,
    sweeps: int = 30,
) -> Detection:
    """The maximum-likelihood powers, given the sample covariance. The score is a user's share of its gain.

    It uses `prior` only where that is 1, and holds such a user at its gain.
    """
    received, pilots, gains, prior = _checked(received, pilots, gains, prior, noise)
    powers = estimate_powers(received, pilots, gains, _count("sweeps", sweeps), certain=prior == 1)
    return _by_share(powers, gains, threshold, noise)


def lasso(
    received: ArrayLike,
    pilots: ArrayLike,
    gains: ArrayLike,
    prior: ArrayLike = 0.5,
    *,
    noise: float = 1.0,
    threshold: float = 0.06,
    regularisation: float = 0.6,
    iterations: int = 100,
) -> Detection:
    """The group LASSO, solved by ADMM. The score is the power of a user's row, as a share of its gain.

    The rows' norms are weighted by `regularisation` times the norm of a pilot's correlation with the noise. The row of
    a user whose `prior` is 1 costs nothing.
    """
    received, pilots, gains, prior = _checked(received, pilots, gains, prior, noise)
    weight = positive("regularisation", regularisation) * np.sqrt(received.size)
    penalty = _ADMM_PENALTY * weight / np.sqrt(received.shape[1] * gains.mean())
    rows = group_lasso(received, pilots, weight * (prior < 1), penalty, _count("iterations", iterations))
    return _by_share(power(rows).mean(axis=1), gains, threshold, noise, _fit(rows, np.zeros(len(rows)), noise))


def greedy(
    received: ArrayLike,
    pilots: ArrayLike,
    gains: ArrayLike,
    prior: ArrayLike,
    *,
    noise: float = 1.0,
    threshold: float = 0.4,
) -> Detection:
    """A matching pursuit: it adds the user who raises the posterior probability most, for as long as one does.

    The score is the power of a picked user's channel, fitted together with the others', as a share of its gain.
    """
    received, pilots, gains, prior = _checked(received, pilots, gains, prior, noise)
    # With Σ the covariance of the noise and the users picked so far: pᴴΣ⁻¹, pᴴΣ⁻¹p and pᴴΣ⁻¹Y for every pilot p.
    filters = pilots.conj().astype(np.complex128)
    exposure, heard = power(filters).sum(axis=1), filters @ received
    picked, odds = np.zeros(len(pilots), bool), logit(prior)
    for _ in range(min(len(pilots), int(_SPARE_PICKS * prior.sum()) + 1)):
        weights = gains / (1 + gains * exposure)
        merit = odds + weights * power(heard).sum(axis=1) - received.shape[1] * np.log1p(gains * exposure)
        merit[picked] = -np.inf
        if merit[best := np.argmax(merit)] <= 0:
            break
        overlap = filters @ pilots[best]
        exposure = np.maximum(exposure - weights[best] * power(overlap), 0)
        filters -= np.outer(weights[best] * overlap, filters[best])
        heard -= np.outer(weights[best] * overlap, heard[best])
        picked[best] = True
    channels, variance = np.zeros(heard.shape, np.complex64), np.zeros(len(pilots))
    channels[picked], variance[picked] = lmmse_channels(received, pilots[picked], gains[picked])
    return _by_share(power(channels).mean(axis=1), gains, threshold, noise, _fit(channels, variance, noise))


def _checked(
    received: ArrayLike, pilots: ArrayLike, gains: ArrayLike, prior: ArrayLike, noise: float
) -> tuple[Complexes, Complexes, Reals, Reals]:
    """In units of the noise."""
    shapes, noise = Shapes(), positive("noise", noise)
    heard = shapes.complexes("received", received, "time", "antennas")
    sent = shapes.complexes("pilots", pilots, "users", "time")
    powers = shapes.reals("gains", gains, "users")
    if not (powers.size and powers.all()):
        raise InputError("There must be at least one user, and every gain must be above 0.")
    return _scaled(heard, noise**-0.5), sent, powers / noise, shapes.reals("prior", prior, "users", most=1)


def _count(name: str, given: int) -> int:
    return max(round(positive(name, given)), 1)


def _scaled(signal: Complexes, factor: float) -> Complexes:
    return signal if factor == 1 else signal * np.float32(factor)


def _fit(channels: Complexes, variance: Reals, noise: float) -> ChannelFit:
    return ChannelFit(_scaled(channels, noise**0.5), variance * noise)


def _by_share(powers: Reals, gains: Reals, threshold: float, noise: float, fit: ChannelFit | None = None) -> Detection:
    return Detection(powers / gains, threshold, powers=powers * noise, fit=fit, belief=np.minimum(powers / gains, 1))
