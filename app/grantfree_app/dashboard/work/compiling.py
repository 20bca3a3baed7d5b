"""How far the workers have come with compiling. They do not report it, but each kernel ends up in a file."""

import sys
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from numba.extending import is_jitted


@lru_cache(maxsize=1)
def _folders(_modules: int) -> set[Path]:
    """Where numba keeps the machine code of the kernels that are imported. It looks again after any import."""
    modules = (module for name, module in list(sys.modules.items()) if name.startswith("grantfree."))
    paths = (each.stats.cache_path for module in modules for each in vars(module).values() if is_jitted(each))
    return {Path(path) for path in paths if path}


def kernels_compiled(since: float) -> int:
    """`since` is a time of day, in seconds."""
    count = 0
    for file in (file for folder in _folders(len(sys.modules)) for file in folder.glob("*.nbc")):
        with suppress(OSError):
            count += file.stat().st_mtime >= since
    return count
