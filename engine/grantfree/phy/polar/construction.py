"""Which inputs of the polar transform carry information, by the Gaussian approximation.

After Trifonov, "Efficient Design and Decoding of Polar Codes": every LLR is taken as Gaussian, with a variance of
twice its mean, so that its mean says all.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr

from grantfree.base.arrays import Ints, Mask, Reals

_DESIGN_BLER = 1e-2  # of successive cancellation. A list decoder likes a code that is designed for a good channel
_LEAST_MEAN, _GREATEST_MEAN = 1e-6, 2500.0


def information_set(sent: Mask, known: Mask, dimension: int) -> Ints:
    """The most reliable inputs, when these outputs are `sent`, the `known` are zero, and the rest are erased."""
    low, high = 1e-3, 100.0
    for _ in range(16):
        mean = (low * high) ** 0.5
        means = np.where(known, -1, input_means(np.where(known, _GREATEST_MEAN, mean * sent)))
        best = np.argsort(means, kind="stable")[-dimension:]
        low, high = (mean, high) if ndtr(-np.sqrt(means[best] / 2)).sum() > _DESIGN_BLER else (low, mean)
    return np.sort(best)


def input_means(output_means: Reals) -> Reals:
    """The mean LLR of each input, given the inputs before it."""
    log_means, doubts = _doubt_table()
    nodes = output_means[None]
    while nodes.shape[1] > 1:
        halves = np.stack(np.hsplit(nodes, 2))
        doubt = np.logaddexp(*np.interp(np.log(np.maximum(halves, _LEAST_MEAN)), log_means, doubts))
        checked = np.minimum(np.exp(np.interp(-doubt, -doubts, log_means)), halves.min(axis=0))
        nodes = np.hstack([checked, halves.sum(axis=0)]).reshape(2 * len(nodes), -1)
    return nodes[:, 0]


@cache
def _doubt_table() -> tuple[Reals, Reals]:
    """log(−log E tanh(L/2)) by the log of L's mean. A parity check adds the −log E tanh of its two sides."""
    means = np.geomspace(_LEAST_MEAN, _GREATEST_MEAN, 600)[:, None]
    z = np.minimum(12 * np.sqrt(means), 60) * np.linspace(-1, 1, 201)
    # 1 − E tanh(L/2) is exp(−m/4) times the mean of sech(z/2) over z ~ N(0, 2m).
    density = np.exp(-means / 4 - z**2 / (4 * means)) / np.sqrt(4 * np.pi * means)
    return np.log(means[:, 0]), np.log(-np.log1p(-np.trapezoid(density / np.cosh(z / 2), z)))
