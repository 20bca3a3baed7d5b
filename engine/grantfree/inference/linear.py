"""Linear MMSE estimates. They are solved in double precision, since users' powers may differ by 10⁸."""

import numpy as np

from grantfree.base.arrays import Complexes, Reals


def lmmse_channels(received: Complexes, symbols: Complexes, gains: Reals) -> tuple[Complexes, Reals]:
    """The channels [users, antennas] of users whose `symbols` [users, time] are known, and each one's variance."""
    scale = np.sqrt(gains)[:, None]
    weights, error = _wiener(symbols * scale.astype(np.float64), 1.0)
    return (scale * weights).astype(np.complex64) @ received, gains * np.maximum(error, 0)


def mmse_equalise(received: Complexes, channels: Complexes, noise: float) -> tuple[Complexes, Reals]:
    """Unbiased estimates of unit-power symbols, [users, time], and each user's error variance, 1/SINR."""
    weights, error = _wiener(channels.astype(np.complex128), noise)
    error = np.maximum(error, 1e-12)
    gain = np.maximum(1 - error, 1e-12)
    return (weights / gain[:, None]).astype(np.complex64) @ received.T, (error / gain).astype(np.float32)


def _wiener(signatures: Complexes, noise: float) -> tuple[Complexes, Reals]:
    """The filter [users, dimensions] for unit-power values sent on `signatures`, and each one's squared error.

    It inverts on the smaller side, so any number of users is cheap.
    """
    users, dimensions = signatures.shape
    matched = signatures.conj()
    if users <= dimensions:
        inverse = np.linalg.inv(matched @ signatures.T + noise * np.eye(users))
        return inverse @ matched, noise * inverse.diagonal().real
    weights = matched @ np.linalg.inv(signatures.T @ matched + noise * np.eye(dimensions))
    return weights, 1 - (weights * signatures).real.sum(axis=1)
