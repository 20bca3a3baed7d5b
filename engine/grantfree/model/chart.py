"""A picture as plain data, so that a system can declare its views without knowing what draws them."""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

Ink: TypeAlias = str
"""A receiver's name, or a role: `good`, `bad`, `warning`, `muted`, `guide`, `first`, `second`, `third`,
`trajectory`."""
Marker: TypeAlias = Literal["circle", "square", "triangle", "inverted_triangle", "diamond", "star", "x", "cross"]
Pattern: TypeAlias = Literal["solid", "dashed", "dotted", "dashdot"]
PATTERNS: tuple[Pattern, ...] = get_args(Pattern)
STROKES = dict(zip(PATTERNS, ("──", "╌╌", "┈┈", "─·─"), strict=True))
"""How each pattern is written in a key."""


@dataclass(frozen=True)
class Axis:
    label: str
    limits: tuple[float, float] | None = None
    """None fits the data."""
    log: bool = False
    whole: bool = False
    """Put ticks on whole numbers only."""
    names: tuple[str, ...] = ()
    """What to write at 0, 1, 2, … in place of numbers."""
    ticks: tuple[tuple[float, str], ...] = ()
    """Where to put ticks and what to write there, on an axis with a scale of its own."""
    zero: str = ""
    """On a logarithmic axis, the name of a strip below its limits, where values of exactly 0 are drawn."""


@dataclass(frozen=True, kw_only=True)
class Mark:
    ink: Ink = "guide"
    label: str = ""
    """Shown on hover."""
    opacity: float = 1.0
    since: int | ArrayLike = 0
    """The iteration, counted from 1, from which it shows. A line or points may give one for each vertex."""
    until: int | None = None
    """The last iteration at which it shows."""
    users: ArrayLike | None = None
    """Whose it is, so that a click can follow one user through every view: an index for each line, or each point."""

    def at(self, iteration: int) -> Self | None:
        """What is visible after `iteration` iterations."""
        if self.until is not None and iteration > self.until:
            return None
        return self if np.min(self.since, initial=iteration + 1) <= iteration else None


@dataclass(frozen=True)
class _Vertices(Mark):
    x: ArrayLike
    y: ArrayLike

    def at(self, iteration: int) -> Self | None:
        if super().at(iteration) is None:
            return None
        reached = np.asarray(self.since) <= iteration
        if reached.all():
            return self
        users = np.asarray(self.users)[reached] if self.users is not None and isinstance(self, Points) else self.users
        return replace(self, x=np.asarray(self.x)[reached], y=np.asarray(self.y)[..., reached], since=0, users=users)


@dataclass(frozen=True)
class Line(_Vertices):
    """`y` may be [lines, vertices], for many lines over the same `x`. A NaN leaves a gap."""

    width: float = 2.0
    dashed: bool = False
    style: Pattern = "solid"
    """For when solid and dashed are not enough."""
    interval: bool = False
    """Whether it stands for a band."""

    @property
    def pattern(self) -> Pattern:
        return "dashed" if self.dashed else self.style


@dataclass(frozen=True)
class Points(_Vertices):
    marker: Marker | None = None
    """None is the receiver's own marker, or a circle."""
    size: float = 7.0
    hollow: bool = False


@dataclass(frozen=True)
class Band(Mark):
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike


@dataclass(frozen=True)
class Cells(Mark):
    """A heat map: `shade` is [len(y), len(x)], from 0 to 1, and NaN where unknown. `x` and `y` are centres."""

    x: ArrayLike
    y: ArrayLike
    shade: ArrayLike
    labels: ArrayLike | None = None


@dataclass(frozen=True)
class Note(Mark):
    """Text whose lower left corner is at a point, or at the plot's right edge its lower right corner."""

    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis
    marks: tuple[Mark, ...] = ()
    key: tuple[tuple[Ink, str], ...] = ()
    """What the inks mean. It is written above the plot, so it covers no data. Keep each entry to a few words."""
    equal_scales: bool = False
    """Keep circles round, as the complex plane needs. One axis then shows more than its limits."""

    def at(self, iteration: int) -> "Chart":
        visible = (mark.at(iteration) for mark in self.marks)
        return replace(self, marks=tuple(mark for mark in visible if mark is not None))

    def over(self, backdrop: tuple[Mark, ...]) -> "Chart":
        return replace(self, marks=backdrop + self.marks)
