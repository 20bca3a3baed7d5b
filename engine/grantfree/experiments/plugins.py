"""Users' own receivers and channels: registering them, loading them, and carrying them to the workers."""

import hashlib
import inspect
import linecache
import re
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle

from grantfree.base.errors import InputError, quoted
from grantfree.base.files import decode, read_bytes
from grantfree.experiments import user_modules
from grantfree.experiments.code_digest import CodeDigest
from grantfree.model import Diagram, Estimate, Parameters, Receiver, Registry
from grantfree.model.parameters import plain
from grantfree.systems import add_receiver, built_in_system, find_system
from grantfree.world.fading import CHANNELS, ChannelModel

ENTRY_POINTS = "grantfree.receivers"
Generator = TypeVar("Generator", bound=Callable[..., Iterator[Estimate]])


@dataclass(frozen=True)
class Plugin:
    """All that a worker needs to make something of a user's. Plugins with equal digests hold the same code."""

    home: str
    """The system of a receiver, or the kind of a registry."""
    name: str
    digest: str
    path: str = field(default="", compare=False)
    payload: bytes = field(default=b"", compare=False, repr=False)
    """The source of the file at `path`, or without a path the pickled thing."""
    modules: Mapping[str, user_modules.ModuleSource] = field(default_factory=dict, compare=False, repr=False)
    """The user's own modules that it can reach."""


_registered: list[tuple[str, str]] = []
_carried: dict[tuple[str, str], Plugin | None] = {}
"""None for one from a script or a notebook, which is pickled when it is used: its globals may still change."""
_made: dict[Plugin, Any] = {}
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
        key = _new_name(name or run.__name__, "receiver", (each.name for each in own.receivers))
        if not bool(inspect.isgeneratorfunction(run)):
            raise InputError(f"The receiver {key} must yield its estimate, not return it.")
        help = (inspect.getdoc(run) or "A user's own receiver.").splitlines()[0]
        add_receiver(own, Receiver(key, label or key, help, run, settings, tuple(genie), measured, diagram=diagram))
        _note(own.name, key)
        return run

    return register


def channel(model: ChannelModel) -> ChannelModel:
    """Add a function (random, users, antennas) to the choices of `fading`, under its own name.

    It returns the fading as complex numbers [users, antennas], with a mean power of about 1. It must draw from `random`
    alone, a NumPy generator, so that a block depends only on the seed. The path loss is applied afterwards.
    """
    add_choice(CHANNELS, model.__name__, model)
    return model


def add_choice(registry: Registry[Any], name: str, thing: object) -> None:
    key = _new_name(name, registry.kind, registry.built_in)
    registry.added[key] = thing
    _note(registry.kind, key)


def _new_name(name: str, kind: str, taken: Iterable[str]) -> str:
    if not is_receiver_name(key := name.lower().replace("_", "-")):
        raise InputError(f"A {kind}'s name takes letters, digits and hyphens, not {quoted(key)}.")
    if plain(key) in map(plain, taken):
        raise InputError(f"There is a {kind} called {key} already. Give yours another name.")
    return key


def _note(home: str, name: str) -> None:
    _registered.append((home, name))
    _carried[home, name] = None


def _added(home: str, name: str) -> Any:
    return Registry.by_kind[home].added[name] if home in Registry.by_kind else find_system(home).receiver(name)


def is_receiver_name(name: str) -> bool:
    return re.fullmatch("[a-z][a-z0-9-]*", name) is not None


def plugin_for(home: str, name: str) -> Plugin | None:
    """None for what is built in."""
    if (home, name) not in _carried:
        return None
    return _carried[home, name] or _pickled(home, name)


def _pickled(home: str, name: str) -> Plugin:
    made = _added(home, name)
    try:
        payload = cloudpickle.dumps(made)
    except Exception as error:
        raise InputError(f"{name} cannot be sent to a worker: {error}") from None
    code = CodeDigest((made.run, made.settings, made.genie, made.metrics) if isinstance(made, Receiver) else made)
    package = getattr(made, "run", made).__module__.partition(".")[0]
    modules = user_modules.sources_of(code.modules, own=[package])
    return _keep(Plugin(home, name, _digest(code.text, modules), payload=payload, modules=modules))


def _digest(own: str, modules: Mapping[str, user_modules.ModuleSource]) -> str:
    meanings = [(name, user_modules.meaning_of(source.content)) for name, source in modules.items()]
    return hashlib.sha256(repr([own, meanings]).encode()).hexdigest()[:32]


def _keep(plugin: Plugin) -> Plugin:
    _made[plugin] = _added(plugin.home, plugin.name)
    _made_here.add(plugin)
    return plugin


def make(plugin: Plugin) -> Any:
    """What it holds, also in a process that has never seen its code, or has seen another version of it."""
    if plugin not in _made_here:
        user_modules.install(plugin.modules)
    if plugin not in _made and plugin.path:
        _execute(plugin.path, plugin.payload)
        _made[plugin] = _added(plugin.home, plugin.name)
    elif plugin not in _made:
        with _loading(plugin.name):
            _made[plugin] = cloudpickle.loads(plugin.payload)
    if plugin.home in Registry.by_kind and plugin not in _made_here:
        Registry.by_kind[plugin.home].added[plugin.name] = _made[plugin]
    return _made[plugin]


def load_file(path: Path) -> list[tuple[str, str]]:
    """Run a Python file, and return the home and the name of each thing that it registers."""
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
