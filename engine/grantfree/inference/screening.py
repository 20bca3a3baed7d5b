"""A quick shortlist of the users who may be active, from the pilots' sample covariance.

It climbs the same likelihood as `covariance`, but moves all powers at once, by the multiplicative update of sparse
Bayesian learning. So a round is three matrix products, and each round drops the weakest users.
"""

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.phy.signals import power

_RESOLVED = 1e-4  # of the received power: noise is taken to be at least this, which single precision can resolve
_F = np.float32


def screen(
    received: Complexes, pilots: Complexes, gains: Reals, prior: Reals, size: int, rounds: int
) -> tuple[Ints, Reals]:
    """The `size` likeliest users, in order, and their estimated powers as shares of their `gains`."""
    users, (length, antennas) = np.arange(len(pilots)), received.shape
    noise = max(1.0, _RESOLVED * float(power(received).mean()))
    # A factor of the sample covariance with no more columns than rows.
    sample = np.linalg.qr(received.T.astype(complex)).R.T / np.sqrt(antennas)
    shares, gains = prior.astype(_F), gains.astype(_F)
    for kept in np.geomspace(len(users), min(size, len(users)), rounds + 1)[1:].round().astype(int):
        covariance = (pilots.T * (shares * gains)) @ pilots.conj() + noise * np.eye(length)
        whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        whitened = pilots @ whiten.T.astype(np.complex64)
        heard = whitened @ (whiten @ sample).conj().astype(np.complex64)
        shares = np.clip(shares * (_row_energy(heard) / _row_energy(whitened)) ** 2, 1e-12, 1)
        best = np.argsort(-shares, kind="stable")[:kept]
        users, pilots, gains, shares = users[best], pilots[best], gains[best], shares[best]
    order = np.argsort(users)
    return users[order], shares[order]


def _row_energy(rows: Complexes) -> Reals:
    energies: Reals = np.einsum("ij,ij->i", rows.view(_F), rows.view(_F))
    return energies
