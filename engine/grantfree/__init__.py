"""A laboratory for massive-access receivers. The names here are the public API; see docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from grantfree.base.errors import InputError
from grantfree.base.version import __version__

if TYPE_CHECKING:
    from grantfree import stages
    from grantfree.api import Block, Experiment, Result, SearchResult, load, open_result
    from grantfree.experiments.decorators import add_system, channel, metric, receiver, stage
    from grantfree.model import (
        Activity,
        Estimate,
        Metric,
        Parameters,
        Receiver,
        Streams,
        System,
        Truth,
        choice,
        flag,
        integer,
        number,
    )

__all__ = [
    "Activity",
    "Block",
    "Estimate",
    "Experiment",
    "InputError",
    "Metric",
    "Parameters",
    "Receiver",
    "Result",
    "SearchResult",
    "Streams",
    "System",
    "Truth",
    "__version__",
    "add_system",
    "channel",
    "choice",
    "flag",
    "integer",
    "load",
    "metric",
    "number",
    "open_result",
    "receiver",
    "stage",
    "stages",
]


def __getattr__(name: str) -> Any:
    """They are imported on first use, so that `grantfree --help` does not wait for NumPy and numba."""
    if name == "stages":
        return importlib.import_module("grantfree.stages")
    for home in ("model", "experiments.decorators", "api") if name in __all__ else ():
        if hasattr(module := importlib.import_module(f"grantfree.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'grantfree' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
