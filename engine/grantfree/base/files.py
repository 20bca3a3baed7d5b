"""Read a user's file, whichever program saved it, and write one without risk to what was there."""

import codecs
import locale
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from grantfree.base.errors import InputError

LARGEST_FILE = 20_000_000  # bytes
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def read_bytes(path: Path, what: str, limit: int = LARGEST_FILE) -> bytes:
    """`what` names the file's role in an error."""
    try:
        regular = path.is_file() or not path.exists()
        if regular and path.stat().st_size <= limit:
            return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the {what} {path}: {getattr(error, 'strerror', error)}.") from None
    fault = f"is larger than the limit of {limit // 10**6} MB" if regular else "is not a file"
    raise InputError(f"The {what} {path} {fault}.")


def decode(content: bytes) -> str:
    """Text with Unix line ends. Without a byte-order mark it is UTF-16 or UTF-8 if it can be, else a code page."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and 4 * content[:400].count(0) > len(content[:400]):
        encoding = "utf-16-be" if content[:400:2].count(0) > content[1:400:2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8-sig", errors="replace" if encoding else "strict")
    except UnicodeDecodeError:
        page = locale.getencoding()
        text = content.decode(page if page.startswith("cp") else "cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a")  # the marks of files joined together, and DOS's end of file
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def blaming(name: object) -> Iterator[None]:
    """Put a file's name before any complaint about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def require_writable(path: Path) -> None:
    """Call it before a run, so that hours of work are not spent on a typing mistake."""
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: it must be a file in a folder that exists and can be written.")


def write_bytes(path: Path, content: bytes) -> None:
    """If the disk fills up halfway, a file that was there before is still whole."""
    try:
        if not (path.is_file() and os.access(path.resolve().parent, os.W_OK)):
            path.write_bytes(content)
            return
        with tempfile.TemporaryDirectory(dir=path.resolve().parent) as folder:
            draft = Path(folder) / "draft"
            draft.write_bytes(content)
            draft.chmod(path.stat().st_mode)
            draft.replace(path.resolve())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
