"""One folder a system. Each defines `SYSTEM`, and is found by its folder's name."""

import importlib
import pkgutil
from functools import cache

from grantfree.base.errors import unknown
from grantfree.model.parameters import plain
from grantfree.model.system import AnySystem


@cache
def system_names() -> tuple[str, ...]:
    """Alphabetical, with the single-user link last."""
    names = (module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__) if module.ispkg)
    return tuple(sorted(names, key=lambda name: (name == "link", name)))


@cache
def find_system(name: str) -> AnySystem:
    for known in system_names():
        if plain(known) == plain(name):
            return importlib.import_module(f"{__name__}.{known.replace('-', '_')}").SYSTEM
    raise unknown("system", name, system_names())
