"""What an author decides about a printed figure."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypedDict

from grantfree.base.errors import InputError, quoted, unknown
from grantfree.model.parameters import Spec, one_of, plain
from grantfree.plots.drawing.layers import Span
from grantfree.plots.drawing.legend import Entry

WIDTHS = {"column": 3.5, "page": 7.16}
"""Inches, in an IEEE journal."""
_LONGEST_TEXT = 200


class LookOptions(TypedDict, total=False):
    width: str
    title: str
    xlabel: str
    ylabel: str
    xlim: Span
    ylim: Span
    legend: Mapping[str, str] | Sequence[str]
    bands: bool


@dataclass(frozen=True)
class Look:
    """Its texts may hold mathematics between dollar signs. None keeps the chart's own."""

    width: float = WIDTHS["column"]
    title: str = ""
    xlabel: str | None = None
    ylabel: str | None = None
    xlim: Span | None = None
    ylim: Span | None = None
    legend: Mapping[str, str | None] = field(default_factory=dict)
    """The entries that come first, with their new texts. An empty text drops the entry."""
    bands: bool = True

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """From Python's values, or from the text of flags and of the page's fields."""
        names = [each.name for each in fields(cls)]
        if wrong := next((name for name in given if name not in names), None):
            raise unknown("figure option", wrong, names)
        parsed: dict[str, Any] = {
            name: _PARSERS.get(name, _text)(name, value) for name, value in given.items() if value is not None
        }
        return cls(**parsed)

    def arranged(self, entries: Sequence[Entry]) -> list[tuple[Entry, str | None]]:
        """The entries to show, in order, each with the author's text for it."""
        named = {_entry(name, entries): text for name, text in self.legend.items()}
        rest = [(entry, None) for entry in entries if entry not in named]
        return [*((entry, text) for entry, text in named.items() if text != ""), *rest]


def _entry(name: str, entries: Sequence[Entry]) -> Entry:
    """By its receiver, by its text, or by the start of its text."""
    exact = [each for each in entries if plain(name) in (plain(each.receiver), plain(each.text))]
    if len(found := exact or [each for each in entries if plain(each.text).startswith(plain(name))]) != 1:
        choices = "; ".join(each.receiver or each.text for each in found or entries)
        raise InputError(
            f"The legend has {'several entries' if found else 'no entry'} {quoted(name)}. It has: {choices}."
        )
    return found[0]


def _text(name: str, given: object) -> str:
    if not isinstance(given, str) or len(given) > _LONGEST_TEXT:
        raise InputError(f"{name} must be text of at most {_LONGEST_TEXT} characters, not {quoted(given)}.")
    if "$" in given:
        from matplotlib.mathtext import MathTextParser

        try:
            for line in given.split("\n"):
                MathTextParser("path").parse(line or " ")
        except (ValueError, RecursionError) as error:
            cause = str(error).strip().rpartition("\n")[2].partition("Exception: ")[2].partition("(at")[0].strip()
            hint = "Mathematics stands between two $, and \\$ is a dollar sign."
            raise InputError(f"{name} {quoted(given)} cannot be typeset. {cause}{'. ' * bool(cause)}{hint}") from None
    return given


def _span(name: str, given: Any) -> Span:
    try:
        low, high = map(float, given.replace("−", "-").split(",") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -1e100 < low < high < 1e100:
        raise InputError(f"{name} must be LOW,HIGH with the lower number first, not {quoted(given)}.")
    return low, high


def _legend(name: str, given: Any) -> dict[str, str | None]:
    if not isinstance(given, Mapping):
        listed = given.split(";") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
        parts = (str(each).partition("=") for each in listed if str(each).strip())
        given = {key.strip(): text.strip() if equals else None for key, equals, text in parts}
    return {str(key): None if text is None else _text(name, text) for key, text in given.items()}


_PARSERS = {
    "width": lambda name, given: WIDTHS[one_of(given, list(WIDTHS), name)],
    "xlim": _span,
    "ylim": _span,
    "legend": _legend,
    "bands": Spec("flag", True, "", "").parse,
}
