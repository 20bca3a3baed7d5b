"""Kernels on one Gaussian vector a subcarrier: likelihoods and the two-filter smoother.

Vectors are [antennas, subcarriers] and Hermitian matrices [antennas, antennas, subcarriers], of which only the
lower triangle is read or written. With the subcarrier innermost, every loop but the filters' own vectorises,
whatever the number of antennas.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.jit import inlined, inner

_LEAST_DRIFT = 1e-8  # the filters divide by it, and a channel of one tap has none


class Gaussian(NamedTuple):
    mean: Complexes
    covariance: Complexes

    @classmethod
    def white(cls, mean: Complexes, variance: Reals | float) -> Self:
        """It has its own copy of `mean`."""
        size, count = mean.shape
        covariance = np.zeros((size, size, count), np.complex128)
        covariance.reshape(size * size, count)[:: size + 1] = variance
        return cls(np.array(mean, np.complex128, order="C"), covariance)

    @property
    def variances(self) -> Reals:
        return self.covariance.diagonal().real.T


@inlined
def smooth(z: Complexes, c: Complexes, gain: Complexes, spread: Reals, drift: float) -> tuple[Complexes, Complexes]:
    """What all the other subcarriers say about the channel x on each one: (22), (23).

    z = gain × x + noise of covariance C + spread × I, and x is a random walk whose steps have variance `drift`.
    The filters are in information form, where a gain of 0 is harmless and a step needs one inversion.
    """
    vector, matrix = _evidence(z, c, gain, spread)
    mean, covariance = _filter_both_ways(vector, matrix, max(drift, _LEAST_DRIFT))
    _invert(mean, covariance)
    return mean, covariance


@inlined
def scaled(value: Any, factor: Any) -> Any:
    """numba would make the real factor complex first."""
    return complex(value.real * factor, value.imag * factor)


@inlined
def squared(value: Any) -> Any:
    return value.real * value.real + value.imag * value.imag


@inner
def log_likelihood_of_silence(z: Complexes, c: Complexes) -> Reals:
    """What `fit` gives for a gain and a spread of 0, in half the time."""
    size, count = z.shape
    c, z = c.copy(), z.copy()
    result, det, scale, ratio = np.zeros(count), np.ones(count), np.empty(count), np.empty(count, np.complex128)
    for k in range(size):
        for n in range(count):
            det[n] *= c[k, k, n].real
            scale[n] = 1 / c[k, k, n].real
            result[n] -= squared(z[k, n]) * scale[n]
        for i in range(k + 1, size):
            for n in range(count):
                ratio[n] = scaled(c[i, k, n], scale[n])
                z[i, n] -= ratio[n] * z[k, n]
            for j in range(k + 1, i + 1):
                for n in range(count):
                    c[i, j, n] -= ratio[n] * c[j, k, n].conjugate()
        if k % 8 == 7 or k == size - 1:
            for n in range(count):
                result[n] -= np.log(det[n])
                det[n] = 1.0
    return result


@inner
def fit(
    z: Complexes, c: Complexes, x: Complexes, p: Complexes, gains: Complexes, spread: Reals
) -> tuple[Reals, Complexes]:
    """log CN(z; gain × x, C + energy × P + spread × x xᴴ) + antennas × log π, for each row of `gains`.

    Both (25) and (29) have this form. The energy is |gain|² + spread, and is the same for every row. Eliminating
    B = C + energy × P gives x and z's inner products under B⁻¹, and the rank-one term needs only those.
    The second result is the likeliest gain of all: the output of an unbiased MMSE equaliser.
    """
    size, count = z.shape
    b, x, z = np.empty_like(c), x.copy(), z.copy()
    for i in range(size):
        for j in range(i + 1):
            for n in range(count):
                b[i, j, n] = c[i, j, n] + scaled(p[i, j, n], squared(gains[0, n]) + spread[n])
    xz, ratio = np.zeros(count, np.complex128), np.empty(count, np.complex128)
    xx, zz, log_det, det, scale = np.zeros(count), np.zeros(count), np.zeros(count), np.ones(count), np.empty(count)
    for k in range(size):
        for n in range(count):
            det[n] *= b[k, k, n].real
            scale[n] = 1 / b[k, k, n].real
        for n in range(count):
            xx[n] += squared(x[k, n]) * scale[n]
            zz[n] += squared(z[k, n]) * scale[n]
            xz[n] += scaled(x[k, n].conjugate() * z[k, n], scale[n])
        for i in range(k + 1, size):
            for n in range(count):
                ratio[n] = scaled(b[i, k, n], scale[n])
            for n in range(count):
                x[i, n] -= ratio[n] * x[k, n]
                z[i, n] -= ratio[n] * z[k, n]
            for j in range(k + 1, i + 1):
                for n in range(count):
                    b[i, j, n] -= ratio[n] * b[j, k, n].conjugate()
        if k % 8 == 7:  # before the product can overflow
            for n in range(count):
                log_det[n] += np.log(det[n])
                det[n] = 1.0
    for n in range(count):
        log_det[n] += np.log(det[n] * (1 + spread[n] * xx[n]))
        scale[n] = spread[n] / (1 + spread[n] * xx[n])
    result = np.empty(gains.shape)
    for row in range(len(gains)):
        for n in range(count):
            gain = gains[row, n]
            distance = zz[n] - 2 * (gain.conjugate() * xz[n]).real + squared(gain) * xx[n]
            result[row, n] = scale[n] * squared(xz[n] - scaled(gain, xx[n])) - distance - log_det[n]
    for n in range(count):
        xz[n] = scaled(xz[n], 1 / max(xx[n], 1e-30))
    return result, xz


@inner
def _invert(vector: Complexes, matrix: Complexes) -> None:
    """(b, A) becomes (A⁻¹ b, A⁻¹), by Gauss–Jordan elimination."""
    size, count = vector.shape
    column, ratio, scale = np.empty_like(vector), np.empty(count, np.complex128), np.empty(count)
    for k in range(size):
        for n in range(count):
            scale[n] = 1 / matrix[k, k, n].real
        for i in range(size):
            for n in range(count):
                column[i, n] = matrix[k, i, n].conjugate() if i < k else matrix[i, k, n]
        for i in range(size):
            if i == k:
                continue
            for n in range(count):
                ratio[n] = scaled(column[i, n], scale[n])
                vector[i, n] -= ratio[n] * vector[k, n]
            for j in range(i + 1):
                if j != k:
                    for n in range(count):
                        matrix[i, j, n] -= ratio[n] * column[j, n].conjugate()
            for n in range(count):
                matrix[max(i, k), min(i, k), n] = ratio[n].conjugate() if i < k else ratio[n]
        for n in range(count):
            vector[k, n] = scaled(vector[k, n], scale[n])
            matrix[k, k, n] = -scale[n]
    for i in range(size):  # the symmetric form of the elimination ends with −A⁻¹
        for j in range(i + 1):
            for n in range(count):
                matrix[i, j, n] = -matrix[i, j, n]


@inner
def _evidence(z: Complexes, c: Complexes, gain: Complexes, spread: Reals) -> tuple[Complexes, Complexes]:
    """(20) in information form."""
    size, count = z.shape
    vector, matrix = z.copy(), c.copy()
    for i in range(size):
        for n in range(count):
            matrix[i, i, n] += spread[n]
    _invert(vector, matrix)
    for i in range(size):
        for n in range(count):
            vector[i, n] *= gain[n].conjugate()
        for j in range(i + 1):
            for n in range(count):
                matrix[i, j, n] = scaled(matrix[i, j, n], squared(gain[n]))
    return vector, matrix


@inner
def _filter_both_ways(vector: Complexes, matrix: Complexes, drift: float) -> tuple[Complexes, Complexes]:
    """The sum of the forward and backward predictions, each started from the prior CN(0, I).

    A step takes the information (η, Λ) to (G η, (I − G) / drift), where G = (I + drift × Λ)⁻¹. The state is
    drift × Λ, and the last axis of each small array is the direction.
    """
    size, count = vector.shape
    vector_sum, matrix_sum = np.zeros_like(vector), np.zeros_like(matrix)
    eta, column = np.zeros((size, 2), np.complex128), np.empty((size, 2), np.complex128)
    state = np.zeros((size, size, 2), np.complex128)
    for i in range(size):
        state[i, i, 0] = state[i, i, 1] = drift
    for step in range(count):
        places = (step, count - 1 - step)
        for i in range(size):
            for way in range(2):
                vector_sum[i, places[way]] += eta[i, way]
                eta[i, way] += vector[i, places[way]]
            for j in range(i + 1):
                for way in range(2):
                    matrix_sum[i, j, places[way]] += scaled(state[i, j, way], 1 / drift)
                    state[i, j, way] += scaled(matrix[i, j, places[way]], drift)
        for k in range(size):  # as in `_invert`, with I added to each pivot before and after
            scales = (1 / (1 + state[k, k, 0].real), 1 / (1 + state[k, k, 1].real))
            for i in range(size):
                for way in range(2):
                    column[i, way] = state[k, i, way].conjugate() if i < k else state[i, k, way]
            for i in range(size):
                if i == k:
                    continue
                ratios = (scaled(column[i, 0], scales[0]), scaled(column[i, 1], scales[1]))
                for j in range(i + 1):
                    for way in range(2):
                        state[i, j, way] -= ratios[way] * column[j, way].conjugate()
                for way in range(2):
                    eta[i, way] -= ratios[way] * eta[k, way]
                    state[max(i, k), min(i, k), way] = ratios[way].conjugate() if i < k else ratios[way]
            for way in range(2):
                eta[k, way] = scaled(eta[k, way], scales[way])
                state[k, k, way] = column[k, way].real * scales[way]
    return vector_sum, matrix_sum
