"""The baseline's inner decoder: which fragments were sent in a slot, from its sample covariance alone."""

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.inference.covariance import estimate_powers

_SWEEPS = 10
_WIDENINGS = 5
_WORTH_A_PLACE = 0.05  # of one user's mean power


def slot_powers(received: Complexes, codebook: Complexes, gain: float, users: int) -> Reals:
    """The maximum-likelihood power of each fragment, in units of one user's mean.

    Coordinate descent over the whole codebook would spend nearly all its time on powers that stay zero. So it runs
    on a working set, which is widened by the fragments whose own step would be largest.
    """
    powers, greatest = np.zeros(len(codebook)), 4 * max(users / len(codebook), 1)
    for _ in range(_WIDENINGS):
        steps = np.where(powers > 0, 0, _steps(received, codebook, gain * powers) / gain)
        joining = np.argsort(-steps, kind="stable")[: min(np.count_nonzero(steps > _WORTH_A_PLACE), 2 * users + 16)]
        if not len(joining):
            break
        rows = np.append(np.argsort(-powers, kind="stable")[: np.count_nonzero(powers)], joining)
        powers[rows] = estimate_powers(received, codebook[rows], np.full(len(rows), greatest * gain), _SWEEPS) / gain
    return powers


def _steps(received: Complexes, codebook: Complexes, powers: Reals) -> Reals:
    """The change in each power that would most raise the likelihood, with the others held."""
    live = codebook[powers > 0].astype(np.complex128)
    covariance = (live.T * powers[powers > 0]) @ live.conj() + np.eye(len(received))
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    whitened = codebook @ whitener.T.astype(np.complex64)
    seen = whitened @ (whitener @ received).conj().astype(np.complex64)
    expected, observed = (np.vecdot(each, each).real.astype(np.float64) for each in (whitened, seen))
    return (observed / received.shape[1] - expected) / expected**2
