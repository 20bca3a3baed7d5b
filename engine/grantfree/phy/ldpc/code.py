"""A binary code given by its parity checks, and its systematic encoder."""

from collections.abc import Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from grantfree.base.arrays import Bits, Ints, Mask
from grantfree.base.jit import inlined, kernel

Limbs: TypeAlias = NDArray[np.uint64]
"""Bits, 64 to an entry, the first of them lowest."""


class LdpcCode:
    """The words that satisfy every row of a parity-check matrix. Its last `punctured` variables are not sent.

    Checks may be dependent: `dimension` comes from the rank. The information bits stand at
    `information_positions`, as near the front as the checks allow.
    """

    def __init__(self, checks: csr_array, punctured: int = 0) -> None:
        self.checks = checks
        self.variables = checks.shape[1]
        self.length = self.variables - punctured
        """The bits that are sent."""
        self.check_starts, self.edge_variables = checks.indptr.astype(np.int32), checks.indices.astype(np.int32)
        self._rules = _eliminate(self.check_starts, self.edge_variables, self.variables)
        self.information_positions = np.flatnonzero(self._rules[0][:, 1] == 0)

    @classmethod
    def of(cls, length: int, checks: Sequence[Sequence[int]]) -> Self:
        """Each check lists its variables, counted from 0."""
        return cls(sparse_rows(checks, length))

    @property
    def dimension(self) -> int:
        return len(self.information_positions)

    @property
    def rate(self) -> float:
        return self.dimension / self.length

    def encode(self, information: Bits) -> Bits:
        """[words, dimension] → [words, length]."""
        return self.complete(information)[:, : self.length]

    def complete(self, information: Bits) -> Bits:
        """[words, dimension] → [words, variables]: with the punctured bits too."""
        words = np.zeros((len(information), -(-self.variables // 64) * 64), np.uint8)
        words[:, self.information_positions] = information
        packed = np.packbits(words, axis=1, bitorder="little")
        _fill_parities(packed.view(np.uint64), *self._rules)
        return np.unpackbits(packed, axis=1, count=self.variables, bitorder="little")

    def satisfied_by(self, words: Bits) -> Mask:
        """Whether each of [words, variables] is a codeword."""
        return ~((self.checks @ words.T) & 1).any(axis=0)


def sparse_rows(rows: Sequence[Sequence[int] | Ints], width: int) -> csr_array:
    """A matrix with ones where each row lists them."""
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.concatenate([[], *rows]).astype(np.int32)
    return csr_array((np.ones(len(columns), np.uint8), columns, starts), shape=(len(rows), width))


@kernel
def _eliminate(starts: Ints, variables: Ints, count: int) -> tuple[Ints, Ints, Limbs]:
    """Gaussian elimination over GF(2), until no two checks end at the same variable.

    The check that ends at variable v is then the rule that gives v from those before it. Only its limbs that are
    not zero are kept, `limbs[spans[v, 0] : spans[v, 1]]` at `places[…]`, so a staircase code stays cheap.
    """
    spans = np.zeros((count, 2), np.int64)
    places, limbs, used = np.empty(0, np.int32), np.empty(0, np.uint64), 0
    row = np.zeros(count // 64 + 1, np.uint64)
    for check in range(len(starts) - 1):
        for edge in range(starts[check], starts[check + 1]):
            row[variables[edge] >> 6] ^= _bit(variables[edge])
        last = _last_one(row, count - 1)
        while last >= 0 and spans[last, 1]:
            for entry in range(spans[last, 0], spans[last, 1]):
                row[places[entry]] ^= limbs[entry]
            last = _last_one(row, last)
        if last < 0:
            continue  # the sum of earlier checks
        if used + len(row) > len(limbs):
            places, limbs = _grown(places, 2 * used + len(row)), _grown(limbs, 2 * used + len(row))
        spans[last, 0] = used
        for place in range(len(row)):
            if row[place]:
                places[used], limbs[used], row[place] = place, row[place], 0
                used += 1
        spans[last, 1] = used
    return spans, places[:used], limbs[:used]


@kernel
def _fill_parities(words: Limbs, spans: Ints, places: Ints, limbs: Limbs) -> None:
    for word in range(len(words)):
        for variable in range(len(spans)):
            total = np.uint64(0)
            for entry in range(spans[variable, 0], spans[variable, 1]):
                total ^= limbs[entry] & words[word, places[entry]]
            for shift in (32, 16, 8, 4, 2, 1):
                total ^= total >> np.uint64(shift)
            words[word, variable >> 6] |= (total & np.uint64(1)) * _bit(variable)


@inlined
def _bit(position: int) -> np.uint64:
    return np.uint64(1) << np.uint64(position & 63)


@inlined
def _last_one(row: Limbs, position: int) -> int:
    """At or before `position`, or −1."""
    while position >= 0 and not row[position >> 6] & _bit(position):
        position = position - 1 if row[position >> 6] else (position & ~63) - 1
    return position


@inlined
def _grown(old: NDArray[Any], size: int) -> NDArray[Any]:
    new = np.empty(size, old.dtype)
    for index in range(len(old)):
        new[index] = old[index]
    return new
