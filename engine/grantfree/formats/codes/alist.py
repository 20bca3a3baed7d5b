"""MacKay's alist: the sizes, the largest degrees, all the degrees, the list of each column, and that of each row."""

from collections.abc import Iterator
from itertools import chain, islice

from scipy.sparse import csr_array

from grantfree.base.errors import InputError
from grantfree.formats.codes.text import TextLine, require_size
from grantfree.phy.ldpc.code import sparse_rows


def read_alist(header: TextLine, lines: Iterator[TextLine]) -> csr_array:
    """Lists may be padded with zeros. The row lists may be left out, and then the degrees too."""
    columns, rows = header.integers()
    require_size(rows, columns)
    largest, third = _next(lines, "the largest degrees"), _next(lines, "the columns")
    most = _numbers(largest, 2, "the largest degrees")[0]
    if columns != len(third.words()) <= most:
        return _without_degrees(chain([third], lines), columns, rows)
    column_degrees = _numbers(third, columns, "the columns' degrees")
    row_degrees = _numbers(_next(lines, "the rows' degrees"), rows, "the rows' degrees")
    require_size(rows, columns, max(sum(column_degrees), sum(row_degrees)))
    lists = (line for line in lines if any(line.integers()))  # an empty list may be zeros, or a blank line
    matrix = csr_array(_lists(lists, column_degrees, rows, "column").T)
    if (first := next(lists, None)) is None:
        if matrix.sum(axis=1).tolist() != row_degrees:
            raise InputError("The column lists disagree with the rows' degrees.")
        return matrix
    by_row = _lists(chain([first], lists), row_degrees, columns, "row")
    if extra := next(lists, None):
        raise InputError(f"Line {extra.number} comes after the last of {columns} columns and {rows} rows.")
    if len((differ := (matrix - by_row).nonzero())[0]):
        raise InputError(
            f"The column lists, with {matrix.nnz} ones, and the row lists, with {by_row.nnz}, disagree: "
            f"first at row {differ[0][0] + 1}, column {differ[1][0] + 1}."
        )
    return matrix


def _without_degrees(lines: Iterator[TextLine], columns: int, rows: int) -> csr_array:
    lists = [_indices(line, rows) for line in islice(lines, columns + 1)]
    if len(lists) != columns:
        found = "more" if len(lists) > columns else len(lists)
        raise InputError(f"With no lines of degrees it must list {columns} columns, and it lists {found}.")
    return csr_array(sparse_rows(lists, rows).T)


def _lists(lines: Iterator[TextLine], degrees: list[int], highest: int, kind: str) -> csr_array:
    lists: list[list[int]] = [[] for _ in degrees]
    for place, degree in enumerate(degrees):
        if degree:
            line = _next(lines, f"{kind} {place + 1} of {len(degrees)}")
            lists[place] = _indices(line, highest)
            if len(lists[place]) != degree:
                raise InputError(
                    f"Line {line.number} lists {len(lists[place])} ones for {kind} {place + 1}, of degree {degree}."
                )
    return sparse_rows(lists, highest)


def _indices(line: TextLine, highest: int) -> list[int]:
    """Counted from 0, without the padding."""
    indices = sorted(entry - 1 for entry in line.integers() if entry)
    if len(set(indices)) < len(indices) or not all(0 <= index < highest for index in indices):
        raise InputError(f"Line {line.number} must list different indices from 1 to {highest}.")
    return indices


def _numbers(line: TextLine, count: int, what: str) -> list[int]:
    if (found := len(line.words())) != count:
        raise InputError(f"Line {line.number} must give {what}: {count} numbers, not {found}.")
    return line.integers()


def _next(lines: Iterator[TextLine], what: str) -> TextLine:
    if (line := next(lines, None)) is None:
        raise InputError(f"The file is cut short: it ends before {what}.")
    return line
