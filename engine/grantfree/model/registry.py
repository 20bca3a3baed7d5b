"""The choices of a parameter, where users can add their own."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Generic, TypeVar

Thing = TypeVar("Thing")


class Registry(Generic[Thing]):
    """Give it to `choice` as `among`. It iterates over the names, so controls and help follow what is added."""

    by_kind: ClassVar[dict[str, "Registry[Any]"]] = {}

    def __init__(self, kind: str, built_in: Mapping[str, Thing]) -> None:
        self.kind, self.built_in = kind, built_in
        self.added: dict[str, Thing] = {}
        self.by_kind[kind] = self

    def find(self, name: str) -> Thing:
        return self.built_in[name] if name in self.built_in else self.added[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*self.built_in, *self.added])
