"""The two products with the signatures.

They have so few columns that BLAS spends most of its time repacking A. Here the columns lie across the lanes of
one vector, and A is read once, four users at a time.
"""

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.base.jit import inlined, inner, kernel
from grantfree.base.lanes import WIDTH, load, multiply_add, store
from grantfree.base.lanes import spread as broadcast


@kernel
def spread(signals: Reals, signatures: Reals) -> Reals:
    """[columns, users] @ [users, chips], in float32."""
    users, length = signatures.shape
    result = np.empty((len(signals), length), np.float32)
    for start in range(0, len(signals), WIDTH):
        rows, chips = _into_lanes(signals, start, users + 3), np.zeros((length, WIDTH), np.float32)
        for k in range(0, users, 4):
            a, b, c, d = _four(signatures, k)
            w, x, y, z = load(rows, k), load(rows, k + 1), load(rows, k + 2), load(rows, k + 3)
            for i in range(length):
                half = multiply_add(x, b[i], multiply_add(w, a[i], load(chips, i)))
                store(chips, i, multiply_add(z, d[i], multiply_add(y, c[i], half)))
        _out_of_lanes(chips, result, start)
    return result


@kernel
def despread(residual: Reals, signatures: Reals) -> Reals:
    """[columns, chips] @ [users, chips]ᵀ, in float32."""
    users, length = signatures.shape
    result = np.empty((len(residual), users), np.float32)
    for start in range(0, len(residual), WIDTH):
        chips, rows = _into_lanes(residual, start, length), np.empty((users + 3, WIDTH), np.float32)
        for k in range(0, users, 4):
            a, b, c, d = _four(signatures, k)
            w = x = y = z = broadcast(0)
            for i in range(length):
                chip = load(chips, i)
                w, x = multiply_add(chip, a[i], w), multiply_add(chip, b[i], x)
                y, z = multiply_add(chip, c[i], y), multiply_add(chip, d[i], z)
            store(rows, k, w)
            store(rows, k + 1, x)
            store(rows, k + 2, y)
            store(rows, k + 3, z)
        _out_of_lanes(rows, result, start)
    return result


@inlined
def _four(rows: Reals, first: int) -> tuple[Reals, Reals, Reals, Reals]:
    """The last row stands in for any past the end."""
    last = len(rows) - 1
    return rows[first], rows[min(first + 1, last)], rows[min(first + 2, last)], rows[min(first + 3, last)]


@inner
def _into_lanes(columns: Reals, start: int, count: int) -> Reals:
    """`WIDTH` columns from `start`, transposed and padded with zeros to `count` rows."""
    rows = np.zeros((count, WIDTH), np.float32)
    for lane in range(min(WIDTH, len(columns) - start)):
        column = columns[start + lane]
        for i in range(len(column)):
            rows[i, lane] = column[i]
    return rows


@inner
def _out_of_lanes(rows: Reals, columns: Reals, start: int) -> None:
    for lane in range(min(WIDTH, len(columns) - start)):
        column = columns[start + lane]
        for i in range(len(column)):
            column[i] = rows[i, lane]
