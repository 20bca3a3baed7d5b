"""One folder a system. Each defines `SYSTEM`, and is found by its folder's name."""

import importlib
import pkgutil
from collections.abc import Iterable
from dataclasses import replace
from functools import cache, lru_cache

from grantfree.base.errors import unknown
from grantfree.model.metrics import Metric
from grantfree.model.parameters import plain
from grantfree.model.system import AnySystem, Receiver

_systems: dict[str, AnySystem] = {}
_receivers: dict[str, dict[str, Receiver]] = {}
_metrics: dict[str, dict[str, Metric]] = {}


@cache
def built_in_names() -> tuple[str, ...]:
    """Alphabetical, with the single-user link last."""
    names = (module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__) if module.ispkg)
    return tuple(sorted(names, key=lambda name: (name == "link", name)))


def system_names() -> tuple[str, ...]:
    """With those that users have added."""
    return *built_in_names(), *_systems


def declared_system(name: str) -> AnySystem:
    """As its author wrote it."""
    for known in system_names():
        if plain(known) == plain(name):
            return _systems.get(known) or importlib.import_module(f"{__name__}.{known.replace('-', '_')}").SYSTEM
    raise unknown("system", name, system_names())


@lru_cache(maxsize=64)
def find_system(name: str) -> AnySystem:
    """With the receivers and metrics that users have added, after its own, and with their stages' settings."""
    system = declared_system(name)
    own = (replace(each, settings=each.settings.grown()) for each in system.receivers)
    receivers = (*own, *_receivers.get(system.name, {}).values())
    return with_metrics(replace(system, receivers=receivers), _metrics.get(system.name, {}).values())


def with_metrics(system: AnySystem, added: Iterable[Metric]) -> AnySystem:
    """With these instead of any that users had added."""
    return replace(system, metrics=(*(each for each in system.metrics if not each.measure), *added))


def add(thing: AnySystem | Receiver | Metric, to: str = "") -> None:
    """It takes the place of an earlier addition of the same name."""
    if isinstance(thing, Receiver):
        _receivers.setdefault(to, {})[thing.name] = thing
    elif isinstance(thing, Metric):
        _metrics.setdefault(to, {})[thing.name] = thing
    elif _systems.get(thing.name) is thing:
        return
    else:
        _systems[thing.name] = thing
    find_system.cache_clear()
