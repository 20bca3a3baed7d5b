"""Invert many small positive definite matrices at once. LAPACK takes them one by one, which is slower."""

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.jit import kernel

_BATCH = 32  # matrices side by side: enough to fill the vector loops, and few enough to stay in the cache


def invert(matrices: Complexes) -> tuple[Complexes, Reals]:
    """The inverses and log-determinants of Hermitian positive definite [count, size, size], in double precision."""
    inverses, log_determinants = np.empty(matrices.shape, np.complex128), np.zeros(len(matrices))
    matrices = np.ascontiguousarray(matrices, np.complex128)
    for start in range(0, len(matrices), _BATCH):
        batch = slice(start, start + _BATCH)
        _sweep(matrices[batch], inverses[batch], log_determinants[batch])
    return inverses, log_determinants


@kernel
def _sweep(matrices: Complexes, inverses: Complexes, log_determinants: Reals) -> None:
    """The sweep operator on each lower triangle, which leaves minus the inverse."""
    count, size, _ = matrices.shape
    lanes = -(-count // 16) * 16
    real, imaginary = np.zeros((size, size, lanes)), np.zeros((size, size, lanes))
    for i in range(size):
        real[i, i] = 1
        for n in range(count):
            for j in range(i + 1):
                real[i, j, n], imaginary[i, j, n] = matrices[n, i, j].real, matrices[n, i, j].imag
    column = np.empty((4, size, lanes))  # the pivot's column in two parts, and the same over the pivot
    for k in range(size):
        for n in range(count):
            log_determinants[n] += np.log(real[k, k, n])
        for i in range(size):
            low, high, sign = min(i, k), max(i, k), 1.0 if i > k else -1.0
            for n in range(lanes):
                column[0, i, n], column[1, i, n] = real[high, low, n], sign * imaginary[high, low, n]
                column[2, i, n], column[3, i, n] = column[0, i, n] / real[k, k, n], column[1, i, n] / real[k, k, n]
        for i in range(size):
            for j in range(i + 1):
                for n in range(lanes):
                    real[i, j, n] -= column[2, i, n] * column[0, j, n] + column[3, i, n] * column[1, j, n]
                for n in range(lanes):
                    imaginary[i, j, n] -= column[3, i, n] * column[0, j, n] - column[2, i, n] * column[1, j, n]
        for i in range(size):
            low, high, sign = min(i, k), max(i, k), 1.0 if i > k else -1.0
            for n in range(lanes):
                real[high, low, n], imaginary[high, low, n] = column[2, i, n], sign * column[3, i, n]
        for n in range(lanes):
            real[k, k, n], imaginary[k, k, n] = -1 / column[0, k, n], 0
    for n in range(count):
        for i in range(size):
            for j in range(i + 1):
                inverses[n, i, j] = complex(-real[i, j, n], -imaginary[i, j, n] if i > j else 0.0)
                inverses[n, j, i] = inverses[n, i, j].conjugate()
