"""Arıkan's polar code, x = u·F^⊗n in natural order, cut to any length."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from grantfree.base.arrays import Bits
from grantfree.phy.polar.construction import information_set

_PUNCTURED_UP_TO = 7 / 16  # code rate, above which shortening is the better cut


class PolarCode:
    """A length that is no power of two leaves out the first outputs at low rates, and fixes the last at high ones."""

    def __init__(self, length: int, dimension: int) -> None:
        if not 0 < dimension <= length:
            raise ValueError(f"There is no ({length}, {dimension}) code")
        self.length, self.dimension = length, dimension
        self.size = max(1 << (length - 1).bit_length(), 2)
        """Of the transform."""
        self.first_sent = self.size - length if dimension <= _PUNCTURED_UP_TO * length else 0
        """The outputs before it are punctured. Those after the last that is sent are always zero."""
        outputs = np.arange(self.size) - self.first_sent
        self.inputs = information_set((outputs >= 0) & (outputs < length), outputs >= length, dimension)
        """Those that carry information. The others are frozen at zero."""
        self.leaves = np.array(list(self._leaves(0, self.size)))
        """The decoder's runs of inputs, all frozen but perhaps for the last: rows of start, count and that 0 or 1."""

    def encode(self, information: Bits) -> Bits:
        """[words, dimension] → [words, length]."""
        words = np.zeros((len(information), self.size), np.uint8)
        words[:, self.inputs] = information
        for half in (1 << level for level in range(self.size.bit_length() - 1)):
            pairs = words.reshape(len(words), self.size // (2 * half), 2, half)
            pairs[:, :, 0] ^= pairs[:, :, 1]
        return words[:, self.first_sent : self.first_sent + self.length]

    def _leaves(self, start: int, count: int) -> Iterator[tuple[int, int, int]]:
        first, last, end = np.searchsorted(self.inputs, [start, start + count - 1, start + count])
        if first == last:
            yield start, count, end - last
        else:
            yield from self._leaves(start, count // 2)
            yield from self._leaves(start + count // 2, count // 2)


polar_code = lru_cache(maxsize=16)(PolarCode)
