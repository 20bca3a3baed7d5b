"""gzip and zip, with a limit on what they unpack to."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from grantfree.base.errors import InputError


@contextmanager
def damage(kind: str) -> Iterator[None]:
    """The libraries raise a dozen kinds of error for a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception:
        raise InputError(f"It is a {kind} file that is damaged, cut short, or holds more than numbers.") from None


def require_unpacked(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"It unpacks to more than the limit of {limit // 10**6} MB.")


def gunzipped(content: bytes, limit: int) -> bytes:
    """Any other content comes back as it is."""
    if content.startswith(b"\x1f\x8b"):
        with damage("gzip"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
        require_unpacked(len(content), limit)
    return content


def zipped_names(content: bytes, limit: int) -> list[str]:
    with damage("zip, .npz or .xlsx"):
        entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
    require_unpacked(sum(entry.file_size for entry in entries), limit)
    return [entry.filename for entry in entries]
