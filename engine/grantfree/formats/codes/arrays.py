"""A matrix of zeros and ones, as text or as an array."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from grantfree.base.arrays import Ints
from grantfree.base.errors import InputError
from grantfree.formats.codes.text import SEPARATORS, TextLine, require_size
from grantfree.phy.ldpc.code import sparse_rows

_WITHOUT_SEPARATORS = str.maketrans("", "", SEPARATORS)


def read_rows(lines: Iterable[TextLine]) -> sparse.csr_array:
    rows: list[Ints] = []
    width = ones = 0
    for line in lines:
        entries = _entries(line)
        if len(entries) != (width := width or len(entries)):
            raise InputError(f"Line {line.number} has {len(entries)} entries, and the first row has {width}.")
        rows.append(np.flatnonzero(entries))
        require_size(len(rows), width, ones := ones + len(rows[-1]))
        if wrong := entries[(entries != 0) & (entries != 1)].tolist():
            raise InputError(f"Line {line.number} holds {wrong[0]}, and a binary code has only 0 and 1.")
    return sparse_rows(rows, width)


def _entries(line: TextLine) -> Ints:
    """`1 0 1`, `101`, or `1.0 0.0 1.0`."""
    digits = line.text.translate(_WITHOUT_SEPARATORS)
    if not digits.strip("01") and (digits in line.text or not re.search("[01][01]", line.text)):
        return np.frombuffer(digits.encode(), np.uint8) - ord("0")
    return np.array(line.integers())


def read_array(matrix: Any) -> sparse.csr_array:
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"It holds {matrix.dtype} of shape {matrix.shape}, not a matrix of zeros and ones.")
    if hasattr(matrix, "check_format"):  # SciPy trusts indices, and crashes on bad ones
        matrix.check_format(full_check=True)
    is_dense = isinstance(matrix, np.ndarray)
    require_size(matrix.shape[0], matrix.shape[1], int(np.count_nonzero(matrix)) if is_dense else matrix.nnz)
    if not is_dense:
        matrix = matrix.tocsr()
        matrix.sum_duplicates()
    places = matrix.nonzero()
    if wrong := [entry for entry in np.unique(matrix[places]).tolist() if entry != 1] if len(places[0]) else []:
        raise InputError(f"The matrix holds {wrong[0]:g}, and a binary code has only 0 and 1.")
    return sparse.csr_array((np.ones(len(places[0]), np.uint8), places), shape=matrix.shape)
