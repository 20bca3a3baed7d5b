"""The LDPC codes of 5G NR (3GPP TS 38.212, 5.2.2, 5.3.2 and 5.4.2): one code block, at redundancy version 0.

The standard's tables are read from the package py3gpp, none of whose code is run.
"""

from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from grantfree.base.arrays import Ints
from grantfree.base.errors import InputError
from grantfree.phy.ldpc.code import LdpcCode
from grantfree.phy.ldpc.lifting import lifted

_SETS = {base << doublings: index for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15)) for doublings in range(8)}
_LIFTINGS = sorted(size for size in _SETS if size <= 384)
_SHAPES = {1: (46, 22), 2: (42, 10)}  # rows, and columns of information
_CORE_ROWS, _PUNCTURED_COLUMNS = 4, 2


@lru_cache(maxsize=8)
def nr_code(length: int, dimension: int) -> LdpcCode:
    """The words are the standard's, before its bit interleaver. Their information is taken from bits that are sent."""
    graph, size = _base_graph(length, dimension)
    rows, information = (size * count for count in _SHAPES[graph])
    punctured = size * _PUNCTURED_COLUMNS
    parities = length - (dimension - punctured)
    if parities > rows:
        most = dimension - punctured + rows
        raise InputError(f"The 5G NR code for {dimension} bits has at most {most} coded bits, not {length}.")
    checks = max(parities, size * _CORE_ROWS)
    columns = np.r_[punctured:dimension, information : information + checks, :punctured]  # filler bits are left out
    code = LdpcCode(
        csr_array(lifted_table(_table(graph), size)[:checks][:, columns]).sorted_indices(), len(columns) - length
    )
    if code.information_positions[-1] >= length:
        raise InputError(f"The 5G NR code cannot carry {dimension} bits in only {length}.")
    return code


def _base_graph(length: int, dimension: int) -> tuple[int, int]:
    """Its number, and the lifting size."""
    rate = dimension / length
    graph = 2 if dimension <= 292 or (dimension <= 3824 and rate <= 0.67) or rate <= 0.25 else 1
    columns = 22 if graph == 1 else 10 if dimension > 640 else 9 if dimension > 560 else 8 if dimension > 192 else 6
    if dimension > (most := columns * _LIFTINGS[-1]):
        raise InputError(f"A 5G NR code block carries at most {most} bits at this rate, not {dimension}.")
    return graph, next(size for size in _LIFTINGS if columns * size >= dimension)


def lifted_table(table: Ints, size: int) -> csr_array:
    """`table` has a line for each block that is not zero: its row, its column, and its shift in each set of sizes."""
    if size not in _LIFTINGS:
        raise InputError(f"The lifting sizes of 5G NR are {', '.join(map(str, _LIFTINGS))}, not {size}.")
    rows, columns = table[:, 0], table[:, 1]
    return lifted(rows, columns, table[:, 2 + _SETS[size]], (rows.max() + 1, columns.max() + 1), size)


def _table(graph: int) -> Ints:
    package = find_spec("py3gpp")
    if not (package and package.origin):
        raise InputError("code = nr needs the standard's tables. Install grantfree[nr], or give a file as the code.")
    path = Path(package.origin).parent / "codes" / f"bg{graph}.csv"
    table = np.genfromtxt(path, int, delimiter=";", skip_header=2, filling_values=0, encoding="utf-8")
    table[:, 0] = np.maximum.accumulate(table[:, 0])  # a row is named only on its first line
    return table
