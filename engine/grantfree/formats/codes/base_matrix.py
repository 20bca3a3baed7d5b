"""A base matrix of shifts, in full or as 3GPP TS 38.212 tabulates it. Neither holds its lifting size."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from grantfree.base.errors import InputError
from grantfree.formats.codes.quasi_cyclic import expanded
from grantfree.formats.codes.text import LONGEST_CODE, TextLine, require_size
from grantfree.phy.ldpc.nr import lifted_table

_DASHES = ("-", "–", "—", "--")
_NR_SHAPES = ((46, 68), (42, 52))
_MOST_BLOCKS = 1_000_000


def could_be_shifts(matrix: Any) -> bool:
    if not (isinstance(matrix, np.ndarray) and matrix.ndim == 2 and matrix.dtype.kind in "iuf"):
        return False
    whole = 0 < matrix.size <= _MOST_BLOCKS and ((matrix >= -1) & (matrix < 1e9)).all() and not (matrix % 1).any()
    return bool(whole and ((matrix < 0) | (matrix > 1)).any())


def could_be_text_of_shifts(rows: Sequence[Sequence[str]]) -> bool:
    words = {word for row in rows for word in row} - {"0", "1"}
    is_full = len({*map(len, rows)}) == 1 and len(rows[0]) > 2
    return _is_nr_table(rows) or (
        is_full and any(word in _DASHES or word.lstrip("-")[:1].isdecimal() for word in words)
    )


def _names_the_sets(row: Sequence[str]) -> bool:
    return len(row) == 8 and all(re.fullmatch(rf"{place}(\.0*)?([eE]\+?0+)?", word) for place, word in enumerate(row))


def _is_nr_table(rows: Sequence[Sequence[str]]) -> bool:
    """A row, a column and a shift for each of eight sets. A row may be named only on its first line."""
    body = rows[1:] if _names_the_sets(rows[0]) else rows
    widths = {*map(len, body)}
    return (
        bool(body) and len(body[0]) == 10 and widths <= {9, 10} and (9 in widths or len(body) > 10 or body is not rows)
    )


def read_text(lines: Iterator[TextLine], size: int) -> csr_array:
    table = list(islice(lines, LONGEST_CODE + 1))
    require_size(len(table), len(table[0].words()))
    if len(table) * len(table[0].words()) > _MOST_BLOCKS:
        raise InputError(f"It has more blocks than the limit of {_MOST_BLOCKS:,}.")
    rows = [line.words() for line in table]
    if _is_nr_table(rows):
        return _read_nr_table(table[_names_the_sets(rows[0]) :], size)
    if wrong := next((line for line, row in zip(table, rows, strict=True) if len(row) != len(rows[0])), None):
        raise InputError(
            f"Line {wrong.number} has {len(wrong.words())} entries, and the first row has {len(rows[0])}. "
            "A base matrix has -1 or a dash for each block of zeros. An alist or a .qc file takes no lifting size."
        )
    plain = (" ".join("-1" if word in _DASHES else word for word in row) for row in rows)
    return read_shifts(np.array([TextLine(a.number, b).integers() for a, b in zip(table, plain, strict=True)]), size)


def read_shifts(shifts: Any, size: int) -> csr_array:
    if not could_be_shifts(shifts):
        raise InputError(
            "A base matrix has whole shifts, and -1 for a block of zeros. One of only 0 and 1 takes no lifting size."
        )
    if shifts.max() >= size and shifts.shape not in _NR_SHAPES:
        raise InputError(
            f"It has a shift of {shifts.max():g}, so it was made for a larger lifting size than {size}. Give that, or "
            "reduce the shifts first: some standards take them modulo Z, and others scale them."
        )
    return expanded(shifts.astype(int), size)


def _read_nr_table(lines: Sequence[TextLine], size: int) -> csr_array:
    entries: list[list[int]] = []
    for line in lines:
        numbers = line.integers()
        entries.append(numbers if len(numbers) == 10 else [entries[-1][0], *numbers])
        if min(numbers) < 0:
            raise InputError(f"Line {line.number} has a negative number, which the tables of 38.212 never have.")
    table = np.array(entries)
    if len(np.unique(table[:, :2], axis=0)) < len(table):
        raise InputError("It lists a block twice. Each row's index must stand on that row's first line.")
    require_size(int(table[:, 0].max() + 1) * size, int(table[:, 1].max() + 1) * size, len(table) * size)
    return lifted_table(table, size)
