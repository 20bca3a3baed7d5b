"""Is a rate below or above a target? A test that may look after every block, and stop whenever it likes.

It bets a share of its wealth on each block against the target. If the claim is false the bet is unfavourable, and by
Ville's inequality the wealth ever reaches 1/risk with a probability of at most risk. A tally keeps only sums, so the
wealth is bounded from below by log(1 + λx) ≥ λx + (λ + log(1 − λ))x² for x ≥ −1, and averaged over the shares λ.
"""

import math

import numpy as np
from scipy.special import logsumexp

from grantfree.statistics.intervals import Moments

_SHARES = np.r_[0.95, 0.5 * 3.0 ** -np.arange(11)]
_DEVIATIONS = 5  # where the number of trials in a block varies, none is taken to be further above the mean


def side_of(sums: Moments, target: float, risk: float) -> int:
    """−1 if the rate is surely below the target, +1 if surely above, and 0 while the blocks do not tell."""
    if not sums.t:
        return 0
    mean = sums.t / sums.blocks
    largest = mean + _DEVIATIONS * math.sqrt(max(sums.tt / sums.blocks - mean**2, 0))
    excess = sums.e - target * sums.t
    squares = sums.ee - 2 * target * sums.et + target**2 * sums.tt
    if not excess:
        return 0
    worst_loss = largest * (target if excess > 0 else 1 - target)
    # A bet on errors wins 1/target when it does, so for a small target its shares must be as small.
    shares = _SHARES * min(target * 1e3, 1) if excess > 0 else _SHARES
    growth = shares * abs(excess) / worst_loss + (shares + np.log1p(-shares)) * squares / worst_loss**2
    return int(np.sign(excess)) if logsumexp(growth) >= math.log(len(shares) / risk) else 0
