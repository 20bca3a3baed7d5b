"""A user's curves, from a file in any format. The format is told from the content, never from the name."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.base.errors import InputError, quoted
from grantfree.base.files import LARGEST_FILE, blaming, decode, read_bytes
from grantfree.formats.containers.arrays import named_arrays
from grantfree.formats.containers.packed import gunzipped
from grantfree.formats.containers.spreadsheet import sheets
from grantfree.formats.curves.choice import grouped, likely_keys, likely_pairs, named_column
from grantfree.formats.curves.layout import find_tables
from grantfree.formats.curves.matlab_figure import figure_tables
from grantfree.formats.curves.pgfplots import pgfplots_tables
from grantfree.formats.curves.table import MOST_CURVES, Column, CurveTable, metric_in, require_cells
from grantfree.formats.curves.variables import array_tables


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    x: Reals
    """In rising order."""
    y: Reals
    x_label: str
    metric: str
    """The metric that its column is named after, if any."""
    y_label: str = ""
    keys: tuple[str, ...] = ()
    """The columns that tell it from the curves above and below it."""
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class CurveFile:
    """Tables, and the user's choice of columns in them: x and then each y, by name or by number from 1."""

    name: str
    tables: Sequence[CurveTable]
    unread: Sequence[str] = ()
    """What the file holds besides."""
    is_text: bool = False
    """Then each table must give curves. A workbook or a workspace may hold other things too."""
    chosen: Sequence[str] = ()
    by: str = ""
    """The columns whose values tell the curves apart, with commas between them."""

    @classmethod
    def at(cls, path: Path) -> Self:
        return cls.parse(str(path), read_bytes(path, "curve file"))

    @classmethod
    def parse(cls, name: str, content: bytes) -> Self:
        with blaming(name):
            content = gunzipped(content, LARGEST_FILE)
            found = _in_container(content)
            tables, unread = found or _in_text(decode(content))
            if not tables:
                raise InputError(
                    f"It holds no curve that can be read. It holds: {', '.join(unread)[:300] or 'nothing'}."
                )
            require_cells(sum(len(column.cells) for table in tables for column in table.columns))
        return cls(name, tables, unread, is_text=found is None)

    def choosing(self, chosen: Sequence[str], by: str = "") -> Self:
        return replace(self, chosen=chosen, by=by)

    @property
    def columns(self) -> Sequence[Column]:
        """Those of the widest table."""
        return max((table.columns for table in self.tables), key=len)

    @property
    def titles(self) -> list[str]:
        return [column.title for column in self.columns]

    def curves(self, along: str = "") -> list[Curve]:
        """`along` names the parameter that they will be drawn versus, in case the file offers more than one x."""
        curves, faults = list[Curve](), list[InputError]()
        with blaming(self.name):
            for table in self.tables:
                try:
                    curves += list(self._curves_of(table, along))
                except InputError as fault:
                    if self.is_text:
                        raise
                    faults.append(fault)
                if len(curves) > MOST_CURVES:
                    raise InputError(f"It holds more curves than the limit of {MOST_CURVES}. Choose the columns.")
            if not curves:
                raise next(iter(faults), InputError("No row has both an x and a y."))
        skipped = tuple(f"A table in it is left out: {fault}" for fault in faults[:3])
        return [replace(curve, remarks=curve.remarks + skipped) for curve in _told_apart(curves)]

    def _curves_of(self, table: CurveTable, along: str) -> Iterator[Curve]:
        names = [self.by] if self.by in self.titles else filter(None, self.by.split(","))
        keys = [named_column(table, name.strip()) for name in names]
        if len(self.chosen) == 1:
            raise InputError("Choose a column for x, and at least one for y.")
        chosen = [named_column(table, name) for name in self.chosen]
        pairs = [(chosen[0], y) for y in chosen[1:]] or likely_pairs(table, along, keys)
        if fault := next((column.fault for pair in pairs for column in pair if column.fault), ""):
            raise InputError(fault)
        if not keys:
            keys = [key for key in likely_keys(table, pairs[0][0]) if key not in chosen]
            pairs = [(x, y) for x, y in pairs if y not in keys] or pairs
            keys = [key for key in keys if key is not pairs[0][1]]
        for x, y in pairs[: MOST_CURVES + 1]:
            own = y.name if y.words not in ("", "y") else y.title if len(pairs) > 1 else ""
            own = "" if table.drawn and table.title else own
            for group, rows in grouped(x, y, keys, sure=bool(self.chosen) or table.drawn).items():
                label = ": ".join(filter(None, [table.title, group, own])) or Path(self.name).stem
                points = np.unique(np.column_stack([x.values[rows], y.values[rows]]), axis=0)
                metric = (metric_in(table.title) if table.drawn else "") or y.metric
                remarks = (*table.remarks, *_remarks(x, y, points[:, 0]))
                yield Curve(label, *points.T, x.title, metric, y.title, tuple(key.title for key in keys), remarks)  # type: ignore[call-arg]

    def account(self, curves: Sequence[Curve]) -> str:
        """What was taken for x and y in these of its curves, and what was left out."""
        xs, ys = [each.x_label for each in curves], [each.y_label for each in curves]
        keys = [key for each in curves for key in each.keys]
        titles = (column.title for table in self.tables for column in table.columns if any(column.cells))
        left_out = [title for title in titles if title not in {*xs, *ys, *keys}]
        count = f"{len(curves)} curve{'s' * (len(curves) != 1)}"
        apart = f", told apart by {_listed(keys)}" * bool(keys)
        sentences = [f"{self.name}: {count}{apart}, with x from {_listed(xs)} and y from {_listed(ys)}."]
        sentences += [f"Left out: {_listed([*left_out, *self.unread])}."] * bool(left_out or self.unread)
        return " ".join([*sentences, *list(dict.fromkeys(remark for each in curves for remark in each.remarks))[:8]])


def _listed(names: Sequence[str], most: int = 16) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(map(quoted, names[:most])) + f" and {len(names) - most} more" * (len(names) > most)


def _remarks(x: Column, y: Column, places: Reals) -> Iterator[str]:
    if lone := np.count_nonzero(np.isnan(x.values) & np.isfinite(y.values)):
        yield f"Rows with no x are left out: {lone}."
    if len(twice := places[1:][np.diff(places) == 0]):
        yield f"Both points at x = {twice[0]:g} are kept."


def _told_apart(curves: Sequence[Curve]) -> Iterator[Curve]:
    counts, seen = Counter(curve.label for curve in curves), Counter[str]()
    for curve in curves:
        seen[curve.label] += 1
        yield replace(curve, label=f"{curve.label} ({seen[curve.label]})") if counts[curve.label] > 1 else curve


def _in_container(content: bytes) -> tuple[list[CurveTable], list[str]] | None:
    if content.startswith((b"%PDF", b"\x89PNG", b"\xff\xd8\xff")):
        raise InputError("It is a picture. Digitise its curves, and save them as CSV.")
    if content.startswith(b"MATLAB ") and (figure := figure_tables(content, 5 * LARGEST_FILE)):
        return figure
    if (arrays := named_arrays(content, LARGEST_FILE)) is not None:
        return array_tables(arrays)
    if (texts := sheets(content, LARGEST_FILE)) is None:
        return None
    tables, unread = list[CurveTable](), list[str]()
    for name, text in texts.items():
        try:
            found = find_tables(text, "\t")
            tables += (replace(each, title=f"{name * (len(texts) > 1)} {each.title}".strip()) for each in found)
        except InputError as error:
            unread.append(f"sheet {name} ({str(error).rstrip('.')})")
    return tables, unread


def _in_text(text: str) -> tuple[list[CurveTable], list[str]]:
    if "\\addplot" in text:
        return pgfplots_tables(text)
    if re.match(r'\s*(\[\s*)?\{\s*"|\s*\[\s*\[', text):
        raise InputError("It is JSON, which has no usual layout for curves. Convert it to CSV, with a column for each.")
    return find_tables(text), []
