"""Slips in a user's receiver that would raise nothing, and give wrong numbers."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from grantfree.model import Parameters


class Slip(Exception):  # noqa: N818
    """The message is all that the user needs, so it is shown without a traceback."""


def check_shapes(given: Any, model: Any, name: str = "estimate") -> None:
    """`model` is a right estimate for the same block. Where it has no rows, any number of rows will do."""
    if is_dataclass(model):
        if missing := [field.name for field in fields(model) if not hasattr(given, field.name)]:
            raise Slip(f"Its {name} is a {type(given).__name__} with no {missing[0]}. Use the system's own type.")
        for field in fields(model):
            check_shapes(getattr(given, field.name), getattr(model, field.name), f"{name}.{field.name}")
        if np.ndim(getattr(given, "threshold", 0)) and np.size(given.threshold) > 1:
            check_shapes(given.threshold, model.score, f"{name}.threshold")  # type: ignore[union-attr]
    elif isinstance(model, np.ndarray) and given is not None and (model.size or np.size(given)):
        shape = np.shape(given)
        wanted = (*shape[:1], *model.shape[1:]) if shape and not len(model) else model.shape
        if shape != wanted:
            raise Slip(f"Its {name} has the shape {shape}, and must have {wanted}.")


class Snapshot:
    """Leaving its `with` block undoes every change to the named objects, and raises `Slip` if there was one.

    Read-only arrays would not do: compiled code writes through them, and numba compiles each kernel again for them.
    """

    def __init__(self, **objects: object) -> None:
        seen: set[int] = set()
        parts = (part for name, value in objects.items() for part in _changeable(name, value, seen))
        self._parts = [(name, part, _copy(part)) for name, part in parts]

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if changed := [name for name, part, copy in self._parts if _restored(part, copy)]:
            raise Slip(
                f"It changed {changed[0]}, which other receivers are given too. "
                "Copy the array first, with .copy(), and change the copy."
            )


def _changeable(name: str, value: Any, seen: set[int]) -> Iterator[tuple[str, Any]]:
    if id(value) in seen or callable(value):
        return
    seen.add(id(value))
    if isinstance(value, np.ndarray | Parameters):
        yield name, value
    elif isinstance(value, tuple | list):
        for place, each in enumerate(value):
            yield from _changeable(f"{name}[{place}]", each, seen)
    elif hasattr(value, "__dict__"):
        yield name, value
        for field, each in vars(value).items():
            yield from _changeable(f"{name}.{field}", each, seen)


def _copy(part: Any) -> Any:
    if isinstance(part, np.ndarray):
        return part.copy()
    return {name: getattr(part, name) for name in part.specs()} if isinstance(part, Parameters) else dict(vars(part))


def _restored(part: Any, copy: Any) -> bool:
    """Whether it had to be."""
    if not isinstance(part, np.ndarray):
        changed = {name: value for name, value in copy.items() if getattr(part, name, None) is not value}
        (part.param if isinstance(part, Parameters) else vars(part)).update(changed)
        return bool(changed)
    if part.shape == copy.shape and part.tobytes() == copy.tobytes():
        return False
    part.resize(copy.shape)
    part[...] = copy
    return True
