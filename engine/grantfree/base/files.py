"""Read a user's text file, whichever editor saved it."""

import codecs
from pathlib import Path

from grantfree.base.errors import InputError

LARGEST_FILE = 20_000_000  # bytes


def read_text(path: Path, what: str) -> str:
    """The file's text with Unix line ends. `what` names the file's role in an error."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"The {what} {path} is not a file.")
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"Cannot read the {what} {path}: {getattr(error, 'strerror', error)}.") from None
    if len(content) > LARGEST_FILE:
        raise InputError(f"The {what} {path} is larger than the limit of {LARGEST_FILE // 10**6} MB.")
    return _decode(content).replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
