"""Random signals, their power, and decibels."""

from typing import TypeVar

import numpy as np

from grantfree.base.arrays import Bits, Complexes, Reals

Level = TypeVar("Level", float, Reals)


def from_db(level: Level) -> Level:
    return 10 ** (level / 10)


def complex_normal(random: np.random.Generator, *shape: int) -> Complexes:
    """CN(0, 1) in complex64. A longer first axis keeps the earlier rows."""
    parts = random.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


def random_bits(random: np.random.Generator, *shape: int) -> Bits:
    """Fair bits. A longer first axis keeps the earlier rows."""
    return random.integers(0, 2, shape, dtype=np.uint8)


def power(signal: Complexes) -> Reals:
    """|signal|², entry by entry."""
    return signal.real**2 + signal.imag**2


def energy(signal: Complexes) -> float:
    """Σ|signal|²."""
    return float(np.vdot(signal, signal).real)


def noise_variance(ebn0_db: float, bits_per_symbol: float) -> float:
    """N0 for symbols of unit energy that each carry `bits_per_symbol` information bits."""
    return 1 / (from_db(ebn0_db) * bits_per_symbol)
