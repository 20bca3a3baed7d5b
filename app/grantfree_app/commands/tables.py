"""Plain aligned text, which survives a pipe and is never cut to the terminal's width."""

import re
from collections.abc import Sequence

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")  # a label from a file must not steer the terminal


def aligned(rows: Sequence[Sequence[object]], indent: str = "") -> str:
    cells = [[_CONTROLS.sub(" ", str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in cells)
    return "".join(f"{indent}{line.rstrip()}\n" for line in lines)
