"""Run a reader in a process of its own, since compiled libraries can crash, hang or fill memory on a damaged file."""

import importlib
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from grantfree.base.errors import InputError
from grantfree.formats.containers.packed import damage

_SECONDS = 30
_LIBRARY_BYTES = 1_000_000_000
_REFUSED = 2


def isolated(
    convert: Callable[[bytes, int, str], bytes], kind: str, content: bytes, limit: int, wanted: str = ""
) -> bytes:
    """`convert(content, limit, wanted)`. `kind` names the format in an error."""
    command = [sys.executable, "-P", "-m", __name__, convert.__module__, convert.__name__, str(limit), wanted]
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    with damage(kind):
        done = subprocess.run(command, input=content, capture_output=True, timeout=_SECONDS, env=environment)
        if done.returncode == _REFUSED:
            raise InputError(done.stdout.decode())
        done.check_returncode()
    return done.stdout


def _serve(module: str, function: str, limit: str, wanted: str) -> int:
    convert, content = getattr(importlib.import_module(module), function), sys.stdin.buffer.read()
    with suppress(ImportError, ValueError, OSError):  # where the platform allows
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_LIBRARY_BYTES + 3 * int(limit),) * 2)
    try:
        sys.stdout.buffer.write(convert(content, int(limit), wanted))
    except (InputError, MemoryError) as error:
        too_large = f"It unpacks to more than the limit of {int(limit) // 10**6} MB."
        sys.stdout.buffer.write((str(error) if isinstance(error, InputError) else too_large).encode())
        return _REFUSED
    return 0


if __name__ == "__main__":
    sys.exit(_serve(*sys.argv[1:]))
