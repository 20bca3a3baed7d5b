"""The sheets of an .xlsx, .xls or .ods file, each as text with tabs between its cells."""

import io
import json

from grantfree.formats.containers.isolation import isolated
from grantfree.formats.containers.packed import require_unpacked, zipped_names


def sheets(content: bytes, limit: int) -> dict[str, str] | None:
    """Those that are not empty, or None for another kind of file. A formula gives the value that was saved with it."""
    if content.startswith(b"PK"):
        zipped_names(content, limit)
    elif not content.startswith(b"\xd0\xcf\x11\xe0"):
        return None
    return json.loads(isolated(_as_text, "spreadsheet or zip", content, limit))


def _as_text(content: bytes, limit: int, _: str) -> bytes:
    from python_calamine import CalamineWorkbook

    book, texts = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        require_unpacked(8 * (sheet.total_height + 1) * (sheet.total_width + 1), limit)
        above = "\n" * (sheet.start or (0, 0))[0]  # so that a line's number is its row's
        texts[name] = above + "\n".join("\t".join(map(_cell, row)) for row in sheet.to_python())
    require_unpacked(sum(map(len, texts.values())), limit)
    return json.dumps({name: text for name, text in texts.items() if text.strip()}).encode()


def _cell(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else " ".join(str(value).split())
