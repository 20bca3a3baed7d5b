"""One folder a system. Each defines `SYSTEM`, and is found by its folder's name."""

import importlib
import pkgutil
from dataclasses import replace
from functools import cache, lru_cache

from grantfree.base.errors import unknown
from grantfree.model.parameters import plain
from grantfree.model.system import AnySystem, Receiver

_added: dict[str, dict[str, Receiver]] = {}


@cache
def system_names() -> tuple[str, ...]:
    """Alphabetical, with the single-user link last."""
    names = (module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__) if module.ispkg)
    return tuple(sorted(names, key=lambda name: (name == "link", name)))


def built_in_system(name: str) -> AnySystem:
    for known in system_names():
        if plain(known) == plain(name):
            return importlib.import_module(f"{__name__}.{known.replace('-', '_')}").SYSTEM
    raise unknown("system", name, system_names())


@lru_cache(maxsize=64)
def find_system(name: str) -> AnySystem:
    """With the receivers that users have added, after its own."""
    system = built_in_system(name)
    return replace(system, receivers=(*system.receivers, *_added.get(system.name, {}).values()))


def add_receiver(system: AnySystem, receiver: Receiver) -> None:
    """It takes the place of an earlier addition of the same name."""
    _added.setdefault(system.name, {})[receiver.name] = receiver
    find_system.cache_clear()
