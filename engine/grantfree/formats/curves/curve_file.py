"""Which columns of a table are curves."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.base.errors import InputError, quoted, unknown
from grantfree.base.files import blaming, decode, read_bytes
from grantfree.formats.curves.layout import find_table
from grantfree.formats.curves.numbers import decimal_marks, is_ambiguous, is_missing, value_of

MOST_CURVES = 200
_METRICS = {"bler": "bler", "fer": "bler", "wer": "bler", "ber": "ber", "ser": "ser", "nmse": "nmse_db"}
_METRICS |= {"missed": "missed_detection", "alarm": "false_alarm", "activity error": "activity_error"}
_AXES = (re.compile(r"eb ?n[0o]"), re.compile(r"es ?n[0o]|snr"), re.compile(r"^x ?\d*$"))
_COUNT = re.compile(r"\b(fra|be|fe|k|n|seed|frames?|errors?|trials|bits|blocks|events|packets|iter\w*|count|index)\b")
_ASIDE = re.compile(r"\b(\w*thr|throughput|latency|time|seconds|et rt|runtime|version|difference)\b|\w (low|high)$")


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    x: Reals
    """In rising order."""
    y: Reals
    x_label: str
    metric: str
    """The metric that its column is named after, if any."""


@dataclass(frozen=True, eq=False)
class _Column:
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

    @property
    def words(self) -> str:
        return _words(self.name)

    @property
    def metric(self) -> str:
        named = (metric for word, metric in _METRICS.items() if re.search(rf"\b{word}\b", self.words))
        return next(named, "bler" if re.search(r"\bPER\b|^per$", self.name) else "")

    @property
    def numbers(self) -> Reals:
        return self.values[np.isfinite(self.values)]

    @property
    def is_numeric(self) -> bool:
        filled = sum(not is_missing(cell) for cell in self.cells)
        return filled > 0 and (2 * len(self.numbers) >= filled or bool(self.metric))

    @property
    def is_axis(self) -> bool:
        return any(axis.search(self.words) for axis in _AXES) and not (self.metric or re.search(r"=\s*-?\d", self.name))

    @property
    def could_be_a_rate(self) -> bool:
        return bool(((self.numbers >= 0) & (self.numbers <= 1)).all())

    @property
    def is_bookkeeping(self) -> bool:
        counts = _COUNT.search(self.words) and not (self.numbers % 1).any() and not self.could_be_a_rate
        return bool(counts or (_ASIDE.search(self.words) and (not self.metric or self.words.endswith(("low", "high")))))


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


@dataclass(frozen=True, eq=False)
class CurveFile:
    """A table, and the user's choice of columns in it: x and then each y, by name or by number from 1."""

    name: str
    columns: Sequence[_Column]
    chosen: Sequence[str] = ()
    by: str = ""
    """A column whose values tell the curves apart."""

    @classmethod
    def at(cls, path: Path) -> Self:
        return cls.parse(str(path), read_bytes(path, "curve file"))

    @classmethod
    def parse(cls, name: str, content: bytes) -> Self:
        with blaming(name):
            if content.startswith((b"PK\3\4", b"MATLAB ", b"\x93NUMPY", b"\xd0\xcf\x11\xe0", b"%PDF", b"\x89PNG")):
                raise InputError("It is not text. Save the table as CSV.")
            table = find_table(decode(content))
        marks = decimal_marks(cell for cells in table.columns for cell in cells)
        named = enumerate(zip(table.names, table.columns, strict=True), start=1)
        return cls(name, [_column(place, title, cells, table.lines, marks) for place, (title, cells) in named])

    def choosing(self, chosen: Sequence[str], by: str = "") -> Self:
        return replace(self, chosen=chosen, by=by)

    @property
    def titles(self) -> list[str]:
        return [column.title for column in self.columns]

    def curves(self, along: str = "") -> list[Curve]:
        """`along` names the parameter that they will be drawn against, in case the file offers more than one x."""
        with blaming(self.name):
            pairs = self._chosen_pairs() if self.chosen else self._likely_pairs(along)
            if fault := next((column.fault for pair in pairs for column in pair if column.fault), ""):
                raise InputError(fault)
            curves = []
            for x, y in pairs:
                for group, rows in self._groups(x, y).items():
                    label = y.name if y.words not in ("", "y") else y.title if len(pairs) > 1 else Path(self.name).stem
                    curves.append(_curve(f"{group}: {label}" if group else label, x, y, rows))
                if len(curves) > MOST_CURVES:
                    raise InputError(f"It holds more curves than the limit of {MOST_CURVES}. Choose the columns.")
            if not curves:
                raise InputError("No row has both an x and a y.")
            return curves

    def _column(self, wanted: str) -> _Column:
        for column in self.columns:
            if wanted in (str(column.place), column.name):
                return column
        alike = [each for each in self.columns if wanted and f"{each.words} ".startswith(f"{_words(wanted)} ")]
        if len(alike := [each for each in alike if each.words == _words(wanted)] or alike) != 1:
            raise unknown("column", wanted, self.titles)
        return alike[0]

    def _chosen_pairs(self) -> list[tuple[_Column, _Column]]:
        if len(self.chosen) < 2:
            raise InputError("Choose a column for x, and at least one for y.")
        x, *ys = map(self._column, self.chosen)
        return [(x, y) for y in ys]

    def _likely_pairs(self, along: str) -> list[tuple[_Column, _Column]]:
        columns = [each for each in self.columns if each.is_numeric and not (self.by and each is self._column(self.by))]
        if len(columns) > 2 and not columns[0].name and columns[1].name and (np.diff(columns[0].values) == 1).all():
            del columns[0]  # row numbers
        if len(columns) < 2:
            faults = (each.fault for each in self.columns if each.fault and len(each.numbers))
            raise InputError(next(faults, "It has fewer than two columns of numbers."))
        axes = [each for each in columns if each.is_axis]
        preferred = [axis for axis in _AXES if axis.search(_words(along))] + list(_AXES)
        named = [each for each in columns if along and each.words == _words(along)]
        x = next(iter(named + [each for axis in preferred for each in axes if axis.search(each.words)]), columns[0])
        pairs, own_x = [], x
        for column in columns:
            if column.name and column.words.rstrip("0123456789 ") == x.words.rstrip("0123456789 ") and column is not x:
                own_x = column  # curves side by side, each with its own x
            elif column is not x and not (column.is_axis or column.is_bookkeeping):
                pairs.append((own_x, column))
        if any(y.metric for _, y in pairs):
            pairs = [(x, y) for x, y in pairs if y.metric or y.could_be_a_rate]
        if not pairs or len({y.could_be_a_rate for _, y in pairs if not y.name}) > 1:
            raise InputError(
                f"It is not clear which of its columns are curves: {', '.join(self.titles)[:300]}. Choose them."
            )
        return pairs

    def _groups(self, x: _Column, y: _Column) -> dict[str, list[int]]:
        """The rows of each curve, where curves stand one under another."""
        rows = np.flatnonzero(np.isfinite(x.values + y.values)).tolist()
        texts = [each for each in self.columns if not (each.is_numeric or each.is_bookkeeping) and any(each.cells)]
        keys = (
            [self._column(self.by)]
            if self.by
            else [each for each in texts if 1 < len(set(each.cells)) < len(each.cells)]
        )
        for count in range(1, max(len(keys), 1) + 1):
            groups: dict[str, list[int]] = {}
            for row in rows:
                groups.setdefault(", ".join(key.cells[row] for key in keys[:count]), []).append(row)
            points = [{(x.values[row], y.values[row]) for row in group} for group in groups.values()]
            # A curve traced from a picture may have two points above each other here and there.
            if all(len({at for at, _ in each}) >= 0.9 * len(each) for each in points):
                return groups
        raise InputError(
            f"{quoted(x.title)} has the same values again, with other values of {quoted(y.title)}. "
            "Choose the columns, or the column that tells its curves apart."
        )


def _column(place: int, name: str, cells: tuple[str, ...], lines: Sequence[int], marks: set[str]) -> _Column:
    values, fault = [value_of(cell, marks) for cell in cells], ""
    for line, cell, value in zip(lines, cells, values, strict=True):
        if value is None and not is_missing(cell):
            fault = fault or f"Line {line} has {quoted(cell)} in column {place}, where a number belongs."
        elif is_ambiguous(cell, marks):
            fault = (
                fault or f"Line {line} has {quoted(cell)}, whose comma may mark decimals or thousands. Write a point."
            )
    return _Column(place, name, cells, np.array(values, float), fault)


def _curve(label: str, x: _Column, y: _Column, rows: list[int]) -> Curve:
    points = np.unique(np.column_stack([x.values[rows], y.values[rows]]), axis=0)
    return Curve(label, points[:, 0], points[:, 1], x.title, y.metric)
