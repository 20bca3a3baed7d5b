"""Activity detection from the sample covariance, by coordinate descent on its likelihood.

After Fengler, Haghighatshoar, Jung and Caire, "Non-Bayesian Activity Detection, Large-Scale Fading Coefficient
Estimation, and Unsourced Random Access with a Massive MIMO Receiver".
"""

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import inlined, kernel

_SETTLED = 1e-3  # of each user's greatest power


def estimate_powers(received: Complexes, pilots: Complexes, greatest: Reals, sweeps: int) -> Reals:
    """The maximum-likelihood received power of each user, from 0 to `greatest`, [users]."""
    received, pilots = received.astype(np.complex128), pilots.astype(np.complex128)
    sample = _planes(received @ received.conj().T / received.shape[1])
    pilot_planes = _planes(pilots)
    order = np.argsort(-greatest, kind="stable")
    powers = np.zeros(len(pilots))
    for _ in range(sweeps):
        # Inverting afresh keeps the rounding of the rank-one updates from building up.
        live = pilots[powers > 0]
        inverse = np.linalg.inv((live.T * powers[powers > 0]) @ live.conj() + np.eye(len(received)))
        if _sweep(sample, _planes(inverse), pilot_planes, greatest, order, powers) < _SETTLED:
            break
    return powers


def _planes(matrix: Complexes) -> Reals:
    """[rows, real and imaginary, columns]."""
    return np.ascontiguousarray(np.stack([matrix.real, matrix.imag], axis=1))


@kernel
def _sweep(sample: Reals, inverse: Reals, pilots: Reals, greatest: Reals, order: Ints, powers: Reals) -> float:
    """Minimise over each user's power in turn. Returns the largest change."""
    length = len(inverse)
    whitened, scratch = np.empty((2, length)), np.empty((2, length))
    largest = 0.0
    for user in order:
        expected = _quadratic_form(inverse, pilots[user], whitened)
        observed = _quadratic_form(sample, whitened, scratch)
        new = min(max(powers[user] + (observed - expected) / expected**2, 0.0), greatest[user])
        change, powers[user] = new - powers[user], new
        if change != 0:
            largest = max(largest, abs(change) / greatest[user])
            weight = change / max(1 + change * expected, 1e-14)
            for i in range(length):
                real, imaginary = weight * whitened[0, i], weight * whitened[1, i]
                for j in range(length):
                    inverse[i, 0, j] -= real * whitened[0, j] + imaginary * whitened[1, j]
                    inverse[i, 1, j] -= imaginary * whitened[0, j] - real * whitened[1, j]
    return largest


@inlined
def _quadratic_form(matrix: Reals, vector: Reals, product: Reals) -> float:
    """vectorᴴ · matrix · vector, leaving matrix · vector in `product`."""
    total = 0.0
    for i in range(len(matrix)):
        real = imaginary = 0.0
        for j in range(len(matrix)):
            real += matrix[i, 0, j] * vector[0, j] - matrix[i, 1, j] * vector[1, j]
            imaginary += matrix[i, 0, j] * vector[1, j] + matrix[i, 1, j] * vector[0, j]
        product[0, i], product[1, i] = real, imaginary
        total += vector[0, i] * real + vector[1, i] * imaginary
    return total
