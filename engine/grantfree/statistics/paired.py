"""Is one receiver better than another? They met the same blocks, so each block is its own control."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import bdtr

from grantfree.base.arrays import Reals
from grantfree.statistics.intervals import Moments, rate_interval
from grantfree.statistics.tally import Tally

SIGNIFICANCE = 0.01  # not 0.05, since a page looks again with every new block


@dataclass(frozen=True)
class Difference:
    """One receiver's headline rate minus another's. The limits mean what they do in an `Interval`."""

    value: float
    low: float
    high: float
    band_low: float
    band_high: float
    blocks: int
    """Those that both have met."""
    better: int
    """The blocks in which it made fewer errors than the other."""
    worse: int
    p_value: float
    """Of the exact two-sided sign test on those two counts."""

    @property
    def verdict(self) -> Literal["better", "worse", "mixed", "not yet told apart"]:
        """It is mixed when the receiver that wins most blocks makes no fewer errors in all."""
        if self.p_value >= SIGNIFICANCE:
            return "not yet told apart"
        if self.value * (self.worse - self.better) <= 0:
            return "mixed"
        return "better" if self.value < 0 else "worse"


def compare(first: Tally, second: Tally) -> Difference | None:
    """None if they have no headline rate, or no trials, in common.

    The difference is the rate of errors that only the first made, less that of errors that only the second made.
    Their two intervals are combined by Newcombe's square-and-add rule, so an unseen burst is allowed for here too.
    """
    shorter = min(first, second, key=lambda tally: tally.blocks)
    sums = shorter.sums(shorter.metrics[0])
    if first.metrics[0] != second.metrics[0] or not sums.t:
        return None
    blocks = min(first.recorded_blocks, second.recorded_blocks)
    excess, size = _excess(first, second, blocks), sums.t / sums.blocks
    count = sums.blocks * blocks / shorter.blocks  # of the shared blocks that had any trials

    def rate(own: Reals) -> Reals:
        even = Moments(count, len(own), own.sum(), count * size, float(own @ own), own.sum() * size, count * size**2)
        found = rate_interval(even, np.abs(excess).max(initial=0))
        return np.array([found.value, found.low, found.high, found.band_low, found.band_high])

    more, fewer = rate(excess[excess > 0]), rate(-excess[excess < 0])
    value = float(more[0] - fewer[0])
    low, high, band_low, band_high = (
        value + side * math.hypot(more[own] - more[0], fewer[other] - fewer[0])
        for side, own, other in ((-1, 1, 2), (1, 2, 1), (-1, 3, 4), (1, 4, 3))
    )
    better, worse = int(np.sum(excess < 0)), int(np.sum(excess > 0))
    p_value = min(2 * float(bdtr(min(better, worse), better + worse, 0.5)), 1.0)
    return Difference(value, low, high, band_low, band_high, blocks, better, worse, p_value)


def _excess(first: Tally, second: Tally, shared: int) -> Reals:
    """How many more errors the first made, in each of the first `shared` blocks in which either made any."""
    blocks, errors = np.hstack([first.errors, second.errors * [[1], [-1]]])
    _, position = np.unique(blocks[blocks < shared], return_inverse=True)
    return np.bincount(position, errors[blocks < shared]).astype(float)


def winner(tallies: Mapping[str, Tally]) -> str | None:
    """The receiver that is better than each of the others, if there is one."""
    for name, tally in tallies.items():
        differences = (compare(tally, other) for other in tallies.values() if other is not tally)
        if len(tallies) > 1 and all(each and each.verdict == "better" for each in differences):
            return name
    return None


def next_telling_block(failing: Tally, succeeding: Tally | None, after: int) -> int | None:
    """The next block, wrapping round, in which `failing` makes errors and `succeeding`, if given, makes none."""
    blocks = failing.errors[0]
    if succeeding is not None:
        blocks = np.setdiff1d(blocks[blocks < succeeding.recorded_blocks], succeeding.errors[0])
    return int(blocks[np.searchsorted(blocks, after, side="right") % len(blocks)]) if len(blocks) else None
