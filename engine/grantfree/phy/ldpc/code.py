"""A binary code given by its parity checks, and its systematic encoder."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from grantfree.base.arrays import Bits, Mask


class LdpcCode:
    """The words of `length` bits that satisfy every check. A check lists its variables, counted from 0.

    Checks may be dependent: `dimension` comes from the rank. The information bits stand at
    `information_positions`, as near the front as the checks allow.
    """

    def __init__(self, length: int, checks: Sequence[Sequence[int]]) -> None:
        self.length = length
        self.check_starts = np.cumsum([0, *map(len, checks)], dtype=np.int32)
        self.edge_variables = np.array([variable for check in checks for variable in check], np.int32)
        rows, self._parity_positions = _eliminate(_pack(self.matrix()), length)
        self.information_positions = np.setdiff1d(np.arange(length), self._parity_positions)
        reduced = np.unpackbits(rows.view(np.uint8), axis=1, bitorder="little")
        self._parity_rules = _pack(reduced[:, self.information_positions])

    @property
    def dimension(self) -> int:
        return len(self.information_positions)

    @property
    def rate(self) -> float:
        return self.dimension / self.length

    def matrix(self) -> Bits:
        """The dense parity-check matrix, [checks, length]."""
        degrees = np.diff(self.check_starts)
        matrix = np.zeros((len(degrees), self.length), np.uint8)
        matrix[np.repeat(np.arange(len(degrees)), degrees), self.edge_variables] = 1
        return matrix

    def encode(self, information: Bits) -> Bits:
        """[words, dimension] → [words, length]."""
        words = np.empty((len(information), self.length), np.uint8)
        words[:, self.information_positions] = information
        sums = np.zeros((len(information), len(self._parity_rules)), np.uint64)
        for piece, rule in zip(_pack(information).T, self._parity_rules.T, strict=True):
            sums ^= piece[:, None] & rule
        words[:, self._parity_positions] = np.bitwise_count(sums) & 1
        return words

    def satisfied_by(self, words: Bits) -> Mask:
        """Whether each of [words, length] is a codeword."""
        running = np.zeros((len(words), len(self.edge_variables) + 1), np.uint8)
        np.bitwise_xor.accumulate(words[:, self.edge_variables], axis=1, out=running[:, 1:])
        return np.logical_not(running[:, self.check_starts].any(axis=1))


def _pack(bits: Bits) -> NDArray[np.uint64]:
    """Rows of bits as rows of 64-bit integers."""
    packed = np.zeros((len(bits), -(-bits.shape[1] // 64) * 8), np.uint8)
    packed[:, : -(-bits.shape[1] // 8)] = np.packbits(bits, axis=1, bitorder="little")
    return packed.view(np.uint64)


def _eliminate(rows: NDArray[np.uint64], length: int) -> tuple[NDArray[np.uint64], list[int]]:
    """Gauss–Jordan elimination over GF(2) from the last column: the independent rows and their pivots."""
    unused = np.ones(len(rows), bool)
    pivot_rows, pivots = [], []
    for column in reversed(range(length)):
        has_one = rows.view(np.uint8)[:, column // 8] & (1 << column % 8) != 0
        candidates = np.flatnonzero(has_one & unused)
        if len(candidates):
            pivot = candidates[0]
            unused[pivot] = has_one[pivot] = False
            rows[has_one] ^= rows[pivot]
            pivot_rows.append(pivot)
            pivots.append(column)
    return rows[pivot_rows], pivots
