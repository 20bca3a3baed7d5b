"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

_MISSING = {"", "-", "--", "–", "—", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "?"}
_NUMBER = re.compile(r"([-+]?)(\d{1,3}(?:[.,'’ ]\d{3}){1,9}|\d*)(?:([.,])(\d+)|\.)?(?:[eEdD]([-+]?\d{1,3}))? ?(%?)")
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+(?:[eEdD][-+]?\d+)? ?%?")
_PLAINLY = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})


def tidy(cell: str) -> str:
    """Without padding, or the wrapping by which a spreadsheet keeps a cell as text."""
    cell = cell.translate(_PLAINLY).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return value_of(cell, {",", "."}) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Those that some cell can only mean as a decimal mark."""
    return {found[1] for cell in cells if (found := _DECIMAL.fullmatch(cell)) and not _TWO_WAYS.fullmatch(cell)}


def is_ambiguous(cell: str, marks: set[str]) -> bool:
    """1,500 in a file that shows nowhere else what its comma means."""
    return not marks and "," in cell and _TWO_WAYS.fullmatch(cell) is not None


def value_of(cell: str, marks: set[str]) -> float | None:
    """`marks` are the file's decimal marks, which settle whether 1,500 is more than 2."""
    if found := _DECIMAL.fullmatch(cell):
        groups_digits = marks and found[1] not in marks and _TWO_WAYS.fullmatch(cell)
        digits = cell.replace(found[1], "" if groups_digits else ".").lower().replace("d", "e").rstrip("% ")
    elif (found := _NUMBER.fullmatch(cell)) and found[2] and not (found[3] and found[3] in found[2]):
        digits = f"{found[1]}{re.sub('[^0-9]', '', found[2]) or 'nan'}.{found[4] or 0}e{found[5] or 0}"
    else:
        return None
    try:
        value = float(digits) / (100 if cell.endswith("%") else 1)
    except ValueError:
        return None
    return value if math.isfinite(value) else None
