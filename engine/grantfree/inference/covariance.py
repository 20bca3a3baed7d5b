"""Activity detection from the sample covariance, by coordinate descent on its likelihood.

After Fengler, Haghighatshoar, Jung and Caire, "Non-Bayesian Activity Detection, Large-Scale Fading Coefficient
Estimation, and Unsourced Random Access with a Massive MIMO Receiver".
"""

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.base.jit import inlined, kernel
from grantfree.phy.signals import power

_SETTLED = 1e-3  # of each user's greatest power
_LEARNT = 0.15  # the relative change of the noise
_FAINTEST = 2.0  # standard deviations: a weaker power is set to 0, or many such would pass for the noise
_QUIETEST = 1e-9  # the noise, as a share of the received power


def estimate_powers(
    received: Complexes, pilots: Complexes, greatest: Reals, sweeps: int, certain: Mask | None = None
) -> Reals:
    """The maximum-likelihood received power of each user, from 0 to `greatest`, where the `certain` are held."""
    received, pilots = received.astype(np.complex128), pilots.astype(np.complex128)
    sample = _planes(received @ received.conj().T / received.shape[1])
    pilot_planes = _planes(pilots)
    order = np.argsort(-greatest, kind="stable")
    powers = np.zeros(len(pilots))
    if certain is not None:
        powers[certain], order = greatest[certain], order[~certain[order]]
    for _ in range(sweeps):
        # Inverting afresh keeps the rounding of the rank-one updates from building up.
        before = powers.copy()
        _sweep(sample, _planes(_precision(pilots, powers, 1)), pilot_planes, greatest, order, powers, 0.0)
        if (np.abs(powers - before) < _SETTLED * greatest).all():
            break
    return powers


def learn_powers(received: Complexes, pilots: Complexes, sweeps: int) -> tuple[Reals, float, Reals]:
    """The maximum-likelihood powers with no upper limit, the noise, and each power in an idle user's deviations.

    It starts by taking everything for noise, so the strong users are found first.
    """
    received, pilots = received.astype(np.complex128), pilots.astype(np.complex128)
    sample = received @ received.conj().T / received.shape[1]
    sample_planes, pilot_planes, powers = _planes(sample), _planes(pilots), np.zeros(len(pilots))
    order = np.argsort(-np.einsum("ut,ut->u", pilots.conj() @ sample, pilots).real / power(pilots).sum(axis=1) ** 2)
    noise = float(sample.diagonal().real.mean()) + _QUIETEST
    unlimited, least = np.full(len(pilots), np.inf), _QUIETEST * noise
    faintest = _FAINTEST / np.sqrt(received.shape[1])
    for _ in range(sweeps):
        inverse = _planes(_precision(pilots, powers, noise))
        moved = _sweep(sample_planes, inverse, pilot_planes, unlimited, order, powers, faintest)
        precision = inverse[:, 0] + 1j * inverse[:, 1]
        ratio = np.vdot(precision, sample @ precision).real / precision.trace().real
        noise = max(noise * ratio, least)
        if moved < 2 * faintest and abs(ratio - 1) < _LEARNT:
            break
    filters = pilots.conj() @ _precision(pilots, powers, noise)
    exposure = np.einsum("ut,ut->u", filters, pilots).real
    observed = np.einsum("ut,ut->u", filters @ sample, filters.conj()).real
    sinr = (observed / exposure) / np.maximum(1 - powers * exposure, 1e-9) - 1  # against everyone else
    return powers, noise, np.sqrt(received.shape[1]) * np.maximum(sinr, 0)


def _precision(pilots: Complexes, powers: Reals, noise: float) -> Complexes:
    live = pilots[powers > 0]
    covariance: Complexes = (live.T * powers[powers > 0]) @ live.conj()
    covariance.flat[:: len(covariance) + 1] += noise
    return np.linalg.inv(covariance)


def _planes(matrix: Complexes) -> Reals:
    """[rows, real and imaginary, columns]."""
    return np.ascontiguousarray(np.ascontiguousarray(matrix)[..., None].view(np.float64).transpose(0, 2, 1))


@kernel
def _sweep(
    sample: Reals, inverse: Reals, pilots: Reals, greatest: Reals, order: Ints, powers: Reals, least_sinr: float
) -> float:
    """Minimise over each user's power in turn. Returns the largest change, as a share of all that its pilot hears."""
    length = len(inverse)
    whitened, scratch = np.empty((2, length)), np.empty((2, length))
    largest = 0.0
    for user in order:
        expected = _quadratic_form(inverse, pilots[user], whitened)
        observed = _quadratic_form(sample, whitened, scratch)
        new = min(max(powers[user] + (observed - expected) / expected**2, 0.0), greatest[user])
        if least_sinr and new * expected < least_sinr * (1 - powers[user] * expected):
            new = 0.0
        change, powers[user] = new - powers[user], new
        if change != 0:
            largest = max(largest, abs(change) * expected)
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
    size, total = len(matrix), 0.0
    for i in range(0, size, 2):  # two rows share each load of the vector
        k = min(i + 1, size - 1)
        a = b = c = d = 0.0
        for j in range(size):
            x, y = vector[0, j], vector[1, j]
            a += matrix[i, 0, j] * x - matrix[i, 1, j] * y
            b += matrix[i, 0, j] * y + matrix[i, 1, j] * x
            c += matrix[k, 0, j] * x - matrix[k, 1, j] * y
            d += matrix[k, 0, j] * y + matrix[k, 1, j] * x
        product[0, i], product[1, i], product[0, k], product[1, k] = a, b, c, d
    for i in range(size):
        total += vector[0, i] * product[0, i] + vector[1, i] * product[1, i]
    return total
