"""What the text formats share: numbered lines of whole numbers, and the limits on a matrix."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from grantfree.base.errors import InputError, quoted

LONGEST_CODE = 70_000
MOST_ONES = 2_000_000
SEPARATORS = " \t,;[]\"'\u00a0\u202f"
_WORD = re.compile(f"[^{re.escape(SEPARATORS)}]+")
_SPREADSHEET_ERROR = re.compile("#(?:N/A|DIV/0!|VALUE!|REF!|NUM!)")  # it would pass for a comment
_LINE = re.compile(r"^[^\S\n]*[^\s#%/!][^\n#%/!]*", re.MULTILINE)


class TextLine(NamedTuple):
    number: int
    text: str

    def words(self) -> list[str]:
        return _WORD.findall(self.text.replace("−", "-"))

    @property
    def is_title(self) -> bool:
        """It starts with a word, and is not a row of the matrix with a slip in it."""
        first, *rest = self.words()
        return first[0].isalpha() and not (len(rest) > 2 and set(rest[1:]) <= {"0", "1"})

    def integers(self) -> list[int]:
        """Also as MATLAB writes them, 3.0000000e+00."""
        return [int(word) if word.isdecimal() and len(word) < 10 else self._integer(word) for word in self.words()]

    def _integer(self, word: str) -> int:
        try:
            if float(word).is_integer() and abs(float(word)) < 1e9 and "_" not in word:
                return int(float(word))
        except ValueError:
            pass
        raise InputError(f"Line {self.number} has {quoted(word)} where a whole number belongs.")


def lines_of(text: str) -> Iterator[TextLine]:
    """Those with something other than a comment on them."""
    if error := _SPREADSHEET_ERROR.search(text):
        raise InputError(f"Line {text.count(chr(10), 0, error.start()) + 1} has {error[0]} where a number belongs.")
    number, counted, is_literal = 1, 0, "[" in text[:1000]
    for found in _LINE.finditer(text):
        number, counted = number + text.count("\n", counted, found.start()), found.start()
        rows = found[0].rpartition("=")[2].split(";") if is_literal else [found[0]]  # H = [1 0 1; 0 1 1]
        yield from (TextLine(number, row) for row in rows if _WORD.search(row))


def require_size(rows: int, columns: int, ones: int = 0) -> None:
    if not (0 < rows <= LONGEST_CODE and 0 < columns <= LONGEST_CODE):
        raise InputError(f"The matrix is {rows} by {columns}, and each side must be from 1 to {LONGEST_CODE}.")
    if ones > MOST_ONES:
        raise InputError(f"The matrix has more ones than the limit of {MOST_ONES:,}.")
