"""The preambles that all users share, [preambles, length]. Every one has the same energy."""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import fft

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import kernel
from grantfree.formats.array_file import ArrayFile
from grantfree.model import Streams
from grantfree.phy.signals import complex_normal, energy, power
from grantfree.world.pilots import zadoff_chu


class FourierCodebook:
    """Some pseudo-random columns of a DFT matrix. It is never stored: indexing it computes those rows."""

    def __init__(self, words: int, length: int, symbol_power: float) -> None:
        """`words` is a power of two."""
        self._columns = Streams(0, 0)("codebook").choice(words, length, replace=length > words)
        self._roots = (symbol_power**0.5 * np.exp(2j * np.pi * np.arange(words) / words)).astype(np.complex64)
        self._symbol_power = symbol_power

    def __len__(self) -> int:
        return len(self._roots)

    def __getitem__(self, rows: Ints) -> Complexes:
        return self._roots[np.multiply.outer(rows, self._columns) & len(self) - 1]

    def matched_energies(self, signal: Complexes) -> Reals:
        """aᴴYYᴴa depends only on the differences between columns, so one FFT serves all rows and all antennas."""
        by_lag = _sum_by_lag(signal @ signal.conj().T, self._columns, len(self))
        return self._symbol_power * (energy(signal) + 2 * fft.fft(by_lag, overwrite_x=True).real)


Codebook: TypeAlias = Complexes | FourierCodebook


@lru_cache(maxsize=2)
def common_codebook(words: int, length: int, kind: str = "fixed", symbol_power: float = 1.0) -> Codebook:
    """`kind` is a value of the parameter `pilots`. The same arguments give the same codebook."""
    if kind == "fourier":
        return FourierCodebook(words, length, symbol_power)
    if isinstance(kind, ArrayFile):
        rows: Complexes = kind.values[:words].astype(np.complex128)
        rows /= np.abs(rows).max(axis=1, keepdims=True)
    elif kind == "zadoff-chu":
        rows = zadoff_chu(words, length)
    else:
        rows = complex_normal(Streams(0, 0)("codebook"), length, words).T
    codebook = np.array(rows, np.complex64, order="C")
    codebook /= np.sqrt(power(codebook).mean(axis=1, keepdims=True) / symbol_power)
    return codebook


def matched_energies(codebook: Codebook, signal: Complexes) -> Reals:
    """‖aᴴY‖² of every preamble a, for a `signal` Y of [length, antennas]."""
    if isinstance(codebook, FourierCodebook):
        return codebook.matched_energies(signal)
    return row_energies(codebook @ signal.conj())  # which spares conjugating the whole codebook


def row_energies(rows: Complexes) -> Reals:
    flat = np.ascontiguousarray(rows).view(rows.real.dtype)
    return np.vecdot(flat, flat)


@kernel
def _sum_by_lag(covariance: Complexes, columns: Ints, words: int) -> Complexes:
    """Of the entries below the diagonal."""
    sums = np.zeros(words, np.complex64)
    for i in range(len(columns)):
        for j in range(i):
            sums[columns[i] - columns[j] & words - 1] += covariance[i, j]
    return sums
