"""From estimates of y to users, channels and symbols: (10) to (12)."""

import numpy as np
from scipy.special import expit, logit

from grantfree.base.arrays import Complexes, Ints, Mask
from grantfree.base.jit import kernel
from grantfree.model import Activity
from grantfree.systems.noma.block import Estimate
from grantfree.systems.noma.messages import Gaussians, Population, Posterior
from grantfree.systems.noma.settings import Amp


def decide(users: Population, observed: Gaussians, posterior: Posterior, settings: Amp) -> Estimate:
    """Only here does the reference symbol pick one of the four rotations."""
    signals = posterior.moments.mean
    channels = signals[0] * (1 / users.points[0])
    log_odds = posterior.log_odds.sum(axis=0) / len(signals)
    if settings.activity_rule == "posterior":
        activity = Activity(expit(log_odds), log_odds, float(logit(settings.threshold)))
    else:
        activity = Activity(expit(log_odds), np.abs(channels), settings.magnitude_threshold)
    symbols = demodulate(users, signals[1:], channels, activity.detected)
    return Estimate(activity=activity, channels=channels, symbols=symbols, observed=observed)


def demodulate(users: Population, signals: Complexes, channels: Complexes, detected: Mask) -> Ints:
    """(12): the symbols nearest to y/g, [data slots, users], without dividing by a g that may be zero."""
    return _nearest(signals, channels, users.points, detected)


@kernel
def _nearest(signals: Complexes, channels: Complexes, points: Complexes, detected: Mask) -> Ints:
    symbols = np.zeros(signals.shape, np.uint8)
    for k in range(len(channels)):
        for t in range(len(signals) if detected[k] else 0):
            best, least = 0, np.inf
            for j in range(len(points)):
                gap = signals[t, k] - channels[k] * points[j]
                distance = gap.real * gap.real + gap.imag * gap.imag
                best, least = j if distance < least else best, min(distance, least)
            symbols[t, k] = best
    return symbols
