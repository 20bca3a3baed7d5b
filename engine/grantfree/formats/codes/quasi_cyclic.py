"""AFF3CT's .qc: `columns rows Z`, a table of shifts, and perhaps a line that says which blocks are sent."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.sparse import csr_array

from grantfree.base.errors import InputError
from grantfree.formats.codes.text import TextLine, require_size
from grantfree.phy.ldpc.lifting import lifted

_MOST_BLOCKS = 1_000_000


def read_quasi_cyclic(header: TextLine, lines: Iterator[TextLine]) -> tuple[csr_array, int]:
    """The matrix, with its punctured columns moved to the end, and their number."""
    columns, rows, size = header.integers()
    table = list(islice(lines, min(max(rows, 0), _MOST_BLOCKS // max(columns, 1)) + 2))
    if table and len(table[0].words()) == 2 != columns and size > 2 and size.bit_count() == 1:
        raise InputError(f"Line {header.number} declares a code over GF({size}), and only binary codes can be used.")
    require_size(rows * max(size, 0), columns * max(size, 0))
    if rows * columns > _MOST_BLOCKS:
        raise InputError(f"It has {rows} by {columns} blocks, and the limit is {_MOST_BLOCKS:,} in all.")
    if wrong := next((line for line in table if len(line.words()) != columns), None):
        raise InputError(f"Line {wrong.number} has {len(wrong.words())} numbers, and the header promises {columns}.")
    if len(table) not in (rows, rows + 1):
        fault = f"is cut short after {len(table)}" if len(table) < rows else "has more"
        raise InputError(f"The header promises {rows} rows of shifts, and the file {fault}.")
    shifts = np.array([line.integers() for line in table[:rows]])
    if shifts.min() < -1:
        raise InputError(f"Line {table[shifts.min(axis=1).argmin()].number} has a shift below -1.")
    sent = np.array(table[rows].integers() if len(table) > rows else [1] * columns)
    if not set(sent) <= {0, 1}:
        raise InputError(f"Line {table[rows].number} follows the shifts, so it must hold 1 for sent and 0 for not.")
    return expanded(shifts[:, np.argsort(-sent, kind="stable")], size), size * int(np.count_nonzero(sent == 0))


def expanded(shifts: np.ndarray, size: int) -> csr_array:
    """A shift of −1 is a block of zeros."""
    rows, columns = np.nonzero(shifts >= 0)
    require_size(len(shifts) * size, shifts.shape[1] * size, len(rows) * size)
    return lifted(rows, columns, shifts[rows, columns], shifts.shape, size)
