"""numba's cache of machine code, made safe against updates, damage and a full disk.

numba itself watches only the time and size of the file that holds a kernel, trusts what it reads, and raises when it
cannot write. It has no public way to change that, so tests/base/test_jit.py checks each behaviour.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

_ALWAYS_PASTED = [Path(__file__).with_name(name) for name in ("jit.py", "lanes.py")]  # options and operators


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Whatever cannot be loaded is compiled again, and whatever cannot be saved is kept in memory."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, _content(inspect.getfile(function)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        pasted = sorted({*map(_content, _ALWAYS_PASTED), *_pasted(self._py_func, set())})
        return *super()._index_key(signature, codegen), _digest(repr(pasted).encode())


class _SealedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each entry has a checksum, and its own key, since two processes can choose one file for different entries."""

    def save(self, key: Any, data: Any) -> None:
        content = self._dump((self._source_stamp, key, data))
        super().save(key, (_digest(content), content))

    def load(self, key: Any) -> Any:
        if (found := super().load(key)) is None or found[0] != _digest(found[1]):
            return None
        stamp, own_key, data = pickle.loads(found[1])
        return data if (stamp, own_key) == (self._source_stamp, key) else None


def _pasted(function: Any, seen: set[object]) -> Iterator[str]:
    """Digests of all that compiling `function` freezes into its machine code: constants, and other kernels."""
    seen.add(function)
    yield _content(inspect.getfile(function))
    names = set(_names(function.__code__))
    scopes = [function.__globals__]
    scopes += [vars(each) for name in names if inspect.ismodule(each := scopes[0].get(name))]
    for name, value in ((name, scope[name]) for scope in scopes for name in names & scope.keys()):
        if (callee := getattr(value, "py_func", None)) and callee not in seen:
            yield from _pasted(callee, seen)
        elif isinstance(value, np.ndarray):
            yield f"{name} {value.dtype} {value.shape} {_digest(value.tobytes())}"
        elif isinstance(value, int | float | complex | tuple | np.generic | type):
            yield f"{name} {value!r}"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


@cache
def _content(file: str | Path) -> str:
    return _digest(Path(file).read_bytes())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
