"""Read MacKay's alist format."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from grantfree.base.errors import InputError, quoted
from grantfree.base.files import read_text
from grantfree.phy.ldpc.code import LdpcCode

LONGEST_CODE = 20_000
_Line = tuple[int, list[int]]


def read_alist(path: Path) -> LdpcCode:
    """The code in an alist file, padded with zeros or not."""
    text = read_text(path, "code file")
    try:
        return _parse(text)
    except InputError as error:
        raise InputError(f"The code file {path} is not a binary alist: {error}") from None


@lru_cache(maxsize=8)
def _parse(text: str) -> LdpcCode:
    lines = list(_numbered_lines(text))
    if not lines or len(lines[0][1]) != 2:
        raise InputError("it must start with two numbers, the counts of columns and rows.")
    columns, rows = lines[0][1]
    if not (0 < columns <= LONGEST_CODE and 0 < rows <= LONGEST_CODE):
        raise InputError(f"its size is {columns} by {rows}, and each must be from 1 to {LONGEST_CODE}.")
    if len(lines) != 4 + columns + rows:
        raise InputError(f"{columns} columns and {rows} rows take {4 + columns + rows} lines, not {len(lines)}.")
    by_column = _index_lists(lines[4 : 4 + columns], lines[2], rows)
    by_row = _index_lists(lines[4 + columns :], lines[3], columns)
    ones = {(row, column) for column, entries in enumerate(by_column) for row in entries}
    if differ := ones ^ {(row, column) for row, entries in enumerate(by_row) for column in entries}:
        row, column = min(differ)
        raise InputError(f"its column lists and row lists disagree, first at row {row + 1}, column {column + 1}.")
    # Some files give the rows first. A code has more bits than checks.
    code = LdpcCode(columns, by_row) if columns >= rows else LdpcCode(rows, by_column)
    if code.dimension == 0:
        raise InputError("its checks leave no information bit.")
    return code


def _numbered_lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.splitlines(), start=1):
        words = line.partition("#")[0].split()
        if wrong := [word for word in words if not (word.isdecimal() and len(word) < 10)]:
            raise InputError(f"line {number} has {quoted(wrong[0])} where a count or an index belongs.")
        if words:
            yield number, [int(word) for word in words]


def _index_lists(lines: list[_Line], degrees: _Line, highest: int) -> list[list[int]]:
    """Indices counted from 0, without the padding."""
    if len(degrees[1]) != len(lines):
        raise InputError(f"line {degrees[0]} gives {len(degrees[1])} degrees, not {len(lines)}.")
    lists = []
    for (number, entries), degree in zip(lines, degrees[1], strict=True):
        indices = sorted(entry - 1 for entry in entries if entry)
        if len(indices) != degree or len(set(indices)) != degree or max(entries) > highest:
            raise InputError(f"line {number} must list {degree} different indices from 1 to {highest}.")
        lists.append(indices)
    return lists
