"""The group LASSO, by the alternating direction method of multipliers."""

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.jit import kernel

_RELAXATION = 1.6
_SETTLED = 1e-5  # the squared change of the iterate, over the estimate's energy
_F = np.float32


def group_lasso(
    received: Complexes, pilots: Complexes, weight: Reals | float, penalty: float, iterations: int
) -> Complexes:
    """The channels [users, antennas] that minimise ½‖received − pilotsᵀ · channels‖² + Σ weight · ‖row‖.

    `penalty` is ADMM's ρ. It sets the speed of convergence, and not the answer.
    """
    exact = pilots.astype(np.complex128)
    gram = exact.T @ exact.conj() + penalty * np.eye(len(received))
    ridge = (exact.conj() @ np.linalg.inv(gram)).astype(np.complex64)
    sparse, dual, target = np.zeros((3, len(pilots), received.shape[1]), np.complex64)
    thresholds = np.full(len(pilots), weight / penalty)
    for _ in range(iterations):
        correction = ridge @ (received - pilots.T @ target)  # the least-squares step is target + correction
        if _shrink(correction.view(_F), sparse.view(_F), dual.view(_F), target.view(_F), thresholds) <= _SETTLED:
            break
    return sparse


@kernel
def _shrink(correction: Reals, sparse: Reals, dual: Reals, target: Reals, thresholds: Reals) -> float:
    """The over-relaxed updates of the sparse copy and the scaled dual. Returns the relative squared change."""
    change = size = 0.0
    for user in range(len(sparse)):
        moved = row_energy = _F(0)
        for i in range(sparse.shape[1]):
            move = _F(_RELAXATION) * (correction[user, i] - dual[user, i])
            dual[user, i] += sparse[user, i] + move
            moved += move * move
            row_energy += dual[user, i] * dual[user, i]
        kept = _F(max(1 - thresholds[user] / (np.sqrt(row_energy) + 1e-30), 0.0))
        for i in range(sparse.shape[1]):
            sparse[user, i] = kept * dual[user, i]
            dual[user, i] -= sparse[user, i]
            target[user, i] = sparse[user, i] - dual[user, i]
        change += float(moved)
        size += float(kept * kept * row_energy)
    return change / (size + 1e-30)
