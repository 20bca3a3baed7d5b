"""A lesson, and a place in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from grantfree.model.parameters import Spec


@dataclass(frozen=True)
class Step:
    text: str
    before: Mapping[str, str]
    """The state, as the fields of a link."""
    after: Mapping[str, str]
    """The same, once the question has been answered."""
    question: str
    choices: Sequence[str]
    answer: int
    """Counted from 1."""
    reveal: str
    checks: Sequence[Mapping[str, Any]]
    """Quantities, each with the range `within` which the text says that it lies."""


@dataclass(frozen=True, eq=False)
class Lesson:
    name: str
    title: str
    summary: str
    steps: Sequence[Step]


@dataclass(frozen=True)
class Bookmark:
    """A place in a lesson."""

    lesson: Lesson
    number: int = 1
    answer: int | None = None
    """The choice that was made, counted from 1. 0 reveals without a prediction."""

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.number - 1]

    @property
    def asking(self) -> bool:
        return bool(self.step.question) and self.answer is None

    @property
    def ended(self) -> bool:
        return not self.asking and self.number == len(self.lesson.steps)

    @property
    def fields(self) -> Mapping[str, str]:
        return self.step.before if self.answer is None else self.step.after

    def answered(self, choice: str) -> Self:
        allowed = Spec("integer", 0, "", "", bounds=(0, len(self.step.choices)))
        return replace(self, answer=int(allowed.parse("answer", choice)))

    def turned(self, by: int) -> Self:
        if by > 0 and (self.asking or self.ended):
            return replace(self, answer=0) if self.asking else self
        return replace(self, number=max(self.number + by, 1), answer=None)
