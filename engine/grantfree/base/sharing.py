"""Work that several receivers would repeat on one block is done once. Each is still charged its time.

>>> with sharing():
...     [once("key", iter([n, -n]).__next__) for n in (1, 2)]
[1, 1]
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from typing import Any, TypeVar

from grantfree.base.clock import charge, processor_time

T = TypeVar("T")
_END: Any = object()
_begun: ContextVar[dict[Hashable, tuple[Iterator[Any], list[tuple[Any, float]]]] | None] = ContextVar(
    "begun", default=None
)
"""For each key, the steps that remain, and those that have been taken with their seconds."""


@contextmanager
def sharing() -> Iterator[None]:
    """Inside, equal keys mean equal work, and nobody may change what it gave. Outside, nothing is shared."""
    token = _begun.set({})
    try:
        yield
    finally:
        _begun.reset(token)


def once(key: Hashable, compute: Callable[[], T]) -> T:
    return next(in_step(key, (compute() for _ in [key])))


def in_step(key: Hashable, steps: Iterator[T]) -> Iterator[T]:
    """`steps`, which are not started if somebody has begun them under this key. Nobody shares a failure."""
    if (begun := _begun.get()) is None:
        yield from steps
        return
    steps, taken = begun.setdefault(key, (steps, []))
    for place in count():
        if place < len(taken):
            charge(taken[place][1])
        else:
            began, entry = processor_time(), begun.pop(key)
            taken.append((next(steps, _END), processor_time() - began))
            begun[key] = entry
        if taken[place][0] is _END:
            return
        yield taken[place][0]
