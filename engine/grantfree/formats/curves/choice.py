"""Which columns of a table are x and y, and which rows belong to one curve."""

import re
import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from grantfree.base.errors import InputError, quoted, unknown
from grantfree.formats.curves.rearrange import is_evenly_spaced, is_monotonic
from grantfree.formats.curves.table import AXES, Column, CurveTable, words_of

Pair: TypeAlias = tuple[Column, Column]
Groups: TypeAlias = dict[str, list[int]]
CHOOSE = "Choose x and y with --columns X,Y, or under Open in the page."
_REQUIRED = re.compile(r"\b(required|req|needed|min|minimum)(\b|eb|es|snr)")
_TRADED = ("false_alarm", "missed_detection")  # rates that may well be an x
_MOST_KEYS = 12


def named_column(table: CurveTable, wanted: str) -> Column:
    for column in table.columns:
        if wanted in (str(column.place), column.name):
            return column
    alike = [each for each in table.columns if wanted and f"{each.words} ".startswith(f"{words_of(wanted)} ")]
    if len(alike := [each for each in alike if each.words == words_of(wanted)] or alike) != 1:
        raise unknown("column", wanted, (each.title for each in table.columns))
    return alike[0]


def likely_pairs(table: CurveTable, along: str, keys: Sequence[Column]) -> list[Pair]:
    """`along` is the parameter that they will be drawn versus, and `keys` are known to be neither x nor y."""
    if table.drawn:
        return [(table.columns[0], table.columns[1])]
    columns = [each for each in table.columns if each.is_numeric and each not in keys]
    if len(columns) > 2 and not columns[0].name and columns[1].name and (np.diff(columns[0].values) == 1).all():
        del columns[0]  # row numbers
    if len(columns) < 2:
        faults = (each.fault for each in table.columns if each.fault and len(each.numbers))
        raise InputError(next(faults, "It has fewer than two columns of numbers."))
    named = [each for each in columns if along and (each.words == words_of(along) or each.metric == along)]
    if required := _required_snr(columns, named, table.ordered):
        return required
    preferred = [axis for axis in AXES if axis.search(words_of(along))] + list(AXES)
    axes = [each for axis in preferred for each in columns if each.is_axis and axis.search(each.words)]
    x = next(iter(named + axes), None) or _unnamed_x(columns, table.ordered)
    pairs, own_x, owners = [], x, [(each, _tag(each)) for each in axes[:400] if _tag(each) - _tag(x) or each is x]
    for column in columns:
        if column.name and column.words.rstrip("0123456789 ") == x.words.rstrip("0123456789 ") and column is not x:
            own_x = column  # curves side by side, each with its own x
        elif column is not x and not (column.is_axis or column.is_bookkeeping):
            words = _tag(column)
            pairs.append((next((axis for axis, tag in owners if tag and tag <= words), own_x), column))
    if any(y.metric for _, y in pairs):
        pairs = [(x, y) for x, y in pairs if y.metric or y.could_be_a_rate]
    if not pairs or len({y.could_be_a_rate for _, y in pairs if not y.name}) > 1:
        raise InputError(f"It is not clear which of its columns are curves: {_listed(table.columns)}. {CHOOSE}")
    return pairs


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(each.title for each in columns)[:300]


def _tag(column: Column) -> set[str]:
    """What `snr_turbo` shares with `ber_turbo`."""
    return set(re.findall(r"[^\W\d]+|\d+", re.sub(r"e[bs] ?n ?[0o]|snr|db\b|^x", " ", column.words)))


def _required_snr(columns: Sequence[Column], named: Sequence[Column], ordered: bool) -> list[Pair]:
    """An SNR is a y if its name says so, or if it follows the only other quantity."""
    snrs = [each for each in columns if each.is_axis and each not in named and not AXES[2].search(each.words)]
    others = [each for each in columns if each not in snrs and len(set(each.cells)) > 1 and not each.metric]
    x = next(iter([*named, *others]), None)
    if x is None or (x.could_be_a_rate and not x.is_axis and not named and not is_evenly_spaced(x.numbers)):
        return []
    if said := [each for each in snrs if _REQUIRED.search(each.words)]:
        return [(x, y) for y in said if not y.is_bookkeeping]
    alone = all(each in snrs or each is x or each.is_bookkeeping for each in columns)
    leads = x is columns[0] if ordered else not (x.numbers % 1).any() and x.numbers.min(initial=1) > 0
    return [(x, y) for y in snrs if not y.is_bookkeeping] if alone and (leads or named) else []


def _unnamed_x(columns: Sequence[Column], ordered: bool) -> Column:
    if not ordered:
        steady = [each for each in columns if not each.metric and is_monotonic(each.values)]
        if len(found := [each for each in steady if not each.could_be_a_rate or is_evenly_spaced(each.values)]) != 1:
            raise InputError(f"It is not clear which of these is x: {_listed(columns)}. {CHOOSE}")
        return found[0]
    x = columns[0]
    positive = x.numbers[x.numbers > 0]
    spread = positive.max() / positive.min() if len(positive) > 2 else 1
    like_a_rate = (
        x.could_be_a_rate and not is_evenly_spaced(x.numbers) and spread > (10 if x.numbers[0] > x.numbers[-1] else 100)
        if len(x.numbers)
        else False
    )
    if (x.metric and x.metric not in _TRADED) or (like_a_rate and not x.name):
        raise InputError(f"It seems to have no x column: {x.title} looks like an error rate. Add one. {CHOOSE}")
    return x


def likely_keys(table: CurveTable, x: Column) -> list[Column]:
    """The columns that tell apart curves that stand one under another: text first, then numbers that repeat."""
    rows = np.flatnonzero(np.isfinite(x.values)).tolist()
    repeating = [each for each in table.columns if each is not x and 1 < len(set(each.cells)) < len(each.cells)]
    texts = [each for each in repeating if not (each.is_numeric or each.is_bookkeeping)]
    numbers = [
        each
        for each in repeating
        if each.is_numeric and each.name and not each.metric and 2 * len(set(each.cells)) <= len(each.cells)
        if each.place < x.place or not (each.could_be_a_rate or each.is_bookkeeping)
    ]
    keys = texts[:1]
    for candidate in [*texts[1:], *numbers][:_MOST_KEYS]:
        if _places(x, [*keys, candidate], rows) > _places(x, keys, rows):
            keys.append(candidate)
    return keys


def _places(x: Column, keys: Sequence[Column], rows: Sequence[int]) -> int:
    return len({(x.values[row], *(key.cells[row] for key in keys)) for row in rows})


def grouped(x: Column, y: Column, keys: Sequence[Column], *, sure: bool) -> Groups:
    """The rows of each curve. Unless `sure` of the columns, it refuses what looks like two curves run together."""
    groups: Groups = {}
    for row in np.flatnonzero(np.isfinite(x.values + y.values)).tolist():
        words = (
            f"{key.name} {key.cells[row]}".strip() if key.is_numeric and not sure else key.cells[row] for key in keys
        )
        groups.setdefault(", ".join(words), []).append(row)
    for rows in (groups := _respelled(groups, x)).values():
        points = set(zip(x.values[rows], y.values[rows], strict=True))
        places = len({at for at, _ in points})
        # A curve traced from a picture may have two points above each other here and there.
        if places < 0.9 * len(points) and not 3 <= places == len(points) - 1:
            raise InputError(
                f"{quoted(x.title)} has the same values again, with other values of {quoted(y.title)}. "
                "Choose the columns with --columns, or the column that tells its curves apart with --by."
            )
        if not sure and _zigzags(x.values[rows], y.values[rows]):
            raise InputError(
                f"{quoted(x.title)} starts again, so {quoted(y.title)} may be several curves. Put a blank line "
                "between them, or name the column that tells them apart with --by. For one curve, give --columns X,Y."
            )
    return groups


def _respelled(groups: Groups, x: Column) -> Groups:
    """Names that differ only in case, accents' encoding or a last full stop are one curve's, unless they share an x."""
    spellings: dict[str, str] = {}
    for name, rows in list(groups.items()):
        first = spellings.setdefault(re.sub(r"\.(?=,|$)", "", unicodedata.normalize("NFKC", name).casefold()), name)
        if first != name and not np.isin(x.values[rows], x.values[groups[first]]).any():
            groups[first] = sorted(groups[first] + groups.pop(name))
    return groups


def _zigzags(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether it is several passes over x, each of them steady, that are not steady when merged."""
    passes = np.split(y, np.flatnonzero(np.diff(x) < 0) + 1)
    if len(passes) < 2 or not all(len(each) > 2 and is_monotonic(each) for each in passes):
        return False
    return int(np.count_nonzero(np.diff(np.sign(np.diff(y[np.argsort(x)]))))) > 2
