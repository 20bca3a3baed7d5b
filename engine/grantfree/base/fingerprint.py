"""Tell one version of the algorithms from another, so that their results are never merged."""

import hashlib
import re
from functools import cache
from pathlib import Path

import numpy as np

_PACKAGE = Path(__file__).parents[1]
_SHARED = ("base", "phy", "inference", "model", "world", "stages")
_COUNTING = ("simulate.py", "attempt.py", "tally.py")
_OWN_IMPORT = re.compile(r"^from grantfree\S* import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def fingerprint(system: str = "") -> str:
    """Of all the source that decides one system's counts, or any system's, wherever in the package its files lie.

    NumPy's release is part of it, since another may draw other blocks from the same seed.
    """
    folders = (*_SHARED, f"systems/{system.replace('-', '_')}")
    files = {file for folder in folders for file in (_PACKAGE / folder).rglob("*.py") if file.name != "version.py"}
    files |= {file for name in _COUNTING for file in _PACKAGE.glob(f"*/{name}")}
    digest = hashlib.sha256("".join(sorted(map(_digest, files))).encode()).hexdigest()[:16]
    return f"{digest}-numpy{'.'.join(np.__version__.split('.')[:2])}"


def _digest(file: Path) -> str:
    """Of what a file does and which names it imports, but not of where they come from."""
    text = file.read_text(encoding="utf-8")
    imported = sorted(re.findall(r"\w+", " ".join(_OWN_IMPORT.findall(text))))
    lines = filter(None, _OWN_IMPORT.sub("", text).splitlines())
    return hashlib.sha256(repr([imported, *lines]).encode()).hexdigest()
