"""From estimates of y to users, channels and symbols: (10) to (12)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import expit, logit

from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.base.jit import kernel
from grantfree.model import Activity
from grantfree.systems.noma.block import Estimate
from grantfree.systems.noma.messages import Gaussians, Population, Posterior
from grantfree.systems.noma.settings import Amp


def decide(
    users: Population,
    observed: Gaussians,
    posterior: Posterior,
    settings: Amp,
    steps: Sequence[Reals] = (),
    side_information: Reals | None = None,
) -> Estimate:
    """Only here does the reference symbol pick one of the four rotations."""
    score = belief = _log_odds(posterior)
    if _by_posterior(settings):
        threshold = _logit(settings.threshold)
    else:
        score, threshold = activity_score(users, posterior, settings), settings.magnitude_threshold
    activity = Activity(expit(belief), score, threshold, steps=steps, side_information=side_information)
    moments = posterior.moments.planes
    channels, symbols = np.empty(len(score), np.complex64), np.empty((len(moments) - 1, len(score)), np.uint8)
    _read(moments, users.points, activity.detected, channels, symbols)
    return Estimate(activity=activity, channels=channels, symbols=symbols, observed=observed)


def activity_score(users: Population, posterior: Posterior, settings: Amp) -> Reals:
    """What the threshold is applied to: the log-odds of activity or, as in (10), the size of the channel estimate."""
    if _by_posterior(settings):
        return _log_odds(posterior)
    return np.abs(posterior.moments.mean[0] * users.inverses[0])


def _by_posterior(settings: Amp) -> bool:
    return settings.activity_rule == "posterior"


@lru_cache(maxsize=16)
def _logit(probability: float) -> float:
    return float(logit(probability))


def _log_odds(posterior: Posterior) -> Reals:
    _average(posterior.log_odds, log_odds := np.zeros(posterior.log_odds.shape[1], posterior.log_odds.dtype))
    return log_odds


def demodulate(users: Population, signals: Complexes, channels: Complexes, detected: Mask) -> Ints:
    """(12): the symbols nearest to y/g, [data slots, users], without dividing by a g that may be zero."""
    _nearest(signals, channels, users.points, detected, symbols := np.empty(signals.shape, np.uint8))
    return symbols


@kernel
def _average(rows: Reals, mean: Reals) -> None:
    for row in rows:
        for k in range(len(mean)):
            mean[k] += row[k] / np.float32(len(rows))


@kernel
def _read(moments: Reals, points: Complexes, detected: Mask, channels: Complexes, symbols: Ints) -> None:
    """Fill `channels` from the reference slot, and `symbols` from the others."""
    signals, inverse = np.empty(symbols.shape, np.complex64), np.complex64(1 / points[0])
    for k in range(len(channels)):
        channels[k] = complex(moments[0, 0, k], moments[0, 1, k]) * inverse
        for t in range(len(signals) if detected[k] else 0):
            signals[t, k] = complex(moments[t + 1, 0, k], moments[t + 1, 1, k])
    _nearest(signals, channels, points, detected, symbols)


@kernel
def _nearest(signals: Complexes, channels: Complexes, points: Complexes, detected: Mask, symbols: Ints) -> None:
    symbols.fill(0)
    for k in range(len(channels)):
        for t in range(len(signals) if detected[k] else 0):
            best, least = 0, np.inf
            for j in range(len(points)):
                gap = signals[t, k] - channels[k] * points[j]
                distance = gap.real * gap.real + gap.imag * gap.imag
                best, least = j if distance < least else best, min(distance, least)
            symbols[t, k] = best
