"""From a base matrix of shifts to the parity-check matrix of a quasi-cyclic code."""

import numpy as np
from scipy.sparse import csr_array

from grantfree.base.arrays import Ints


def lifted(rows: Ints, columns: Ints, shifts: Ints, blocks: tuple[int, ...], size: int) -> csr_array:
    """Each block that is listed has the one of its row i in its column (i + shift) mod `size`. The others are zero."""
    steps = np.arange(size)
    where = (rows[:, None] * size + steps).ravel(), (columns[:, None] * size + (steps + shifts[:, None]) % size).ravel()
    return csr_array((np.ones(len(where[0]), np.uint8), where), shape=(blocks[0] * size, blocks[1] * size))
