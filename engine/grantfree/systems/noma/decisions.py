"""From estimates of y to users, channels and symbols: (10) to (12)."""

import numpy as np
from scipy.special import expit, logit

from grantfree.base.arrays import Complexes, Ints, Mask
from grantfree.model import Activity
from grantfree.phy.channel import power
from grantfree.systems.noma.block import Estimate
from grantfree.systems.noma.messages import Gaussians, Population, Posterior
from grantfree.systems.noma.settings import Amp


def decide(users: Population, observed: Gaussians, posterior: Posterior, settings: Amp) -> Estimate:
    """Only here does the reference symbol pick one of the four rotations."""
    signals = posterior.moments.mean
    channels = signals[0] / users.points[0]
    log_odds = posterior.log_odds.mean(axis=0)
    if settings.activity_rule == "posterior":
        activity = Activity(expit(log_odds), log_odds, float(logit(settings.threshold)))
    else:
        activity = Activity(expit(log_odds), np.abs(channels), settings.magnitude_threshold)
    symbols = demodulate(users, signals[1:], channels, activity.detected)
    return Estimate(activity=activity, channels=channels, symbols=symbols, observed=observed)


def demodulate(users: Population, signals: Complexes, channels: Complexes, detected: Mask) -> Ints:
    """(12): the symbols nearest to y/g, [data slots, users], without dividing by a g that may be zero."""
    chosen = np.flatnonzero(detected)
    symbols = np.zeros(signals.shape, np.uint8)
    symbols[:, chosen] = power(signals[:, chosen] - users.points[:, None, None] * channels[chosen]).argmin(axis=0)
    return symbols
