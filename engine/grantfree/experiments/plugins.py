"""Users' own code: keeping what it has added, loading it from files, and carrying it to the workers."""

import hashlib
import linecache
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from grantfree import systems
from grantfree.base.errors import InputError
from grantfree.base.files import decode, read_bytes
from grantfree.experiments import user_modules
from grantfree.experiments.code_digest import CodeDigest
from grantfree.model import Metric, Receiver, Registry, System

ENTRY_POINTS = "grantfree.receivers"
SYSTEMS, METRICS_OF = "all systems", "metrics of "


@dataclass(frozen=True)
class Plugin:
    """All that a worker needs to make something of a user's. Plugins with equal digests hold the same code."""

    home: str
    """The system of a receiver, the kind of a registry, `SYSTEMS`, or `METRICS_OF` and a system."""
    name: str
    digest: str
    path: str = field(default="", compare=False)
    payload: bytes = field(default=b"", compare=False, repr=False)
    """The source of the file at `path`, or without a path the pickled thing."""
    modules: Mapping[str, user_modules.ModuleSource] = field(default_factory=dict, compare=False, repr=False)
    """The user's own modules that it can reach."""


_registered: list[tuple[str, str]] = []
_added: dict[tuple[str, str], Any] = {}
_carried: dict[tuple[str, str], Plugin | None] = {}
"""None for one from a script or a notebook, which is pickled when it is used: its globals may still change."""
_made: dict[Plugin, Any] = {}
_made_here: set[Plugin] = set()


def register(home: str, name: str, thing: Any) -> None:
    """It takes the place of an earlier one of the same home and name."""
    _registered.append((home, name))
    _added[home, name], _carried[home, name] = thing, None
    _install(home, name, thing)


def _install(home: str, name: str, thing: Any) -> None:
    if home not in Registry.by_kind:
        systems.add(thing, home.removeprefix(METRICS_OF))
    elif Registry.by_kind[home].added.get(name) is not thing:
        Registry.by_kind[home].added[name] = thing
        systems.find_system.cache_clear()


def is_receiver_name(name: str) -> bool:
    return re.fullmatch("[a-z][a-z0-9-]*", name) is not None


def plugin_for(home: str, name: str) -> Plugin | None:
    """None for what is built in."""
    if (home, name) not in _carried:
        return None
    return _carried[home, name] or _pickled(home, name)


def every_plugin() -> list[Plugin]:
    return [plugin for key in _carried if (plugin := plugin_for(*key))]


def adopt(plugin: Plugin) -> None:
    """Offer here what another process has registered."""
    register(plugin.home, plugin.name, make(plugin))
    _carried[plugin.home, plugin.name] = plugin


def _pickled(home: str, name: str) -> Plugin:
    made = _added[home, name]
    try:
        payload = cloudpickle.dumps(made)
    except Exception as error:
        raise InputError(f"{name} cannot be sent to a worker: {error}") from None
    code = CodeDigest((made.run, made.settings, made.genie, made.metrics) if isinstance(made, Receiver) else made)
    function = made.measure if isinstance(made, Metric) else made.draw if isinstance(made, System) else made
    package = getattr(function, "run", function).__module__.partition(".")[0]
    modules = user_modules.sources_of(code.modules, own=[package])
    return _keep(Plugin(home, name, _digest(code.text, modules), payload=payload, modules=modules))


def _digest(own: str, modules: Mapping[str, user_modules.ModuleSource]) -> str:
    meanings = [(name, user_modules.meaning_of(source.content)) for name, source in modules.items()]
    return hashlib.sha256(repr([own, meanings]).encode()).hexdigest()[:32]


def _keep(plugin: Plugin) -> Plugin:
    _made[plugin] = _added[plugin.home, plugin.name]
    _made_here.add(plugin)
    return plugin


def make(plugin: Plugin) -> Any:
    """What it holds, also in a process that has never seen its code, or has seen another version of it."""
    if plugin not in _made_here:
        user_modules.install(plugin.modules)
    if plugin not in _made and plugin.path:
        _execute(plugin.path, plugin.payload)
        _made[plugin] = _added[plugin.home, plugin.name]
    elif plugin not in _made:
        with _loading(plugin.name):
            _made[plugin] = cloudpickle.loads(plugin.payload)
    if plugin not in _made_here and (plugin.home in Registry.by_kind or plugin.home == SYSTEMS):
        _install(plugin.home, plugin.name, _made[plugin])
    return _made[plugin]


def load_file(path: Path) -> list[tuple[str, str]]:
    """Run a Python file, and return the home and the name of each thing that it registers."""
    source, before = decode(read_bytes(path, "plugin")).encode(), len(_registered)
    _execute(str(path := path.resolve()), source)
    if not (added := _registered[before:]):
        raise InputError(f"The plugin {path} registers no receiver, nor anything else. Use a decorator of grantfree.")
    loaded = (name for name, module in sys.modules.copy().items() if _is_beside(path, module))
    modules = user_modules.sources_of([*user_modules.imports_in(source), *loaded])
    digest = _digest(user_modules.meaning_of(source), modules)
    for system, name in added:
        _carried[system, name] = _keep(Plugin(system, name, digest, str(path), source, modules))
    return added


def _is_beside(path: Path, module: object) -> bool:
    """It may have been imported under a name that was computed."""
    return Path(getattr(module, "__file__", None) or "").parent == path.parent


def _execute(path: str, source: bytes) -> None:
    module = ModuleType(f"grantfree_plugin_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__, sys.modules[module.__name__], text = path, module, source.decode()
    linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path  # tracebacks on another machine
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)
    with _loading(path):
        exec(compile(text, path, "exec"), vars(module))


@cache
def load_installed() -> None:
    """Import the modules that installed packages name as entry points."""
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        before = len(_registered)
        with _loading(entry.value):
            entry.load()
        _carried.update({key: _pickled(*key) for key in _registered[before:]})


@contextmanager
def _loading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"The plugin {name}: {error}") from None
    except (Exception, SystemExit) as error:
        trail = traceback.TracebackException.from_exception(error)
        trail.stack[:] = [frame for frame in trail.stack if frame.filename != __file__]
        raise InputError(f"The plugin {name} failed to load.\n{''.join(trail.format()).rstrip()}") from None
