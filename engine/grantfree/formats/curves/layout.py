"""Find the tables in a text: their delimiter, where each starts, and the names of its columns."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, zip_longest

from grantfree.base.errors import InputError, quoted
from grantfree.formats.curves.blocks import SourceLine, Stretch, stretches
from grantfree.formats.curves.numbers import is_missing, is_number, tidy
from grantfree.formats.curves.rearrange import TOTAL, upright, without_sums
from grantfree.formats.curves.table import MOST_CELLS, MOST_CURVES, CurveTable, columns_of, require_cells

_LONGEST_LINE = 20_000
_SAMPLE = 400
_DELIMITERS = ("|", "\t", ";", ",", " ")
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|!)+")
_WORD = re.compile(r'"[^"]*"|\S+')
_UNIT = re.compile(r"[(\[].*[)\]]|dBm?|")
_ASSIGNMENTS = re.compile(r"\W*(?:[A-Za-z][\w/ ]{0,30}+[=:] *+[-+.\d][-+.\deE]*+(?: ?dB)?[\s,;|]*+){2,}")
_UNFINISHED = re.compile(r"\|\s*iter: \d+/\d+\s*$")  # Sionna overwrites these rows as it goes
_BROKEN_LABEL = re.compile(r'(?:^|(?<=[,;\t]))"[^"\n]*+(?:\n[^"\n]*+){1,3}"(?=[,;\t]|$)', re.MULTILINE)


def find_tables(text: str, delimiter: str = "") -> list[CurveTable]:
    lines = _lines(text)
    body = [line for line in lines if not line.comment]
    delimiter = delimiter or max(_DELIMITERS, key=lambda each: _fitness(body, each))
    rows = {line: cells for line in body if any(cells := _split(line.text, delimiter))}
    require_cells(sum(map(len, rows.values())))
    logged = {line for line in body if _ASSIGNMENTS.fullmatch(line.text)}
    data = {line: cells for line, cells in rows.items() if _is_data(cells) and line not in logged}
    if len(logged) > max(len(data), 1):
        raise InputError("It is a log of NAME=VALUE lines. Convert it to CSV, with a column for each name.")
    if not data:
        raise InputError("It holds no table: no line has two numbers.")
    first = next(iter(data))
    data |= {line: cells for line, cells in rows.items() if line > first and is_number(cells[0]) and not _texts(cells)}
    if len(found := stretches(lines, dict(sorted(data.items())))) > MOST_CURVES:
        raise InputError(f"It holds more tables than the limit of {MOST_CURVES}.")
    found = [each for each in found if any(_is_data(rows[line]) for line in each.rows)]
    tables = [_table(sorted([*each.above, *each.rows, *each.below]), delimiter) for each in found]
    return [*_titled(tables, found, delimiter)] if len(tables) > 1 else tables


def _titled(tables: Sequence[CurveTable], found: Sequence[Stretch], delimiter: str) -> Iterator[CurveTable]:
    """Each is called by a line above it, or a column of one value, that the others lack. It may inherit its names."""
    first = tables[0].columns
    marks = []
    for table, stretch in zip(tables, found, strict=True):
        heading = [each.name for each in table.columns] if table.columns[0].name == first[0].name else None
        above = [" ".join(line.text.split()) for line in stretch.above if _split(line.text, delimiter) != heading]
        steady = [
            each
            for each in table.columns
            if (len(set(each.cells)) == 1 and not each.could_be_a_rate) or not len(each.numbers)
        ]
        own = [f"{each.name * each.is_numeric} {each.cells[0]}".strip() for each in steady if not each.is_bookkeeping]
        marks.append([text for text in (*own, *above) if re.search(r"\w", text) and not text.startswith("End of")])
    shared = set(marks[0]).intersection(*marks)
    starts = ", ".join(str(stretch.rows[0].number) for stretch in found[:12]) + ", …" * (len(found) > 12)
    for table, own in zip(tables, marks, strict=True):
        columns = table.columns
        if len(columns) == len(first) and first[0].name and not columns[0].is_axis and columns[0].name != first[0].name:
            columns = [replace(each, name=model.name) for each, model in zip(columns, first, strict=True)]
        title = next((text for text in own if text not in shared), "").strip('*" ')[:60]
        remark = f"It has {len(found)} tables, which start on lines {starts}."
        yield replace(table, columns=columns, title=title, remarks=(remark, *table.remarks))


def _table(lines: Sequence[SourceLine], delimiter: str) -> CurveTable:
    rows = {line: cells for line in lines if not line.comment and any(cells := _split(line.text, delimiter))}
    data = [line for line, cells in rows.items() if _is_data(cells)]
    heading = next((cells for line, cells in reversed(rows.items()) if line.number < data[0].number), [])
    if (
        len(data) > 1
        and _texts(heading) < len(rows[data[0]])
        and _names_columns_by_numbers(rows[data[0]], rows[data[1]])
    ):
        del data[0]
    for line, cells in reversed([each for each in rows.items() if each[0].number < data[0].number]):
        if not is_number(cells[0]) or len(cells) != len(rows[data[0]]):
            break
        data[0] = line  # a first row with a slip in it is not a heading
    above = [line for line in lines if line.number < data[0].number and re.search(r"[^\W\d_]", line.text)]
    above = [line for line in above if line not in rows or _texts(rows[line])]  # not an x alone
    above = [line for line in above[-50:] if not line.comment or not _is_struck_out(_split(line.text, delimiter))]
    headings = [_split(line.text, delimiter) for line in above[-2:]]
    table = {line: cells for line, cells in rows.items() if line.number >= data[0].number and cells not in headings}
    remarks = []
    while len(table) > 1 and (
        not any(map(is_number, last := next(reversed(table.values())))) or TOTAL.fullmatch(last[0])
    ):
        line = table.popitem()[0]  # notes and totals underneath
        remarks += [f"Line {line.number} is a {quoted(last[0])}, and is left out."] * any(map(is_number, last))
    if not table:
        raise InputError("It holds no table: no line has two numbers.")
    if delimiter == " ":
        spans = _spans(table)
        table = {line: _aligned(line, cells, spans) for line, cells in table.items()}
        headings = [_words_above(line, spans) for line in above[-2:]]
    width = max(max(place for place, cell in enumerate(cells) if cell) + 1 for cells in table.values())
    require_cells(width * len(table))
    names = _names(headings, width)
    if not any(names) and above and not above[-1].comment and delimiter == "," and 1 < len(headings[-1]) < width:
        raise InputError(
            f"Line {above[-1].number} names {len(headings[-1])} columns, and the rows have {width}. "
            "If it has decimal commas, put semicolons between the columns."
        )
    columns = list(zip_longest(*table.values(), fillvalue=""))[:width]
    found = CurveTable(columns_of(names, columns, [line.number for line in table]), remarks=tuple(remarks))
    return without_sums(upright(found))


def _lines(text: str) -> list[SourceLine]:
    if text.count("\n") > MOST_CELLS:
        raise InputError(f"It has more lines than the limit of {MOST_CELLS:,}.")
    lines = []
    text = _BROKEN_LABEL.sub(lambda found: found[0].replace("\n", "\v"), text)  # a quoted cell may span lines
    number = 0
    for whole in text.split("\n"):
        if _UNFINISHED.search(whole[-60:]):
            continue
        line, number = whole.replace("\v", " "), number + 1 + whole.count("\v")
        if len(line) > _LONGEST_LINE:
            raise InputError(f"Line {number} is longer than the limit of {_LONGEST_LINE:,} characters.")
        mark = _COMMENT.match(line)
        if re.search(r"[^\W_]", line):  # not a rule or a blank
            blanked = " " * mark.end() + line[mark.end() :] if mark else re.sub(r"\s#\s.*", "", line)
            lines.append(SourceLine(number, blanked, mark is not None))
    return lines


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [tidy(word.strip('"')) for word in _WORD.findall(text)]
    if delimiter == "|":
        return [tidy(cell) for cell in re.split(r"\|+", text.strip().strip("|"))]
    return [
        tidy(cell)
        for cell in next(csv.reader([text.replace("\0", "")], delimiter=delimiter, skipinitialspace=True), [])
    ]


def _texts(cells: Sequence[str]) -> int:
    return sum(not is_number(cell) and not is_missing(cell) for cell in cells)


def _is_data(cells: Sequence[str]) -> bool:
    return sum(map(is_number, cells)) >= max(2, _texts(cells))


def _is_struck_out(cells: Sequence[str]) -> bool:
    """Whether a comment is a row of numbers, and so no heading."""
    return _is_data(cells) and is_number(cells[0])


def _fitness(lines: Sequence[SourceLine], delimiter: str) -> tuple[bool, int, int]:
    """No numbers run together in one cell; then most rows of numbers; then fewest cells among them that are not."""
    split = [_split(line.text[:500], delimiter)[:24] for line in lines[:_SAMPLE]]
    rows = [cells for cells in split if _is_data(cells) or not _texts(cells)]
    pieces = (re.split(r"[\s;|]+", cell) for cells in rows for cell in cells if not is_number(cell))
    run_together = any(len(each) > 1 and not _texts(each) and any(map(is_number, each)) for each in pieces)
    return any(map(_is_data, rows)) and not run_together, len(rows), -sum(map(_texts, rows))


def _names_columns_by_numbers(first: Sequence[str], second: Sequence[str]) -> bool:
    """As in `SNR,4,8,16`, or in a title with numbers in it."""
    is_word = first[0][:1].isalpha() and not is_missing(first[0]) and first[0].lower() not in ("inf", "infinity")
    return is_word and is_number(second[0])


def _spans(table: dict[SourceLine, list[str]]) -> list[tuple[int, int]]:
    """Where each column of aligned text starts and ends, from the rows that have every cell."""
    width = max(map(len, table.values()))
    full = ([word.span() for word in _WORD.finditer(line.text)] for line, cells in table.items() if len(cells) == width)
    return [(min(a for a, _ in column), max(b for _, b in column)) for column in zip(*full, strict=True)]


def _aligned(line: SourceLine, cells: list[str], spans: Sequence[tuple[int, int]]) -> list[str]:
    """A row with empty cells is read by where its numbers stand."""
    if len(cells) == len(spans):
        return cells
    placed = [""] * len(spans)
    for cell, word in zip(cells, _WORD.finditer(line.text), strict=True):
        under = [place for place, (start, end) in enumerate(spans) if word.start() < end and start < word.end()]
        padded = len(cells) == 1 or re.search(r"\S\s{2,}", line.text)
        if len(under) != 1 or placed[under[0]] or not padded:
            raise InputError(
                f"Line {line.number} has {len(cells)} of {len(spans)} cells, and it is not clear under which column "
                f"{quoted(cell)} stands. Write NaN in an empty cell."
            )
        placed[under[0]] = cell
    return placed


def _words_above(line: SourceLine, spans: Sequence[tuple[int, int]]) -> list[str]:
    """The names in a heading of aligned text, which may have spaces in them."""
    text = line.text.strip()
    for names in (_split(text, " "), re.split(r"\s{2,}|\t", text), re.split(r"\s+(?![(\[\s])", text)):
        if len(names) == len(spans) and not any(re.match(r"[(\[]", name) for name in names[1:] if text[0] not in "(["):
            return names
    words: list[list[str]] = [[] for _ in spans]
    for word in islice(_WORD.finditer(line.text), 500):
        gaps = [max(start - word.end(), word.start() - end) for start, end in spans]
        words[gaps.index(min(gaps))].append(word[0])
    return [" ".join(each) for each in words] if all(words) and re.search(r"\S\s{2,}\S", text) else []


def _names(headings: list[list[str]], width: int) -> list[str]:
    """The last heading, with a line of units under it or a line of curve names over X and Y."""
    if len(headings) == 2 and len(headings[1]) < width <= len(headings[0]) and all(map(_UNIT.fullmatch, headings[1])):
        return headings[0][:width]  # too few units to tell whose they are
    if not headings or len(headings[-1]) < width or (sum(map(bool, headings[-1])) < 2 and not headings[:-1]):
        return [""] * width
    last, before = headings[-1][:width], (headings[0] if len(headings) == 2 else [])[:width]
    if len(before) == width and all(_UNIT.fullmatch(name) for name in last):
        return [f"{name} {unit}".strip() for name, unit in zip(before, last, strict=True)]
    if [name.lower() for name in last] == ["x", "y"] * (width // 2) and len(before) >= width - 1 > 0:
        return list(_over_pairs(before))
    return last


def _over_pairs(names: Sequence[str]) -> Iterator[str]:
    for name in names[::2]:
        yield from ("x", name)
