"""95 % intervals for ratios of sums over blocks.

Users in one block fail together, so the block is the independent unit and a binomial interval over users
would be far too narrow.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from scipy.special import betaincinv, stdtrit

_TAIL = 0.025
_FEWEST_BLOCKS = 20  # fewer tell too little about their spread, and are taken to fail all or nothing
_UNSEEN_EXCESS = 4  # what a mean allows one block not yet seen, over the worst that has been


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

    @property
    def typical_size(self) -> float:
        """The denominator of the block that a typical trial is in."""
        return self.tt / self.t

    def with_block(self, e: float) -> "Moments":
        """With one more block, of the typical size."""
        t = self.typical_size
        return Moments(*(old + new for old, new in zip(self, (1, e > 0, e, t, e * e, e * t, t * t), strict=True)))

    def most_events(self) -> float:
        """The most that any one block can have had, by Samuelson's inequality."""
        count = max(self.blocks_with_events, 1)
        return self.e / count + math.sqrt(max(self.ee - self.e**2 / count, 0) * (count - 1) / count)


@dataclass(frozen=True)
class Interval:
    """A measurement. None stands for what the sample cannot tell.

    For a rate, `low` and `high` are the guarantee, which certifies, and the narrower band is what is drawn.
    """

    value: float | None = None
    low: float | None = None
    high: float | None = None
    events: int | None = None
    trials: int | None = None
    band_low: float | None = None
    band_high: float | None = None

    @property
    def band(self) -> tuple[float | None, float | None]:
        return (self.low, self.high) if self.band_low is None else (self.band_low, self.band_high)


def rate_interval(sums: Moments, worst: float | None = None) -> Interval:
    """Clopper–Pearson limits on the effective sample size (Korn and Graubard).

    Each limit is that of the sample with one more block. For the guarantee that block is wholly clean or wholly
    failed, so when blocks fail all or nothing it is exactly Clopper–Pearson on the count of blocks. For the top of
    the band it has twice the events of the `worst` block seen, or up to three times where that block stands far above
    the mean. With no event seen, nothing is known of a burst's size.
    """
    if sums.t == 0:
        return Interval(events=0, trials=0)
    value, size, few = sums.e / sums.t, sums.typical_size, sums.blocks < _FEWEST_BLOCKS
    worst = sums.most_events() if worst is None else worst
    burst = min(2 * worst + max(worst - 2 * sums.e / sums.blocks, 0), size) or size

    def limits(unseen: float, *, all_or_nothing: bool) -> tuple[float, float]:
        low = _quantile(sums.with_block(0), _TAIL, all_or_nothing) if value > 0 else 0.0
        high = _quantile(sums.with_block(unseen), 1 - _TAIL, all_or_nothing) if value < 1 else 1.0
        return min(low, value), max(high, value)

    (low, high), band = limits(size, all_or_nothing=few), limits(burst, all_or_nothing=False)
    return Interval(value, low, high, round(sums.e), round(sums.t), max(band[0], low), min(band[1], high))


def _quantile(sums: Moments, probability: float, all_or_nothing: bool) -> float:
    rate = sums.e / sums.t
    variance = sums.spread() / sums.t**2
    size = min(rate * (1 - rate) / variance, sums.t) if variance else sums.t
    if all_or_nothing:
        size = sums.t**2 / sums.tt
    return float(betaincinv(rate * size, (1 - rate) * size, probability))


def mean_interval(sums: Moments, worst: float | None = None) -> Interval:
    """For a ratio that is not a rate: Student's, with a top that allows for a block well past the `worst` seen."""
    return _skewed(_student, sums, worst)


def decibel_interval(sums: Moments, worst: float | None = None) -> Interval:
    """The same on a log scale, by the delta method. A ratio of 0 has no value in dB."""
    return _skewed(_student_in_decibels, sums, worst)


def _skewed(interval: Callable[[Moments], Interval], sums: Moments, worst: float | None) -> Interval:
    found = interval(sums)
    if not worst or found.high is None or sums.spread() <= 1e-12 * sums.ee:  # a constant has no tail
        return found
    return replace(found, high=max(found.high, interval(sums.with_block(_UNSEEN_EXCESS * worst)).high or found.high))


def _student(sums: Moments) -> Interval:
    if sums.t == 0:
        return Interval()
    value = sums.e / sums.t
    if sums.blocks < 2:
        return Interval(value)
    error = math.sqrt(sums.spread() * sums.blocks / (sums.blocks - 1)) / sums.t
    margin = float(stdtrit(sums.blocks - 1, 1 - _TAIL)) * error
    return Interval(value, value - margin, value + margin)


def _student_in_decibels(sums: Moments) -> Interval:
    mean = _student(sums)
    if not mean.value:
        return Interval()
    value = 10 * math.log10(mean.value)
    if mean.high is None:
        return Interval(value)
    margin = 10 / math.log(10) * (mean.high / mean.value - 1)
    return Interval(value, value - margin, value + margin)
