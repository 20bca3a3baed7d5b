"""A legend for a figure that leaves the page, where the list of receivers is no longer beside it."""

from typing import NamedTuple

from grantfree.model import Chart
from grantfree.model.chart import STROKES
from grantfree.model.system import AnySystem
from grantfree.plots.drawing.inks import Inks

_PATTERNS = {stroke: pattern for pattern, stroke in STROKES.items()}
_MARKERS = {"▽": "inverted_triangle", "★": "star", "■": "square", "◆": "diamond", "➤": None}
_MARKERS |= dict.fromkeys("✓✗→↖↙") | {"□": "square", "▼": "inverted_triangle", "▲": "triangle", "+": "cross"}


class Entry(NamedTuple):
    text: str
    colour: str
    pattern: str | None
    marker: str | None
    hollow: bool = False
    receiver: str = ""


def symbol_and_words(text: str) -> tuple[str, str]:
    """A key's entry may start with a symbol of its own. The others get a dot."""
    first, _, rest = text.partition(" ")
    return ("●", text) if any(letter.isalnum() for letter in first) or not rest else (first, rest)


def legend(chart: Chart, system: AnySystem, inks: Inks, tag: str = "") -> list[Entry]:
    """The receivers that are drawn, each with the `tag`, and then the chart's key."""
    drawn, entries = {mark.ink for mark in chart.marks}, []
    for receiver in (each for each in system.receivers if each.name in drawn):
        text = receiver.label + " (ours)" * receiver.ours + " (bound)" * bool(receiver.genie) + f", {tag}" * bool(tag)
        pattern = "dashed" if receiver.genie else "solid"
        entries.append(
            Entry(text, inks.colour(receiver.name), pattern, inks.marker(receiver.name), False, receiver.name)
        )
    for ink, text in chart.key:
        symbol, words = symbol_and_words(text)
        outside = ink.startswith("outside")
        words = text if symbol in "→↖↙" else words
        marker = inks.marker(ink) if outside else None if symbol in _PATTERNS else _MARKERS.get(symbol, "circle")
        entries.append(Entry(words, inks.colour(ink), _PATTERNS.get(symbol), marker, outside or symbol in "▽□"))
    return entries
