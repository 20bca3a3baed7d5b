"""Denoisers for uncoded data, whose symbols are Gaussian or come in words from a known codebook.

Evidence is in the information form of `denoisers`: a linear term and a precision, each [users, time].
"""

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import kernel
from grantfree.base.lanes import fast_exp
from grantfree.phy.signals import power

_F = np.float32


def denoise_gaussian(linear: Complexes, precision: Reals) -> tuple[Complexes, Reals]:
    """The mean and variance of symbols that are CN(0, 1)."""
    variance = 1 / (1 + precision)
    return linear * variance, variance


class CodebookDenoiser:
    """For symbols that come as equally likely rows of `codebook`, [codewords, length], one after another.

    A constellation is a codebook of length 1.
    """

    def __init__(self, codebook: Complexes) -> None:
        codebook = np.ascontiguousarray(codebook, np.complex64)
        self._length = codebook.shape[1]
        self._moments = np.hstack([codebook.view(_F), power(codebook)])
        self._scores = np.hstack([2 * codebook.view(_F), -power(codebook)])

    def __call__(self, linear: Complexes, precision: Reals) -> tuple[Complexes, Reals]:
        """The mean and variance of each symbol."""
        weights = self._log_likelihoods(linear, precision)
        _softmax(weights)
        mean, variance = np.empty(linear.shape, np.complex64), np.empty(linear.shape, _F)
        _split_moments(weights.T @ self._moments, mean.reshape(-1, self._length), variance.reshape(-1, self._length))
        return mean, variance

    def decide(self, linear: Complexes, precision: Reals) -> Ints:
        """The likeliest codewords, [users, words]."""
        _, likeliest = _peaks(self._log_likelihoods(linear, precision))
        return likeliest.reshape(len(linear), linear.shape[1] // self._length)

    def _log_likelihoods(self, linear: Complexes, precision: Reals) -> Reals:
        """[codewords, words]. The words run along the rows, so that even four codewords vectorise."""
        by_word = linear.reshape(-1, self._length).view(_F), precision.reshape(-1, self._length)
        return self._scores @ np.concatenate(by_word, axis=1, dtype=_F).T


@kernel
def _peaks(scores: Reals) -> tuple[Reals, Ints]:
    """The greatest of each column, and its row."""
    codewords, words = scores.shape
    peak, best = np.full(words, -np.inf, _F), np.zeros(words, np.int32)
    for row in range(codewords):
        for i in range(words):
            # A store under a condition would be a masked one, which takes eight times as long on some processors.
            best[i] = max(best[i], np.int32(row) if scores[row, i] > peak[i] else np.int32(0))
            peak[i] = max(peak[i], scores[row, i])
    return peak, best


@kernel
def _softmax(scores: Reals) -> None:
    """Down each column, in place."""
    codewords, words = scores.shape
    peak, total = _peaks(scores)[0], np.zeros(words, _F)
    for row in range(codewords):
        for i in range(words):
            gap = scores[row, i] - peak[i]
            weight = fast_exp(gap) if gap > _F(-25) else _F(0)  # subnormal products are slow
            scores[row, i] = weight
            total[i] += weight
    for row in range(codewords):
        for i in range(words):
            scores[row, i] /= total[i]


@kernel
def _split_moments(moments: Reals, mean: Complexes, variance: Reals) -> None:
    words, length = mean.shape
    for i in range(words):
        for j in range(length):
            real, imaginary, mean_power = moments[i, 2 * j], moments[i, 2 * j + 1], moments[i, 2 * length + j]
            mean[i, j] = complex(real, imaginary)
            # Rounding leaves 1e-7 of a certain symbol, which a strong user would magnify.
            unknown = mean_power - real * real - imaginary * imaginary
            variance[i, j] = unknown if unknown > _F(3e-7) * mean_power else _F(0)
