"""What every reader of curves gives: tables of cells, and what the names of their columns mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.base.errors import InputError, quoted
from grantfree.formats.curves.numbers import decimal_marks, is_ambiguous, is_missing, value_of

MOST_CELLS = 200_000
MOST_CURVES = 200
AXES = (re.compile(r"eb ?n ?[0o]"), re.compile(r"es ?n ?[0o]|snr"), re.compile(r"^x ?\d*$"))
_RATE = " ?err(or)? ?(rate|ratio|prob[a-z]*)"
_METRICS = {
    f"bler|fer|wer|pupe|(block|frame|packet|word|codeword){_RATE}": "bler",
    f"ber|bit{_RATE}": "ber",
    f"ser|symbol{_RATE}": "ser",
    "nmse|normali[sz]ed (mse|mean squared? error)": "nmse_db",
    "missed|mis+ ?detection|p ?md": "missed_detection",
    "alarm|p ?fa": "false_alarm",
    "activity error": "activity_error",
}
_COUNT = re.compile(r"\b(fra|be|fe|k|n|seed|frames?|errors?|trials|bits|blocks|events|packets|iter\w*|count|index)\b")
_ASIDE = re.compile(r"\b(\w*thr|throughput|latency|time|seconds|et rt|runtime|version|difference|converge[dn]\w*)\b")
_SPREAD = re.compile(
    r"\b(std ?(err|error|dev)|stdev|standard (error|deviation)|sem|ci ?\d\d|confidence|error ?bars?|half ?width)\b"
    r"|\w (low|high|lo|hi|lower|upper|std|ci|var)$|^(std|ci|var|variance)$|^(std|ci) (ber|bler|fer|ser|pe)\b"
)
_STATUS = re.compile(r"\b(status|stop\w*|reason|notes?|comments?|remarks?|converged|reliable|date|timestamp)\b")


def words_of(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def metric_in(name: str) -> str:
    words = words_of(name)
    named = (metric for pattern, metric in _METRICS.items() if re.search(rf"\b({pattern})\d*\b", words))
    return next(named, "bler" if re.search(r"\bPER\b|^per$", name) else "")


def is_snr(name: str) -> bool:
    return any(axis.search(words_of(name)) for axis in AXES[:2])


def require_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(f"It has more cells than the limit of {MOST_CELLS:,}.")


@dataclass(frozen=True, eq=False)
class Column:
    place: int
    name: str
    cells: tuple[str, ...]
    values: Reals
    """NaN where a cell is empty, or not a number."""
    fault: str
    """About the first cell that is not a number."""

    @property
    def title(self) -> str:
        return self.name or f"column {self.place}"

    @cached_property
    def words(self) -> str:
        return words_of(self.name)

    @cached_property
    def metric(self) -> str:
        return metric_in(self.name)

    @cached_property
    def numbers(self) -> Reals:
        return self.values[np.isfinite(self.values)]

    @cached_property
    def is_numeric(self) -> bool:
        filled = sum(not is_missing(cell) for cell in self.cells)
        return filled > 0 and (2 * len(self.numbers) >= filled or bool(self.metric))

    @cached_property
    def is_axis(self) -> bool:
        return any(axis.search(self.words) for axis in AXES) and not (self.metric or re.search(r"=\s*-?\d", self.name))

    @property
    def could_be_a_rate(self) -> bool:
        return bool(((self.numbers >= 0) & (self.numbers <= 1)).all())

    @cached_property
    def is_bookkeeping(self) -> bool:
        """A count, a time, a spread, or why a point ended."""
        counts = _COUNT.search(self.words) and not (self.numbers % 1).any() and not self.could_be_a_rate
        status = not self.is_numeric and (_STATUS.search(self.words) or self.cells[0].startswith("reached "))
        return bool(counts or status or _SPREAD.search(self.words) or (_ASIDE.search(self.words) and not self.metric))


@dataclass(frozen=True, eq=False)
class CurveTable:
    columns: Sequence[Column]
    title: str = ""
    """What tells it from the file's other tables."""
    remarks: tuple[str, ...] = ()
    """What its reader decided or left out, in whole sentences."""
    ordered: bool = True
    """Whether the order of the columns means anything. That of a file's variables does not."""
    drawn: bool = False
    """Whether it is one curve of a figure, so that its columns are known to be x and y."""


def columns_of(names: Sequence[str], cells: Sequence[Sequence[str]], lines: Sequence[int]) -> list[Column]:
    marks = decimal_marks(cell for column in cells for cell in column)
    named = enumerate(zip(names, cells, strict=True), start=1)
    return [_column(place, name, tuple(column), lines, marks) for place, (name, column) in named]


def _column(place: int, name: str, cells: tuple[str, ...], lines: Sequence[int], marks: set[str]) -> Column:
    values, fault = [value_of(cell, marks) for cell in cells], ""
    for line, cell, value in zip(lines, cells, values, strict=True):
        if value is None and not is_missing(cell):
            fault = fault or f"Line {line} has {quoted(cell)} in column {place}, where a number belongs."
        elif is_ambiguous(cell, marks):
            fault = (
                fault or f"Line {line} has {quoted(cell)}, whose comma may mark decimals or thousands. Write a point."
            )
    return Column(place, name, cells, np.array(values, float), fault)


def column_of_numbers(place: int, name: str, numbers: object) -> Column:
    values = np.array(numbers, float).ravel()
    values[~np.isfinite(values)] = np.nan
    return Column(place, name, tuple(f"{value:.12g}" for value in values.tolist()), values, "")
