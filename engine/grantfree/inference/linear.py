"""Linear MMSE estimates. They are solved in double precision, since users' powers may differ by 10⁸."""

import numpy as np

from grantfree.base.arrays import Complexes, Reals


def lmmse_channels(received: Complexes, symbols: Complexes, gains: Reals) -> tuple[Complexes, Reals]:
    """The channels [users, antennas] of users whose `symbols` [users, time] are known, and each one's variance."""
    scale = np.sqrt(gains)[:, None]
    weighted = symbols * scale.astype(np.float64)
    covariance = np.linalg.inv(weighted.conj() @ weighted.T + np.eye(len(symbols)))
    mean = (scale * (covariance @ weighted.conj())).astype(np.complex64) @ received
    return mean, gains * np.maximum(covariance.diagonal().real, 0)


def mmse_equalise(received: Complexes, channels: Complexes, noise: float) -> tuple[Complexes, Reals]:
    """Unbiased estimates of unit-power symbols, [users, time], and each user's error variance, 1/SINR."""
    channels = channels.astype(np.complex128)
    gram = channels.conj() @ channels.T
    inverse = np.linalg.inv(gram + noise * np.eye(len(channels)))
    error = np.maximum(noise * inverse.diagonal().real, 1e-12)
    gain = np.maximum(1 - error, 1e-12)
    equaliser = (inverse @ channels.conj() / gain[:, None]).astype(np.complex64)
    return equaliser @ received.T, (error / gain).astype(np.float32)
