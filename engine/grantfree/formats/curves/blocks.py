"""Where one table of a text ends and the next begins."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from grantfree.formats.curves.numbers import is_number, value_of


class SourceLine(NamedTuple):
    number: int
    text: str
    """With a comment's mark blanked, so that its words stay above their columns."""
    comment: bool


@dataclass
class Stretch:
    """Rows of numbers, and the lines of words above them."""

    above: list[SourceLine] = field(default_factory=list)
    rows: list[SourceLine] = field(default_factory=list)
    below: list[SourceLine] = field(default_factory=list)


def stretches(lines: Sequence[SourceLine], data: Mapping[SourceLine, Sequence[str]]) -> list[Stretch]:
    """A gap between the rows of `data` starts a new table if x starts again there, or the heading changes."""
    pieces = list(_between_gaps(lines, data))
    found = pieces[:1]
    for piece in pieces[1:]:
        if piece.rows and (_is_renamed(found[-1], piece) or _starts_again(found[-1], piece, data)):
            found.append(piece)
        else:
            found[-1].below += piece.above
            found[-1].rows += piece.rows
    return found


def _between_gaps(lines: Sequence[SourceLine], data: Mapping[SourceLine, Sequence[str]]) -> Iterator[Stretch]:
    rows = [line.number for line in data]
    step = 2 if len(rows) > 2 and all(b - a > 1 for a, b in pairwise(rows)) else 1  # double spacing
    piece = Stretch()
    for line in lines:
        if piece.rows and (line not in data or line.number > piece.rows[-1].number + step):
            yield piece
            piece = Stretch()
        (piece.rows if line in data else piece.above).append(line)
    yield piece


def _is_renamed(before: Stretch, after: Stretch) -> bool:
    """As from `x,turbo` to `x,separate`."""
    if not (before.above and after.above):
        return False
    old, new = (each.above[-1].text.replace(",", " ").replace(";", " ").split() for each in (before, after))
    return old != new and old[:1] == new[:1] and not any(map(is_number, new[:1]))


def _starts_again(before: Stretch, after: Stretch, data: Mapping[SourceLine, Sequence[str]]) -> bool:
    """x is taken to be the first column that changes. A single row after a blank line is only a late addition."""
    if len(before.rows) < 2 or (len(after.rows) < 2 and not after.above):
        return False
    for cells in zip(*(data[line] for line in (*before.rows[-2:], after.rows[0])), strict=False):
        earlier, last, first = (value_of(cell, {",", "."}) for cell in cells)
        if earlier is not None and last is not None and first is not None and earlier != last:
            return (first - last) * (last - earlier) <= 0
    return False
