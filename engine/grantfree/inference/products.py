"""Small matrix products inside kernels.

BLAS first copies its operands into panels, which at our sizes takes as long as multiplying them. These products read
the operands where they lie, and skip the users who are not listed. A right operand's rows must fill whole lanes.
"""

from typing import Any

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import inlined, inner
from grantfree.base.lanes import WIDTH, load_at, multiply_add, peek, spread, store_at, times_j

PAIRS = WIDTH // 2
"""The complex numbers in one lane."""


@inlined
def whole(count: int, unit: int) -> int:
    return -(-count // unit) * unit


@inner
def where(values: Reals) -> Ints:
    """`np.flatnonzero`, which numba compiles and runs slowly."""
    places, count = np.arange(len(values)), 0
    for place in range(len(values)):
        places[count] = place
        count += values[place] != 0
    return places[:count]


@inner
def padded(rows: Complexes, unit: int) -> Complexes:
    """A copy, with zeros up to a multiple of `unit` columns."""
    copy = np.zeros((len(rows), whole(rows.shape[1], unit)), np.complex64)
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            copy[row, column] = rows[row, column]
    return copy


@inner
def multiply(out: Complexes, rows: Ints, a: Complexes, transposed: bool, terms: Ints, b: Complexes) -> None:
    """These `rows` of aᵀ · b if `transposed`, and else of conj(a) · b. The sum runs over the `terms` rows of b."""
    width, last = 2 * b.shape[1], len(rows) - 1
    row_step, step, sign = (2, 2 * a.shape[1], 1.0) if transposed else (2 * a.shape[1], 2, -1.0)
    for column in range(0, width, WIDTH):
        for first in range(0, len(rows), 2):
            i, j = rows[first], rows[min(first + 1, last)]
            starts = i * row_step, i * row_step + 1, j * row_step, j * row_step + 1
            sums = _four_sums(a, starts, step, terms, b, column, width)
            store_at(out, i * width + column, multiply_add(sign, times_j(sums[1]), sums[0]))
            store_at(out, j * width + column, multiply_add(sign, times_j(sums[3]), sums[2]))


@inner
def multiply_reals(out: Reals, a: Reals, transposed: bool, terms: Ints, b: Reals) -> None:
    """aᵀ · b if `transposed`, and else a · b."""
    width, last = b.shape[1], len(out) - 1
    row_step, step = (1, a.shape[1]) if transposed else (a.shape[1], 1)
    for column in range(0, width, WIDTH):
        for i in range(0, len(out), 4):
            j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
            sums = _four_sums(
                a, (i * row_step, j * row_step, k * row_step, m * row_step), step, terms, b, column, width
            )
            for place, row in enumerate((i, j, k, m)):
                store_at(out, row * width + column, sums[place])


@inlined
def _four_sums(a: Any, starts: Any, step: int, terms: Ints, b: Any, column: int, width: int) -> Any:
    """Four real rows of a, times one lane of b. With six, LLVM runs out of AVX2's registers."""
    s0 = s1 = s2 = s3 = spread(0.0)
    for place in range(len(terms)):
        lane, at = load_at(b, terms[place] * width + column), terms[place] * step
        s0 = multiply_add(peek(a, starts[0] + at), lane, s0)
        s1 = multiply_add(peek(a, starts[1] + at), lane, s1)
        s2 = multiply_add(peek(a, starts[2] + at), lane, s2)
        s3 = multiply_add(peek(a, starts[3] + at), lane, s3)
    return s0, s1, s2, s3
