"""Is one receiver better than another? They met the same blocks, so each block is its own control."""

import numpy as np

from grantfree.base.arrays import Ints
from grantfree.study.intervals import Interval, Moments, rate_interval
from grantfree.study.tally import Tally


def shared_blocks(first: Tally, second: Tally) -> int:
    return min(first.recorded_blocks, second.recorded_blocks)


def _excess(first: Tally, second: Tally) -> tuple[Ints, Ints]:
    """The blocks, among those that both have met, in which their errors differ, and by how many."""
    blocks, errors = np.hstack([first.errors, second.errors * [[1], [-1]]])
    shared = blocks < shared_blocks(first, second)
    distinct, position = np.unique(blocks[shared], return_inverse=True)
    excess = np.bincount(position, errors[shared], len(distinct)).astype(np.int64)
    return distinct[excess != 0], excess[excess != 0]


def compare(first: Tally, second: Tally) -> Interval | None:
    """The first's headline rate minus the second's. None if they have no such rate, or no trials, in common.

    The difference is the rate of errors that only the first made, less that of errors that only the second made.
    Their two intervals are combined by Newcombe's square-and-add rule, so an unseen burst is allowed for here too.
    """
    shorter = min(first, second, key=lambda tally: tally.blocks)
    sums = shorter.sums(shorter.metrics[0])
    if first.metrics[0] != second.metrics[0] or not sums.t:
        return None
    excess, size = _excess(first, second)[1].astype(float), sums.t / sums.blocks
    count = sums.blocks * shared_blocks(first, second) / shorter.blocks  # of the shared blocks that had any trials
    limits = []
    for own in (excess[excess > 0], -excess[excess < 0]):
        even = Moments(count, len(own), own.sum(), count * size, own @ own, own.sum() * size, count * size**2)
        found = rate_interval(even)
        limits.append(np.array([found.value, found.low, found.high]))
    (more, more_low, more_high), (fewer, fewer_low, fewer_high) = limits
    value = float(more - fewer)
    below, above = np.hypot(more - more_low, fewer_high - fewer), np.hypot(more_high - more, fewer - fewer_low)
    return Interval(value, value - float(below), value + float(above))


def next_telling_block(failing: Tally, succeeding: Tally | None, after: int) -> int | None:
    """The next block, wrapping round, in which `failing` makes errors and `succeeding`, if given, makes none."""
    blocks = failing.errors[0]
    if succeeding is not None:
        blocks = np.setdiff1d(blocks[blocks < succeeding.recorded_blocks], succeeding.errors[0])
    return int(blocks[np.searchsorted(blocks, after, side="right") % len(blocks)]) if len(blocks) else None
