"""95 % intervals for ratios of sums over blocks.

Users in one block fail together, so the block is the independent unit and a binomial interval over users
would be far too narrow.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import betaincinv, stdtrit

_TAIL = 0.025
_FEWEST_BLOCKS = 20  # fewer tell too little about their spread, and are taken to fail all or nothing


class Moments(NamedTuple):
    """Sums over the blocks that had any trials, with e the numerator and t the denominator of each."""

    blocks: float
    blocks_with_events: float
    e: float
    t: float
    ee: float
    et: float
    tt: float

    def spread(self) -> float:
        """Σ(e − ratio·t)²."""
        ratio = self.e / self.t
        return max(self.ee - 2 * ratio * self.et + ratio**2 * self.tt, 0.0)


@dataclass(frozen=True)
class Interval:
    """A measurement. None stands for what the sample cannot tell."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    events: int | None = None
    trials: int | None = None


def rate_interval(sums: Moments) -> Interval:
    """Clopper–Pearson limits on the effective sample size (Korn and Graubard).

    The upper limit is that of the sample with one more block, wholly failed, and the lower that of the sample
    with one more, wholly clean. So a burst not yet seen is allowed for, and when blocks fail all or nothing
    these are exactly the Clopper–Pearson limits on the count of blocks.
    """
    if sums.t == 0:
        return Interval(events=0, trials=0)
    value = sums.e / sums.t
    low = _limit(sums, 0.0, _TAIL) if value > 0 else 0.0
    high = _limit(sums, 1.0, 1 - _TAIL) if value < 1 else 1.0
    return Interval(value, min(low, value), max(high, value), round(sums.e), round(sums.t))


def _limit(sums: Moments, unseen_rate: float, probability: float) -> float:
    t = sums.tt / sums.t  # the size of the block that a typical trial is in
    e = unseen_rate * t
    sums = Moments(sums.blocks + 1, 0, sums.e + e, sums.t + t, sums.ee + e * e, sums.et + e * t, sums.tt + t * t)
    rate = sums.e / sums.t
    variance = sums.spread() / sums.t**2
    size = min(rate * (1 - rate) / variance, sums.t) if variance else sums.t
    if sums.blocks <= _FEWEST_BLOCKS:
        size = sums.t**2 / sums.tt
    return float(betaincinv(rate * size, (1 - rate) * size, probability))


def mean_interval(sums: Moments) -> Interval:
    """Student's interval for a ratio that is not a rate."""
    if sums.t == 0:
        return Interval()
    value = sums.e / sums.t
    if sums.blocks < 2:
        return Interval(value)
    error = math.sqrt(sums.spread() * sums.blocks / (sums.blocks - 1)) / sums.t
    margin = float(stdtrit(sums.blocks - 1, 1 - _TAIL)) * error
    return Interval(value, value - margin, value + margin)


def decibel_interval(sums: Moments) -> Interval:
    """The same on a log scale, by the delta method. A ratio of 0 has no value in dB."""
    mean = mean_interval(sums)
    if not mean.value:
        return Interval()
    value = 10 * math.log10(mean.value)
    if mean.high is None:
        return Interval(value)
    margin = 10 / math.log(10) * (mean.high / mean.value - 1)
    return Interval(value, value - margin, value + margin)
