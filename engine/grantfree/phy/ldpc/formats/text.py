"""What the text formats share: numbered lines of whole numbers, and the limits on a matrix."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from grantfree.base.errors import InputError, quoted

LONGEST_CODE = 70_000
MOST_ONES = 2_000_000
SEPARATORS = " \t,;[]\"'\u00a0\u202f"
_WORD = re.compile(f"[^{re.escape(SEPARATORS)}]+")
_LINE = re.compile(r"^[^\S\n]*[^\s#%/!][^\n#%/!]*", re.MULTILINE)


class Line(NamedTuple):
    number: int
    text: str

    def words(self) -> list[str]:
        return _WORD.findall(self.text.replace("−", "-"))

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


def lines_of(text: str) -> Iterator[Line]:
    """Those with something other than a comment on them."""
    number, counted = 1, 0
    for found in _LINE.finditer(text):
        number, counted = number + text.count("\n", counted, found.start()), found.start()
        if _WORD.search(found[0]):
            yield Line(number, found[0])


def require_size(rows: int, columns: int, ones: int = 0) -> None:
    if not (0 < rows <= LONGEST_CODE and 0 < columns <= LONGEST_CODE):
        raise InputError(f"The matrix is {rows} by {columns}, and each side must be from 1 to {LONGEST_CODE}.")
    if ones > MOST_ONES:
        raise InputError(f"The matrix has more ones than the limit of {MOST_ONES:,}.")
