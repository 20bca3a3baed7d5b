"""Mutual information between bits and their LLRs, for EXIT charts.

After ten Brink, "Convergence Behavior of Iteratively Decoded Parallel Concatenated Codes".
"""

from functools import cache

import numpy as np

from grantfree.base.arrays import Bits, Reals
from grantfree.base.jit import kernel
from grantfree.base.lanes import fast_exp, fast_log

_SCALES = 2.0 ** np.arange(-6, 2.1, 0.5, dtype=np.float32)


def mutual_information(llrs: Reals, bits: Bits) -> float:
    """The information that each bit's LLR holds about it, in [0, 1]. Rows are words.

    The usual 1 − mean log2(1 + e^(−L)) goes negative for overconfident LLRs. This is the generalised mutual
    information, which takes the best common scaling of each word's LLRs, 0 included.
    """
    return float(np.mean(word_information(llrs, bits))) if llrs.size else 0.0


def word_information(llrs: Reals, bits: Bits) -> Reals:
    """`mutual_information` for each row."""
    agreement = np.atleast_2d(np.clip(np.where(bits, -llrs, llrs), -1e4, 1e4).astype(np.float32, order="C"))
    losses = np.empty(agreement.shape[:-1], np.float32)
    _least_losses(agreement.reshape(losses.size, agreement.shape[-1]), losses.reshape(-1))
    return 1 - np.minimum(losses / np.log(2), 1)


def gaussian_llrs(bits: Bits, information: float, noise: Reals) -> Reals:
    """Consistent Gaussian LLRs that hold `information` about `bits`, made from standard normal `noise`."""
    spreads, informations = _j_function()
    spread = float(np.interp(information, informations, spreads))
    return (np.where(bits, -0.5, 0.5) * spread**2 + spread * noise).astype(np.float32)


@kernel
def _least_losses(agreement: Reals, losses: Reals) -> None:
    """Each row's mean of log(1 + e^(−scale × agreement)), at the best of the scales."""
    for row in range(len(agreement)):
        least = np.float32(np.inf)
        for scale in _SCALES:
            total = np.float32(0)
            for bit in range(agreement.shape[1]):
                against = -scale * agreement[row, bit]
                total += max(against, np.float32(0)) + fast_log(np.float32(1) + fast_exp(-abs(against)))
            least = total if not total >= least else least
        losses[row] = least / agreement.shape[1]


def _softplus(x: Reals) -> Reals:
    return np.maximum(x, 0) + np.log(1 + np.exp(-np.minimum(np.abs(x), 30)))


@cache
def _j_function() -> tuple[Reals, Reals]:
    """The information of N(σ²/2, σ²) LLRs on a grid of σ, by Gauss–Hermite quadrature."""
    spreads = np.linspace(0, 10, 401)
    nodes, weights = np.polynomial.hermite_e.hermegauss(96)
    llrs = spreads[:, None] ** 2 / 2 + spreads[:, None] * nodes
    return spreads, 1 - _softplus(-llrs) @ weights / (weights.sum() * np.log(2))
