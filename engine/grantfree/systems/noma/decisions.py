"""From estimates of y to users, channels and symbols: (10) to (12)."""

from collections.abc import Sequence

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
        threshold = float(logit(settings.threshold))
    else:
        score, threshold = activity_score(users, posterior, settings), settings.magnitude_threshold
    activity = Activity(expit(belief), score, threshold, steps=steps, side_information=side_information)
    signals = posterior.moments.mean
    channels = signals[0] * users.inverses[0]
    symbols = demodulate(users, signals[1:], channels, activity.detected)
    return Estimate(activity=activity, channels=channels, symbols=symbols, observed=observed)


def activity_score(users: Population, posterior: Posterior, settings: Amp) -> Reals:
    """What the threshold is applied to: the log-odds of activity or, as in (10), the size of the channel estimate."""
    if _by_posterior(settings):
        return _log_odds(posterior)
    return np.abs(posterior.moments.mean[0] * users.inverses[0])


def _by_posterior(settings: Amp) -> bool:
    return settings.activity_rule == "posterior"


def _log_odds(posterior: Posterior) -> Reals:
    log_odds: Reals = posterior.log_odds.sum(axis=0) / len(posterior.log_odds)
    return log_odds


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
