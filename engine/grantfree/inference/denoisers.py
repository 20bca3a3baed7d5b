"""Posterior means and variances, from Gaussian evidence in information form.

Evidence that x is about r with variance v is carried as `precision` = 1/v and `linear` = r/v, which stay
finite when there is no evidence at all.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, softmax

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.jit import inlined, inner, kernel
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
        scale, variance[user], mean_power[user], log_odds[user] = row_posterior(
            float(energy), antennas, precision[user], gains[user], prior[user]
        )
        for i in range(len(row)):
            mean[user, i] = _F(scale) * row[i]


@inlined
def row_posterior(
    energy: float, antennas: int, precision: float, gain: float, prior: float
) -> tuple[float, float, float, float]:
    """From the `energy` of a linear term: what scales it to the mean, the variance, the mean's power, the log-odds."""
    variance_if_active = gain / (1 + gain * precision)
    evidence = variance_if_active * energy - antennas * np.log(1 + gain * precision)
    log_odds = min(max(prior + evidence, -SUREST_LOG_ODDS), SUREST_LOG_ODDS)
    active = 1.0 if log_odds > 0 else 0.0
    if abs(log_odds) < _CERTAIN:
        active = 1 / (1 + np.exp(-log_odds))
    power_if_active = variance_if_active**2 * energy / antennas
    if active * (variance_if_active + power_if_active) < _NEGLIGIBLE:
        active = 0.0
    variance = active * (variance_if_active + (1 - active) * power_if_active)
    return active * variance_if_active, variance, active**2 * power_if_active, log_odds


@kernel
def denoise_entries(
    linear: Complexes, precision: Reals, antennas: int, gains: Reals, priors: Reals,
    mean: Complexes, variance: Reals, summary: Reals,
) -> None:  # fmt: skip
    """Each antenna judges activity alone, and the probabilities are averaged afterwards.

    The matrices are [users, at least antennas]. `summary` gets each user's variance, power and log-odds, as rows.
    """
    axes, means = linear.view(_F), mean.view(_F)
    parts = np.empty((4, len(linear) * antennas), _F)  # in one long row, which vectorises however few the antennas
    for user in range(len(linear)):
        for m in range(antennas):
            at = user * antennas + m
            parts[0, at], parts[1, at], parts[2, at] = gains[user], priors[user], precision[user, m]
            parts[3, at] = axes[user, 2 * m] ** 2 + axes[user, 2 * m + 1] ** 2
    _judge_entries(parts[0], parts[1], parts[2], parts[3])
    for user in range(len(linear)):
        sum_active = sum_idle = sum_variance = sum_power = _F(0)
        for m in range(antennas):
            at = user * antennas + m
            scale, active, idle, evidence = parts[0, at], parts[1, at], parts[2, at], parts[3, at]
            means[user, 2 * m], means[user, 2 * m + 1] = scale * axes[user, 2 * m], scale * axes[user, 2 * m + 1]
            variance[user, m] = spread = scale * (_F(1) + idle * evidence)
            sum_active, sum_idle = sum_active + active, sum_idle + idle
            sum_variance, sum_power = sum_variance + spread, sum_power + scale * active * evidence
        summary[0, user], summary[1, user] = sum_variance / antennas, sum_power / antennas
        summary[2, user] = np.log(sum_active / sum_idle)


@inner
def _judge_entries(gains: Reals, priors: Reals, precision: Reals, energy: Reals) -> None:
    """Overwrites them with what scales an entry, the chances that it is active and idle, and the evidence."""
    for i in range(len(gains)):
        shrinkage = _F(1) / (_F(1) + gains[i] * precision[i])
        evidence = gains[i] * shrinkage * energy[i]
        odds = min(max(fast_exp(max(priors[i] + evidence, _F(-40))) * shrinkage, _LEAST_ODDS), _F(1) / _LEAST_ODDS)
        idle = _F(1) / (_F(1) + odds)
        gains[i], priors[i], precision[i], energy[i] = odds * idle * gains[i] * shrinkage, odds * idle, idle, evidence


def log_odds_of(probability: Reals) -> Reals:
    """Infinite at 0 and 1, so that no evidence can overrule a certainty."""
    return logit(probability.astype(np.float64))


def symbol_posterior(
    constellation: Constellation, seen: Complexes, variance: Reals, priors: Reals
) -> tuple[Complexes, Reals]:
    """The mean and variance of symbols [users, time] that are `seen` in Gaussian noise, given their bits' LLRs."""
    precision = np.broadcast_to(1 / variance, seen.shape).astype(_F, order="C")
    if constellation.bits_per_symbol in (2, 4):
        mean, by_axis = np.empty(seen.shape, np.complex64), np.repeat(precision, 2, axis=1)
        linear, spread = (seen * precision).astype(np.complex64, order="C", copy=False), np.empty_like(by_axis)
        denoise_axes(linear.view(_F), by_axis, priors_by_axis(constellation, priors), mean.view(_F), spread)
        return mean, spread[:, ::2] + spread[:, 1::2]
    weights = -power(seen[..., None] - constellation.points) * precision[..., None]
    weights -= priors.reshape(*seen.shape, constellation.bits_per_symbol) @ constellation.labels.T
    weights = softmax(weights, axis=-1)
    mean = weights @ constellation.points
    return mean, np.maximum(weights @ power(constellation.points) - power(mean), 0)


def priors_by_axis(constellation: Constellation, priors: Reals) -> Reals:
    """The LLRs [users, bits] of QPSK or 16-QAM, as [users, bits on one axis, 2 × time]."""
    bits = constellation.bits_per_symbol // 2
    return np.ascontiguousarray(priors.reshape(len(priors), priors.shape[1] // bits, bits).transpose(0, 2, 1), _F)


@kernel
def denoise_axes(linear: Reals, precision: Reals, priors: Reals, mean: Reals, variance: Reals) -> None:
    """For QPSK or 16-QAM symbols, whose axes are independent. Arrays are [users, at least 2 × time]."""
    for row in range(len(priors)):
        if priors.shape[1] == 1:
            _denoise_qpsk(linear[row], priors[row, 0], mean[row], variance[row])
        else:
            _denoise_16qam(linear[row], precision[row], priors[row, 0], priors[row, 1], mean[row], variance[row])


@inlined
def _denoise_qpsk(linear: Reals, priors: Reals, mean: Reals, variance: Reals) -> None:
    level = _F(np.sqrt(0.5))
    for i in range(len(priors)):
        sign = fast_tanh(_F(2) * level * linear[i] + _F(0.5) * priors[i])
        # Rounding leaves 1e-7 of a certain symbol, which a user 80 dB above the noise would magnify.
        unknown = _F(0.5) * (_F(1) - sign * sign)
        mean[i], variance[i] = level * sign, unknown if unknown > _F(1.5e-7) else _F(0)


@inlined
def _denoise_16qam(linear: Reals, precision: Reals, signs: Reals, sizes: Reals, mean: Reals, variance: Reals) -> None:
    """The labels 00, 01, 11 and 10 stand at 3, 1, −1 and −3 steps."""
    step = _F(np.sqrt(0.1))
    for i in range(len(signs)):
        pull, sign, outer = _F(2) * step * linear[i], _F(0.5) * signs[i], sizes[i] - _F(0.8) * precision[i]
        a, b, c, d = outer + _F(3) * pull + sign, pull + sign, -pull - sign, outer - _F(3) * pull - sign
        peak = max(max(a, b), max(c, d))
        a, b, c, d = fast_exp(a - peak), fast_exp(b - peak), fast_exp(c - peak), fast_exp(d - peak)
        scale = _F(1) / (a + b + c + d)
        m = (_F(3) * (a - d) + b - c) * scale
        spread = a * (_F(3) - m) ** 2 + b * (_F(1) - m) ** 2 + c * (_F(1) + m) ** 2 + d * (_F(3) + m) ** 2
        mean[i], variance[i] = step * m, _F(0.1) * spread * scale
