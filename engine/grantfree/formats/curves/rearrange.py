"""Tables that are not plain columns: those that run along their rows, and those that end in totals."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.formats.curves.table import Column, CurveTable, columns_of, is_snr

TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average|avg|overall)\W*", re.IGNORECASE)


def is_monotonic(values: Reals) -> bool:
    return bool((np.diff(values) > 0).all() or (np.diff(values) < 0).all())


def is_evenly_spaced(values: Reals) -> bool:
    return len(values) > 2 and is_monotonic(values) and bool(np.allclose(np.diff(values), values[1] - values[0]))


def upright(table: CurveTable) -> CurveTable:
    """A row of x over rows of y, perhaps with their names in the first column, is turned into columns."""
    first = table.columns[0]
    named = not len(first.numbers)
    if any(each.name for each in table.columns) or len(first.cells) < 2 or len(table.columns) - named < 2:
        return table
    body = table.columns[named:]
    numbers = np.array([each.values for each in body]).T
    if not (is_monotonic(numbers[0]) and ((named and is_snr(first.cells[0])) or _runs_along_rows(numbers, named))):
        return table
    names = first.cells if named else [""] * len(first.cells)
    fault = next((each.fault for each in body if each.fault), "")
    rows = list(zip(*(each.cells for each in body), strict=True))
    columns = [replace(each, fault=fault) for each in columns_of(names, rows, range(len(body)))]
    return replace(table, columns=columns, remarks=(*table.remarks, "Its rows are read as columns."))


def _runs_along_rows(numbers: Reals, named: bool) -> bool:
    x, rest = numbers[0], numbers[1:][np.isfinite(numbers[1:])]
    only_x_is_no_rate = ((x[1:] < 0) | (x[1:] > 1)).any() and ((rest >= 0) & (rest <= 1)).all()
    is_wide = len(x) > max(len(numbers), 3 - named)
    return bool((len(x) > 2 and only_x_is_no_rate) or (is_wide and is_evenly_spaced(x)))


def without_sums(table: CurveTable) -> CurveTable:
    """A last row that has no name, and is the sum of the others in every column."""
    numeric: Sequence[Column] = [each for each in table.columns if each.is_numeric]
    if len(numeric) < 2 or len(numeric[0].cells) < 4:
        return table
    if not all(
        each.values[-1] and np.isclose(np.nansum(each.values[:-1]), each.values[-1], 1e-4, 0) for each in numeric
    ):
        return table
    columns = [replace(each, cells=each.cells[:-1], values=each.values[:-1]) for each in table.columns]
    return replace(table, columns=columns, remarks=(*table.remarks, "The last row holds totals, and is left out."))
