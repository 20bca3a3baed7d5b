"""Block-sparse adaptive subspace pursuit, reconstructed from the paper's description of it.

A block is one user's signal in all slots. The number of users is raised until one more would explain only noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv

from grantfree.base.arrays import Ints, Reals

_RIDGE = 1e-9


@dataclass(frozen=True)
class Fit:
    """Least squares on some of the signatures. Columns are the real and imaginary parts of slots of unit noise."""

    support: Ints
    signals: Reals
    """[support, columns]."""
    merits: Reals
    """How much the residual's energy would rise without each member."""
    residual: Reals
    energy: float


def pursue(signatures: Reals, received: Reals, significance: float) -> Iterator[Fit]:
    """Yield the significant users at each sparsity level. `received` is [spreading_length, columns]."""
    (users, length), slots = signatures.shape, received.shape[1] // 2
    energies = np.einsum("kl,kl->k", signatures, signatures)
    needed = least_merit(slots, significance)

    def fit(support: Ints) -> Fit:
        rows = signatures[support].astype(float)
        inverse = np.linalg.inv(rows @ rows.T + _RIDGE * np.eye(len(rows)))
        signals = inverse @ (rows @ received)
        residual = received - rows.T @ signals
        return Fit(support, signals, (signals**2).sum(axis=1) / inverse.diagonal(), residual, (residual**2).sum())

    def improve(current: Fit, size: int) -> Fit:
        """Add the users that best match the residual, and keep the `size` that matter most."""
        match = ((signatures @ current.residual.astype(np.float32)) ** 2).sum(axis=1) / energies
        match[current.support] = -1
        held = len(current.support)
        room = max(size - held, min(size, users - held, (length - held) // 2))
        merged = fit(np.concatenate([current.support, np.argsort(-match)[:room]]))
        return fit(np.sort(merged.support[np.argsort(-merged.merits)[:size]]))

    best, most = fit(np.empty(0, np.intp)), min(users, max(length - 1, 1))
    while (held := len(best.support)) < most:
        size = min(held + 1 + held // 8, most)
        best = improve(best, size)
        while (trial := improve(best, size)).energy < best.energy:
            best = trial
        significant = best.merits >= needed
        yield best if significant.all() else fit(best.support[significant])
        if not significant.all() and best.energy <= least_merit(slots * max(length - size, 1), significance):
            return


def least_merit(dimensions: int, significance: float) -> float:
    """The energy that unit noise in this many complex dimensions exceeds with this probability."""
    return float(gammainccinv(dimensions, significance))
