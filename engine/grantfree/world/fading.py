"""Rayleigh fading that is correlated along a uniform linear array, half a wavelength apart."""

from functools import lru_cache

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.phy.signals import complex_normal

SECTOR = np.pi / 3
"""Devices lie evenly within this angle of broadside."""


def correlated_fading(random: np.random.Generator, bearings: Reals, spread: float, antennas: int) -> Complexes:
    """[devices, antennas], CN(0, 1) at each antenna.

    Waves arrive from a fine grid of angles, with powers that follow a Laplacian around each device's bearing, of
    standard deviation `spread` and cut off at ±90°. Angles are in radians.
    """
    angles, steering = _array_response(antennas)
    spectrum = np.exp(-np.minimum(np.sqrt(2) * np.abs(angles - bearings[:, None]) / spread, 40))
    amplitudes = np.sqrt(spectrum / spectrum.sum(axis=1, keepdims=True)).astype(np.float32)
    return (amplitudes * complex_normal(random, *amplitudes.shape)) @ steering


@lru_cache(maxsize=1)
def _array_response(antennas: int) -> tuple[Reals, Complexes]:
    count = max(720, 2 * antennas)  # finer than the array can resolve
    angles = np.pi * ((np.arange(count) + 0.5) / count - 0.5)
    return angles, np.exp(-1j * np.pi * np.outer(np.sin(angles), np.arange(antennas))).astype(np.complex64)
