"""Tell one version of the algorithms from another, so that their results are never merged."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

_PACKAGE = Path(__file__).parents[1]
_SHARED = ("base", "phy", "inference", "model")
_COUNTING = ("study/simulate.py", "study/tally.py")


def digest_of(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in files:
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def fingerprint(system: str = "") -> str:
    """Of all the source that decides one system's counts, or any system's.

    NumPy's release is part of it, since another may draw other blocks from the same seed.
    """
    folders = (*_SHARED, f"systems/{system.replace('-', '_')}")
    files = [file for folder in folders for file in sorted((_PACKAGE / folder).rglob("*.py"), key=Path.as_posix)]
    files = [file for file in files if file.name != "version.py"] + [_PACKAGE / name for name in _COUNTING]
    return f"{digest_of(files)}-numpy{'.'.join(np.__version__.split('.')[:2])}"
