"""A laboratory for massive-access receivers. The names here are the public API; see docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from grantfree.base.errors import InputError
from grantfree.base.version import __version__

if TYPE_CHECKING:
    from grantfree.api import Block, Experiment, Result, load, open_result
    from grantfree.experiments.plugins import channel, receiver
    from grantfree.model import Activity, Parameters, choice, flag, integer, number

__all__ = [
    "Activity",
    "Block",
    "Experiment",
    "InputError",
    "Parameters",
    "Result",
    "__version__",
    "channel",
    "choice",
    "flag",
    "integer",
    "load",
    "number",
    "open_result",
    "receiver",
]


def __getattr__(name: str) -> Any:
    """They are imported on first use, so that `grantfree --help` does not wait for NumPy and numba."""
    for home in ("model", "experiments.plugins", "api") if name in __all__ else ():
        if hasattr(module := importlib.import_module(f"grantfree.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'grantfree' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
