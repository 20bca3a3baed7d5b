"""A digest of what a function in a notebook or a script does.

A pickle will not serve: it holds file names, line numbers and random ids, and so changes with every restart.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import reduce
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
import param

from grantfree.experiments.user_modules import IMPORTERS

_BOOKKEEPING = ("__dict__", "__doc__", "__firstlineno__", "__slotnames__", "__weakref__", "_abc_impl", "_param")


class CodeDigest:
    """Follows all that would be pickled with `value`. What is pickled only by name adds its module to `modules`."""

    def __init__(self, value: object) -> None:
        self.modules: set[str] = set()
        self._seen: dict[int, tuple[int, object]] = {}  # it keeps each alive, or its id would be used again
        self.text = self._of(value)

    def _of(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return repr(value)
        if not isinstance(value, tuple | frozenset):  # whether equal constants are one object is an accident
            if id(value) in self._seen:
                return f"again {self._seen[id(value)][0]}"
            self._seen[id(value)] = len(self._seen), value
        parts = [type(value).__name__, *map(self._of, self._parts(value))]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def _parts(self, value: Any) -> list[Any]:
        if name := _importable_as(value):
            self.modules.add(name[0])
            return list(name)
        match value:
            case FunctionType():
                return list(self._function(value))
            case CodeType():
                return list(self._code(value))
            case type():
                members = {name: each for name, each in vars(value).items() if not name.startswith(_BOOKKEEPING)}
                return [value.__qualname__, value.__bases__, members]
            case param.Parameter():
                return [value.default]
            case property():
                return [value.fget, value.fset]
            case staticmethod() | classmethod():
                return [value.__func__]
            case np.ndarray() if not value.dtype.hasobject:
                return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
            case set() | frozenset():
                return sorted(value, key=repr)
            case _ if type(value) in (list, tuple):
                return list(value)
            case Mapping() if type(value).__module__ == "builtins":
                return list(value.items())
            case _ if callable(value) and hasattr(value, "py_func"):  # compiled by numba
                return [value.py_func, getattr(value, "targetoptions", None)]
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:
            return [cloudpickle.dumps(value)]
        if isinstance(recipe, str):
            return [recipe, getattr(value, "__wrapped__", None)]
        return [list(each) if isinstance(each, Iterator) else each for each in recipe]

    def _function(self, function: FunctionType) -> Iterator[object]:
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet filled
                yield cell.cell_contents
        for name in sorted(set(_globals_in(function.__code__)) & function.__globals__.keys()):
            yield name, (value := function.__globals__[name])
            if isinstance(value, ModuleType):  # `import package.module` binds only the package
                self.modules.update(each for each in sys.modules.copy() if each.startswith(f"{value.__name__}."))

    def _code(self, code: CodeType) -> Iterator[object]:
        imported = [each.argval for each in dis.get_instructions(code) if each.opname == "IMPORT_NAME"]
        if set(IMPORTERS) & set(code.co_names):
            imported += [each for each in code.co_consts if isinstance(each, str)]
        self.modules.update(imported, (f"{module}.{name}" for module in imported for name in code.co_names))
        yield from (code.co_code, code.co_consts, code.co_names, code.co_varnames, code.co_freevars)
        yield from (code.co_argcount, code.co_kwonlyargcount, code.co_exceptiontable)


def _globals_in(code: CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_in(inner)


def _importable_as(value: Any) -> tuple[str, str] | None:
    """Its module and its name there, if a worker can import it."""
    if isinstance(value, ModuleType):
        return value.__name__, ""
    if callable(value) and not hasattr(value, "py_func"):
        with suppress(AttributeError, KeyError, TypeError):
            module, name = value.__module__, value.__qualname__
            if module != "__main__" and reduce(getattr, name.split("."), sys.modules[module]) is value:
                return module, name
    return None
