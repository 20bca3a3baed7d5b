"""Compile kernels with numba, once for each installation."""

import getpass
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
from numba.core import event, types
from numba.experimental import structref

from grantfree.base.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise. NaN and infinity keep their meaning, so a failure stays visible.
_FAST = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS = {"fastmath": _FAST, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the machine code on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    try:
        compiled._cache = KernelCache(function)
    except (RuntimeError, OSError):  # neither the installation nor the home folder can be written
        numba.config.CACHE_DIR = str(_private_temporary_folder() or "")
        with suppress(RuntimeError, OSError):
            compiled._cache = KernelCache(function)
    return compiled


def inner(function: Function) -> Function:
    """A function that only kernels call. It needs no wrapper for Python, which takes as long to compile as itself."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A small function for use inside kernels, pasted into its caller so that the caller's loop vectorises."""
    return numba.njit(inline="always", **_OPTIONS)(function)


@structref.register
class _BoxType(types.StructRef):  # type: ignore[misc, name-defined]
    pass


class Box(structref.StructRefProxy):  # type: ignore[misc]
    """Keeps `Box(content).content` on the kernels' side between their calls. Passing a tuple costs 0.4 µs an array."""

    content: Any


structref.define_proxy(Box, _BoxType, ["content"])


def processor() -> str:
    """What the kernels are compiled for. Another processor, or another numba, may round differently."""
    return f"{numba.config.CPU_NAME or llvm.get_host_cpu_name()} with numba {numba.__version__}"


class Compilations(event.Listener):  # type: ignore[misc]
    count = 0

    def on_start(self, _: Any) -> None:
        self.count += 1

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def watch_compilation() -> Iterator[Compilations]:
    """Count the kernels that are compiled or loaded inside the block, which spoils any timing of it."""
    with event.install_listener("numba:compiler_lock", seen := Compilations()):
        yield seen


def _private_temporary_folder() -> Path | None:
    """A folder that only this user can write: cached kernels are code, so nobody else may supply them."""
    try:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"grantfree-kernels-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    private = isinstance(user, str) or (status.st_uid == user and not status.st_mode & 0o077)
    return folder if private else None
