"""Mutual information between bits and their LLRs, for EXIT charts.

After ten Brink, "Convergence Behavior of Iteratively Decoded Parallel Concatenated Codes".
"""

from functools import cache

import numpy as np

from grantfree.base.arrays import Bits, Reals

_SCALES = 2.0 ** np.arange(-6, 2.1, 0.5, dtype=np.float32)


def mutual_information(llrs: Reals, bits: Bits) -> float:
    """The information that each bit's LLR holds about it, in [0, 1]. Rows are words.

    The usual 1 − mean log2(1 + e^(−L)) goes negative for overconfident LLRs. This is the generalised mutual
    information, which takes the best common scaling of each word's LLRs, 0 included.
    """
    return float(np.mean(word_information(llrs, bits))) if llrs.size else 0.0


def word_information(llrs: Reals, bits: Bits) -> Reals:
    """`mutual_information` for each row."""
    agreement = np.atleast_2d(np.clip(np.where(bits, -llrs, llrs), -1e4, 1e4).astype(np.float32))
    losses = [_softplus(-scale * agreement).mean(axis=-1) for scale in _SCALES]
    return 1 - np.minimum(np.min(losses, axis=0) / np.log(2), 1)


def gaussian_llrs(bits: Bits, information: float, noise: Reals) -> Reals:
    """Consistent Gaussian LLRs that hold `information` about `bits`, made from standard normal `noise`."""
    spreads, informations = _j_function()
    spread = float(np.interp(information, informations, spreads))
    return (np.where(bits, -0.5, 0.5) * spread**2 + spread * noise).astype(np.float32)


def _softplus(x: Reals) -> Reals:
    return np.maximum(x, 0) + np.log(1 + np.exp(-np.minimum(np.abs(x), 30)))


@cache
def _j_function() -> tuple[Reals, Reals]:
    """The information of N(σ²/2, σ²) LLRs on a grid of σ, by Gauss–Hermite quadrature."""
    spreads = np.linspace(0, 10, 401)
    nodes, weights = np.polynomial.hermite_e.hermegauss(96)
    llrs = spreads[:, None] ** 2 / 2 + spreads[:, None] * nodes
    return spreads, 1 - _softplus(-llrs) @ weights / (weights.sum() * np.log(2))
