"""The plots in LaTeX source for pgfplots, as people and matlab2tikz write it. No other file is opened."""

import re
from dataclasses import replace

from grantfree.base.errors import InputError, quoted
from grantfree.formats.curves.numbers import is_missing, is_number, tidy
from grantfree.formats.curves.table import MOST_CURVES, CurveTable, columns_of, require_cells

_COMMAND = re.compile(
    r"\\(addplot\+?|addlegendentry(?:expanded)?|addlegendimage|legend|begin\s*\{\w*axis\}|nextgroupplot)(?![a-z\d])"
)
_SOURCE = re.compile(r"\s*(?:plot\s*)?(coordinates|table)")
_POINT = re.compile(r"(\+-|[-+]=)?\s*\(([^()]*)\)")
_BRACKET = re.compile(r"\\.|[{}\[\]]")
_OPTION = re.compile(r"(?:[^,{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})+")
_LONGEST_OPTIONS = 5000


def pgfplots_tables(text: str) -> tuple[list[CurveTable], list[str]]:
    """Also the plots that have no numbers in this file."""
    text = re.sub(r"(?<!\\)%.*", "", text)
    tables: list[CurveTable] = []
    left_out, axis, at = list[str](), dict[str, str](), 0
    awaiting: list[int | None] = []  # a legend's entries go to the plots in their order
    while found := _COMMAND.search(text, at):
        line, (options, at) = text.count("\n", 0, found.start()) + 1, _group(text, found.end(), "[")
        if found[1].startswith("addplot"):
            table, at = _plot(text, at, axis, line)
            tables += [table] if table else []
            left_out += [] if table else [f"the plot on line {line} (a formula, or numbers from elsewhere)"]
            awaiting += [len(tables) - 1 if table else None] * ("forget plot" not in options)
        elif found[1] == "addlegendimage":
            awaiting.append(None)
        elif "legend" in found[1]:
            entries, at = _group(text, at, "{")
            for entry in _OPTION.findall(entries[:_LONGEST_OPTIONS]) if found[1] == "legend" else [entries]:
                if awaiting and (place := awaiting.pop(0)) is not None:
                    tables[place] = replace(tables[place], title=_plain(entry))
        else:
            axis, awaiting = _options(options), []
        if len(tables) + len(left_out) > MOST_CURVES:
            raise InputError(f"It holds more curves than the limit of {MOST_CURVES}.")
    return tables, left_out


def _group(text: str, at: int, opening: str) -> tuple[str, int]:
    """What is in the brackets that open next, if they do, and where they end."""
    if not text[at : at + 500].lstrip().startswith(opening):
        return "", at
    start, depth = text.index(opening, at) + 1, 0
    for found in _BRACKET.finditer(text, start):
        if not depth and found[0] == {"[": "]", "{": "}"}[opening]:
            return text[start : found.start()], found.end()
        depth += {"{": 1, "}": -1}.get(found[0], 0)
    raise InputError(f"It is cut short: the {opening} on line {text.count(chr(10), 0, start) + 1} is never closed.")


def _options(text: str) -> dict[str, str]:
    pairs = (option.partition("=") for option in _OPTION.findall(text[:_LONGEST_OPTIONS]))
    return {" ".join(key.split()): value.strip() for key, _, value in pairs}


def _plain(text: str) -> str:
    return " ".join(re.sub(r"\\(text|math)[a-z]*|[${}\\]", "", text.replace("\\\\", " ")).split())


def _plot(text: str, at: int, axis: dict[str, str], line: int) -> tuple[CurveTable | None, int]:
    if not (source := _SOURCE.match(text, at)):
        return None, at
    options, at = _group(text, source.end(), "[")
    body, at = _group(text, at, "{")
    if source[1] == "coordinates":
        rows = [[*map(tidy, point.split(","))] for error, point in _POINT.findall(body) if not error]
    else:
        rows = _table_rows(body, _options(options), line)
    if not rows:
        return None, at
    require_cells(2 * len(rows))
    if wrong := [row for row in rows if len(row) != 2 or not all(map(_is_entry, row))]:
        raise InputError(f"The plot on line {line} has {quoted(', '.join(wrong[0]))} where two numbers belong.")
    names = [_plain(axis.get(f"{name}label", "")) or name for name in "xy"]
    cells = [["" if "inf" in cell.lower() else cell for cell in column] for column in zip(*rows, strict=True)]
    return CurveTable(columns_of(names, cells, [line] * len(rows)), drawn=True), at


def _is_entry(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or cell.lower().lstrip("+-") == "inf"


def _table_rows(body: str, options: dict[str, str], line: int) -> list[list[str]]:
    lines = [each.strip() for each in re.split(r"\\\\|\n", body) if each.strip() and each.strip()[0] != "#"]
    rows = [[*map(tidy, re.split(r"\s*[,;&]\s*|\s+", each))] for each in lines]
    if not rows or len(rows[0]) < 2 or {"x expr", "y expr"} & set(options):
        return []
    heading = [] if all(map(_is_entry, rows[0])) else rows.pop(0)
    places = []
    for usual, name in enumerate("xy"):
        wanted, index = options.get(name, "").strip("{}"), options.get(f"{name} index", str(usual)).strip("{}")
        if (wanted and wanted not in heading) or not re.fullmatch("[0-9]{1,4}", index):
            raise InputError(f"The plot on line {line} has no column {quoted(wanted or index)}.")
        places.append(heading.index(wanted) if wanted else int(index))
    return [[row[place] for place in places if place < len(row)] for row in rows]
