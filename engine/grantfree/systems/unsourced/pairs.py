"""Two users who share a preamble, and so an interleaver. Their data tell them apart."""

import numpy as np

from grantfree.base.arrays import Complexes
from grantfree.phy.signals import energy, power

CROWDED = 1.15
"""The channel energy, in units of one user's mean, above which a candidate that does not decode may be two."""


def channel_difference(signal: Complexes, total: Complexes, *, real: bool) -> Complexes:
    """±(h₁ − h₂), from two users' data, [symbols, antennas], and their `total` h₁ + h₂.

    The data are u·(h₁ + h₂) + w·(h₁ − h₂), with u and w the half sum and half difference of their symbols. Since
    |u|² + |w|² = 1, the difference is the direction that is strong just where the total is weak.
    """
    u = signal @ total.conj() / energy(total)
    rest = signal - np.outer(u, total)
    presence = np.minimum(u.real**2 if real else power(u), 1)
    direction = np.linalg.eigh((rest.T * (presence.mean() - presence)) @ rest.conj())[1][:, -1]
    w = rest @ direction.conj()
    # An eigenvector has no phase. But w is real in BPSK, and at right angles to u in any PSK.
    twice_the_phase = np.angle(np.sum(w**2) if real else -np.sum((w * u.conj()) ** 2))
    return direction * np.sqrt(2 * max(power(w).mean() - power(rest).mean(), 0)) * np.exp(0.5j * twice_the_phase)
