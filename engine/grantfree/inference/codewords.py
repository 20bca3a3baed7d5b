"""Denoisers for uncoded data, whose symbols are Gaussian or come in words from a known codebook.

Evidence is in the information form of `denoisers`: a linear term and a precision, each [users, time].
"""

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import inner, kernel
from grantfree.base.lanes import fast_exp
from grantfree.inference.products import multiply_reals
from grantfree.phy.signals import power

_WORDS = 64  # at a time, so that their weights stay in the cache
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

    def __call__(self, linear: Complexes, precision: Reals) -> tuple[Complexes, Reals]:
        """The mean and variance of each symbol."""
        mean, variance = np.empty(linear.shape, np.complex64), np.empty(linear.shape, _F)
        _denoise(self._moments, *_flat(linear, precision), mean.ravel(), variance.ravel())
        return mean, variance

    def decide(self, linear: Complexes, precision: Reals) -> Ints:
        """The likeliest codewords, [users, words]."""
        likeliest = np.empty((len(linear), linear.shape[1] // self._length), np.int32)
        _decide(self._moments, *_flat(linear, precision), likeliest.ravel())
        return likeliest


def _flat(linear: Complexes, precision: Reals) -> tuple[Complexes, Reals]:
    return np.asarray(linear, np.complex64).ravel(), np.asarray(precision, _F).ravel()


@kernel
def _denoise(moments: Reals, linear: Complexes, precision: Reals, mean: Complexes, variance: Reals) -> None:
    length, codewords = moments.shape[1] // 3, np.arange(len(moments))
    expected = np.empty((3 * length, _WORDS), _F)
    for start in range(0, len(linear), _WORDS * length):
        weights = _log_likelihoods(moments, linear[start:], precision[start:])
        _softmax(weights)
        multiply_reals(expected, moments, True, codewords, weights)
        for word in range(min(_WORDS, (len(linear) - start) // length)):
            for j in range(length):
                real, imaginary, mean_power = (
                    expected[2 * j, word],
                    expected[2 * j + 1, word],
                    expected[2 * length + j, word],
                )
                # Rounding leaves 1e-7 of a certain symbol, which a strong user would magnify.
                at, unknown = np.uint64(start + word * length + j), mean_power - real * real - imaginary * imaginary
                mean[at], variance[at] = complex(real, imaginary), unknown if unknown > _F(3e-7) * mean_power else _F(0)


@kernel
def _decide(moments: Reals, linear: Complexes, precision: Reals, likeliest: Ints) -> None:
    length = moments.shape[1] // 3
    for first in range(0, len(likeliest), _WORDS):
        best = _peaks(_log_likelihoods(moments, linear[first * length :], precision[first * length :]))[1]
        for word in range(min(_WORDS, len(likeliest) - first)):
            likeliest[first + word] = best[word]


@inner
def _log_likelihoods(moments: Reals, linear: Complexes, precision: Reals) -> Reals:
    """[codewords, the first `_WORDS` words]. The words run along the rows, so that even four codewords vectorise."""
    length = moments.shape[1] // 3
    planes, scores = np.zeros((3 * length, _WORDS), _F), np.empty((len(moments), _WORDS), _F)
    for word in range(min(_WORDS, len(linear) // length)):
        for j in range(length):
            at = np.uint64(word * length + j)
            planes[2 * j, word], planes[2 * j + 1, word] = 2 * linear[at].real, 2 * linear[at].imag
            planes[2 * length + j, word] = -precision[at]
    multiply_reals(scores, moments, False, np.arange(3 * length), planes)
    return scores


@inner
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


@inner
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
