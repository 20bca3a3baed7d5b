"""Users' own receivers: registering them, loading them, and carrying them to the workers."""

import hashlib
import inspect
import linecache
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import TypeVar

import cloudpickle

from grantfree.base.errors import InputError, quoted
from grantfree.base.files import decode, read_bytes
from grantfree.experiments import user_modules
from grantfree.experiments.code_digest import CodeDigest
from grantfree.model import Diagram, Estimate, Parameters, Receiver
from grantfree.model.parameters import plain
from grantfree.systems import add_receiver, built_in_system, find_system

ENTRY_POINTS = "grantfree.receivers"
Generator = TypeVar("Generator", bound=Callable[..., Iterator[Estimate]])


@dataclass(frozen=True)
class Plugin:
    """All that a worker needs to make a user's receiver. Plugins with equal digests hold the same code."""

    system: str
    name: str
    digest: str
    path: str = field(default="", compare=False)
    payload: bytes = field(default=b"", compare=False, repr=False)
    """The source of the file at `path`, or without a path the pickled receiver."""
    modules: Mapping[str, user_modules.ModuleSource] = field(default_factory=dict, compare=False, repr=False)
    """The user's own modules that it can reach."""


_registered: list[tuple[str, str]] = []
_carried: dict[tuple[str, str], Plugin | None] = {}
"""None for one from a script or a notebook, which is pickled when it is used: its globals may still change."""
_made: dict[Plugin, Receiver] = {}
_made_here: set[Plugin] = set()


def receiver(
    system: str,
    *,
    name: str = "",
    label: str = "",
    settings: type[Parameters] = Parameters,
    genie: Sequence[str] = (),
    metrics: Sequence[str] | None = None,
    diagram: Diagram | None = None,
) -> Callable[[Generator], Generator]:
    """Add a generator function (observation, settings) to a system's receivers.

    It yields the system's `Estimate` after each iteration. Its name is the function's unless one is given, and its
    help is the first line of its docstring. `genie` names fields of the truth that it is given by keyword, which
    makes it a bound. `metrics` names those that apply to it, if not all.
    """
    own = built_in_system(system)
    measured = None if metrics is None else tuple(own.metric(metric).name for metric in metrics)

    def register(run: Generator) -> Generator:
        key = (name or run.__name__).lower().replace("_", "-")
        if not is_receiver_name(key):
            raise InputError(f"A receiver's name takes letters, digits and hyphens, not {quoted(key)}.")
        if plain(key) in (plain(each.name) for each in own.receivers):
            raise InputError(f"{own.name} has a receiver called {key} already. Give yours another name.")
        if not bool(inspect.isgeneratorfunction(run)):
            raise InputError(f"The receiver {key} must yield its estimate, not return it.")
        help = (inspect.getdoc(run) or "A user's own receiver.").splitlines()[0]
        add_receiver(own, Receiver(key, label or key, help, run, settings, tuple(genie), measured, diagram=diagram))
        _registered.append((own.name, key))
        _carried[own.name, key] = None
        return run

    return register


def is_receiver_name(name: str) -> bool:
    return re.fullmatch("[a-z][a-z0-9-]*", name) is not None


def plugin_for(system: str, name: str) -> Plugin | None:
    """None for a receiver that is built in."""
    if (system, name) not in _carried:
        return None
    return _carried[system, name] or _pickled(system, name)


def _pickled(system: str, name: str) -> Plugin:
    made = find_system(system).receiver(name)
    try:
        payload = cloudpickle.dumps(made)
    except Exception as error:
        raise InputError(f"The receiver {name} cannot be sent to a worker: {error}") from None
    code = CodeDigest((made.run, made.settings, made.genie, made.metrics))
    modules = user_modules.sources_of(code.modules, own=[made.run.__module__.partition(".")[0]])
    return _keep(Plugin(system, name, _digest(code.text, modules), payload=payload, modules=modules))


def _digest(own: str, modules: Mapping[str, user_modules.ModuleSource]) -> str:
    meanings = [(name, user_modules.meaning_of(source.content)) for name, source in modules.items()]
    return hashlib.sha256(repr([own, meanings]).encode()).hexdigest()[:32]


def _keep(plugin: Plugin) -> Plugin:
    _made[plugin] = find_system(plugin.system).receiver(plugin.name)
    _made_here.add(plugin)
    return plugin


def make(plugin: Plugin) -> Receiver:
    """The receiver, also in a process that has never seen its code, or has seen another version of it."""
    if plugin not in _made_here:
        user_modules.install(plugin.modules)
    if plugin not in _made and plugin.path:
        _execute(plugin.path, plugin.payload)
        _made[plugin] = find_system(plugin.system).receiver(plugin.name)
    elif plugin not in _made:
        with _loading(plugin.name):
            _made[plugin] = cloudpickle.loads(plugin.payload)
    return _made[plugin]


def load_file(path: Path) -> list[tuple[str, str]]:
    """Run a Python file, and return the system and the name of each receiver that it registers."""
    source, before = decode(read_bytes(path, "plugin")).encode(), len(_registered)
    _execute(str(path := path.resolve()), source)
    if not (added := _registered[before:]):
        raise InputError(f"The plugin {path} registers no receiver. Put @grantfree.receiver(SYSTEM) on a function.")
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
