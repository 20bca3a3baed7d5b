"""Work that can be abandoned, between two iterations of a receiver, when its worker is wanted for something else."""

from collections.abc import Callable
from contextvars import ContextVar
from enum import Enum
from typing import Any

_is_wanted: ContextVar[Callable[[], bool]] = ContextVar("is_wanted", default=bool)


class Outcome(Enum):
    ABANDONED = "abandoned"


class _Wanted(BaseException):
    """Not an `Exception`, which would count as a receiver's failure on a block."""


def until(is_wanted: Callable[[], bool], function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result, or `Outcome.ABANDONED`."""
    token = _is_wanted.set(is_wanted)
    try:
        return function(*arguments)
    except _Wanted:
        return Outcome.ABANDONED
    finally:
        _is_wanted.reset(token)


def give_way_if_wanted() -> None:
    if _is_wanted.get()():
        raise _Wanted
