"""A user's own modules: finding those that a receiver can reach, and making a worker run exactly their source."""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple

IMPORTERS = ("import_module", "__import__")
_OURS = ("grantfree", "grantfree_app", "grantfree_presets", "__main__")


class ModuleSource(NamedTuple):
    path: str
    content: bytes


def sources_of(modules: Iterable[str], own: Collection[str] = ()) -> dict[str, ModuleSource]:
    """These modules and all that they import, as they are on disk now. Libraries are left out, unless `own`."""
    found: dict[str, ModuleSource] = {}
    waiting, seen = list(modules), set[str]()
    while waiting:
        if (name := waiting.pop()) in seen or name.partition(".")[0] in _OURS:
            continue
        seen.add(name)
        spec = _spec(name, own)
        if spec and spec.origin and spec.origin.endswith(".py") and Path(spec.origin).is_file():
            source = found[name] = ModuleSource(spec.origin, Path(spec.origin).read_bytes())
            waiting += [*imports_in(source.content, spec.parent or ""), *filter(None, [name.rpartition(".")[0]])]
    return dict(sorted(found.items()))


def _spec(name: str, own: Collection[str]) -> ModuleSpec | None:
    """Where a user's module is, found without running it. None for a library's."""
    parent = name.rpartition(".")[0]
    with suppress(ImportError, ValueError, AttributeError, KeyError):
        if parent:
            folders = (package := _spec(parent, own)) and package.submodule_search_locations
            return PathFinder.find_spec(name, folders) if folders else None
        spec = find_spec(name)
        return spec if spec and (name in own or not _is_library(spec)) else None
    return None


def _is_library(spec: ModuleSpec) -> bool:
    path = Path(spec.origin or next(iter(spec.submodule_search_locations or [""])))
    return path.is_relative_to(sysconfig.get_path("stdlib")) or any(part.endswith("-packages") for part in path.parts)


def imports_in(source: bytes, package: str = "") -> Iterator[str]:
    """Every name that may be a module which `source` imports, at its top or inside a function."""
    for node in ast.walk(_parsed(source)):
        match node:
            case ast.Import(names=names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module=module, names=names, level=level) if package or not level:
                with suppress(ImportError):
                    base = resolve_name("." * level + (module or ""), package)
                    yield from (base, *(f"{base}.{alias.name}" for alias in names))
            case ast.Call(func=function, args=[ast.Constant(value=str(name)), *_]):
                yield from [name] * ast.unparse(function).endswith(IMPORTERS)


def meaning_of(source: bytes) -> str:
    """A digest that comments and layout do not change."""
    tree = _parsed(source)
    return hashlib.sha256(ast.dump(tree).encode() if tree.body else source).hexdigest()


@lru_cache(maxsize=512)
def _parsed(source: bytes) -> ast.Module:
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError):  # importing it will say so
        return ast.Module([], [])


class _Shipped(MetaPathFinder):
    """Imports the source that came with a task, and not what is on this disk, in its bytecode cache or in memory."""

    def __init__(self) -> None:
        self.sources: dict[str, ModuleSource] = {}

    def find_spec(self, name: str, path: Sequence[str] | None, _: ModuleType | None = None) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        here = PathFinder.find_spec(name, path)  # if it is installed here too, its data files are beside that copy
        origin = here.origin if here and here.origin else self.sources[name].path
        return spec_from_file_location(name, origin, loader=_ShippedLoader(name, origin))


class _ShippedLoader(SourceFileLoader):
    def get_code(self, name: str) -> CodeType:
        return compile(_shipped.sources[name].content, self.path, "exec")


_shipped = _Shipped()


def install(sources: Mapping[str, ModuleSource]) -> None:
    """In a worker: from now on, importing these modules runs this source."""
    if _shipped not in sys.meta_path:
        sys.meta_path.insert(0, _shipped)
    if not sources.items() <= _shipped.sources.items():
        for name in (*_shipped.sources, *sources):  # each may hold on to another's old functions
            sys.modules.pop(name, None)
        _shipped.sources = dict(sources)
