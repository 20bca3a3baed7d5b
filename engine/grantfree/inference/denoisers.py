"""Posterior means and variances, from Gaussian evidence in information form.

Evidence that x is about r with variance v is carried as `precision` = 1/v and `linear` = r/v, which stay
finite when there is no evidence at all.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, softmax

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.jit import kernel
from grantfree.base.lanes import fast_exp, fast_tanh
from grantfree.phy.constellation import Constellation
from grantfree.phy.signals import power

SUREST_LOG_ODDS = 1e12
_CERTAIN = 60  # log-odds
_NEGLIGIBLE = 1e-8  # of the noise's power
_F = np.float32
_LEAST_ODDS = _F(np.exp(-40))


@dataclass(frozen=True)
class Channels:
    """A belief about every user's effective channel, which is zero when the user is idle."""

    mean: Complexes
    """[users, antennas]. A row too weak to matter is exactly zero."""
    variance: Reals
    """[users], averaged over the antennas."""
    power: Reals
    """The mean of |mean|² over the antennas, [users]."""
    log_odds: Reals
    """That the user is active, [users]."""
    steps: tuple[Reals, ...] = ()
    """The log-odds after each of the earlier iterations, where an iteration led here."""

    @property
    def activity(self) -> Reals:
        return expit(self.log_odds)


def denoise_rows(linear: Complexes, precision: Reals, gains: Reals, prior_log_odds: Reals) -> Channels:
    """A row is either zero or CN(0, gain) at every antenna, so all antennas vote on its activity together."""
    users = len(linear)
    channels = Channels(np.empty(linear.shape, np.complex64), np.empty(users), np.empty(users), np.empty(users))
    _denoise_rows(
        linear.view(_F), precision, gains, prior_log_odds,
        channels.mean.view(_F), channels.variance, channels.power, channels.log_odds,
    )  # fmt: skip
    return channels


@kernel
def _denoise_rows(
    linear: Reals, precision: Reals, gains: Reals, prior: Reals,
    mean: Reals, variance: Reals, mean_power: Reals, log_odds: Reals,
) -> None:  # fmt: skip
    antennas = linear.shape[1] // 2
    for user in range(len(linear)):
        row = linear[user]
        energy = _F(0)
        for i in range(len(row)):
            energy += row[i] * row[i]
        variance_if_active = gains[user] / (1 + gains[user] * precision[user])
        evidence = variance_if_active * energy - antennas * np.log1p(gains[user] * precision[user])
        log_odds[user] = min(max(prior[user] + evidence, -SUREST_LOG_ODDS), SUREST_LOG_ODDS)
        active = 1.0 if log_odds[user] > 0 else 0.0
        if abs(log_odds[user]) < _CERTAIN:
            active = 1 / (1 + np.exp(-log_odds[user]))
        power_if_active = variance_if_active**2 * energy / antennas
        if active * (variance_if_active + power_if_active) < _NEGLIGIBLE:
            active = 0.0
        variance[user] = active * (variance_if_active + (1 - active) * power_if_active)
        mean_power[user] = active**2 * power_if_active
        scale = _F(active * variance_if_active)
        for i in range(len(row)):
            mean[user, i] = scale * row[i]


def denoise_entries(linear: Complexes, precision: Reals, gains: Reals, prior_log_odds: Reals) -> tuple[Channels, Reals]:
    """Each antenna judges activity alone, and the probabilities are averaged afterwards.

    `precision` is [users, antennas]. Also returns the variance of each entry.
    """
    users, variance = len(linear), np.empty(linear.shape, _F)
    channels = Channels(np.empty(linear.shape, np.complex64), np.empty(users), np.empty(users), np.empty(users))
    _denoise_entries(
        linear.view(_F), precision, gains, prior_log_odds,
        channels.mean.view(_F), variance, channels.variance, channels.power, channels.log_odds,
    )  # fmt: skip
    return channels, variance


@kernel
def _denoise_entries(
    linear: Reals, precision: Reals, gains: Reals, priors: Reals,
    mean: Reals, variance: Reals, mean_variance: Reals, mean_power: Reals, log_odds: Reals,
) -> None:  # fmt: skip
    antennas = precision.shape[1]
    for user in range(len(linear)):
        gain, prior = _F(gains[user]), _F(priors[user])
        sum_active = sum_idle = sum_variance = sum_power = _F(0)
        for m in range(antennas):
            real, imaginary = linear[user, 2 * m], linear[user, 2 * m + 1]
            shrinkage = _F(1) / (_F(1) + gain * _F(precision[user, m]))
            evidence = gain * shrinkage * (real * real + imaginary * imaginary)
            odds = min(max(fast_exp(max(prior + evidence, _F(-40))) * shrinkage, _LEAST_ODDS), _F(1) / _LEAST_ODDS)
            idle = _F(1) / (_F(1) + odds)
            active = odds * idle
            scale = active * gain * shrinkage
            mean[user, 2 * m], mean[user, 2 * m + 1] = scale * real, scale * imaginary
            variance[user, m] = spread = scale * (_F(1) + idle * evidence)
            sum_active += active
            sum_idle += idle
            sum_variance += spread
            sum_power += scale * active * evidence
        mean_variance[user], mean_power[user] = sum_variance / antennas, sum_power / antennas
        log_odds[user] = np.log(sum_active / sum_idle)


def log_odds_of(probability: Reals) -> Reals:
    """Infinite at 0 and 1, so that no evidence can overrule a certainty."""
    return logit(probability.astype(np.float64))


def symbol_posterior(
    constellation: Constellation, seen: Complexes, variance: Reals, priors: Reals
) -> tuple[Complexes, Reals]:
    """The mean and variance of symbols [users, time] that are `seen` in Gaussian noise, given their bits' LLRs."""
    precision = np.broadcast_to(1 / variance, seen.shape).astype(_F, order="C")
    if constellation.bits_per_symbol in (2, 4):
        return QamDenoiser(constellation, priors)(seen * precision, precision)
    weights = -power(seen[..., None] - constellation.points) * precision[..., None]
    weights -= priors.reshape(*seen.shape, constellation.bits_per_symbol) @ constellation.labels.T
    weights = softmax(weights, axis=-1)
    mean = weights @ constellation.points
    return mean, np.maximum(weights @ power(constellation.points) - power(mean), 0)


class QamDenoiser:
    """For QPSK or 16-QAM symbols whose bits have the prior LLRs [users, bits]. The two axes are independent."""

    def __init__(self, constellation: Constellation, priors: Reals) -> None:
        bits_per_axis = constellation.bits_per_symbol // 2
        self._kernel = {2: _denoise_qpsk, 4: _denoise_16qam}[constellation.bits_per_symbol]
        by_axis = priors.reshape(len(priors), priors.shape[1] // bits_per_axis, bits_per_axis)
        self._priors = np.ascontiguousarray(by_axis.transpose(0, 2, 1), _F)

    def __call__(self, linear: Complexes, precision: Reals) -> tuple[Complexes, Reals]:
        """The mean and variance of each symbol, all [users, time]."""
        mean, variance = np.empty_like(linear), np.empty_like(precision)
        self._kernel(linear.view(_F), precision, self._priors, mean.view(_F), variance)
        return mean, variance


@kernel
def _denoise_qpsk(linear: Reals, _: Reals, priors: Reals, mean: Reals, variance: Reals) -> None:
    level = _F(np.sqrt(0.5))
    for user in range(len(linear)):
        for i in range(linear.shape[1]):
            mean[user, i] = level * fast_tanh(_F(2) * level * linear[user, i] + _F(0.5) * priors[user, 0, i])
        for t in range(variance.shape[1]):
            # Rounding leaves 1e-7 of a certain symbol, which a user 80 dB above the noise would magnify.
            unknown = _F(1) - mean[user, 2 * t] ** 2 - mean[user, 2 * t + 1] ** 2
            variance[user, t] = unknown if unknown > _F(3e-7) else _F(0)


@kernel
def _denoise_16qam(linear: Reals, precision: Reals, priors: Reals, mean: Reals, variance: Reals) -> None:
    """On each axis the labels 00, 01, 11 and 10 stand at 3, 1, −1 and −3 steps."""
    step = _F(np.sqrt(0.1))
    outer_cost, spread = np.empty(linear.shape[1], _F), np.empty(linear.shape[1], _F)
    for user in range(len(linear)):
        for t in range(precision.shape[1]):
            outer_cost[2 * t] = outer_cost[2 * t + 1] = _F(0.8) * precision[user, t]
        for i in range(linear.shape[1]):
            pull, sign = _F(2) * step * linear[user, i], _F(0.5) * priors[user, 0, i]
            outer = priors[user, 1, i] - outer_cost[i]
            a, b, c, d = outer + _F(3) * pull + sign, pull + sign, -pull - sign, outer - _F(3) * pull - sign
            peak = max(max(a, b), max(c, d))
            a, b, c, d = fast_exp(a - peak), fast_exp(b - peak), fast_exp(c - peak), fast_exp(d - peak)
            scale = _F(1) / (a + b + c + d)
            m = (_F(3) * (a - d) + b - c) * scale
            mean[user, i] = step * m
            spread[i] = (
                a * (_F(3) - m) ** 2 + b * (_F(1) - m) ** 2 + c * (_F(1) + m) ** 2 + d * (_F(3) + m) ** 2
            ) * scale
        for t in range(precision.shape[1]):
            variance[user, t] = _F(0.1) * (spread[2 * t] + spread[2 * t + 1])
