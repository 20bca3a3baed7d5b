"""Colours and markers. The receivers' colours start from Okabe and Ito's, which stay apart under colour blindness."""

from dataclasses import dataclass

from grantfree.model.system import AnySystem

_OKABE_ITO = ("#0b7fc4", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9")
_RECEIVER_COLOURS = (*_OKABE_ITO, "#8a8a8a", "#999933", "#b0476b", "#8b62d9")
# No triangle pointing down: that marks a point with no error.
_RECEIVER_MARKERS = ("circle", "square", "triangle", "diamond", "hex", "star", "plus", "square_pin", "triangle_pin")
_ROLES = {
    "good": ("#1d3c4e", "#cfe3ee"),
    "bad": ("#e0001b", "#ff4d5e"),
    "warning": ("#f02fc2", "#ff66d9"),
    "muted": ("#9aa0a6", "#7d838a"),
    "first": ("#7a2bea", "#b388ff"),
    "second": ("#9c6b30", "#d2b48c"),
    "third": ("#a78bfa", "#9575e8"),
}
"""On a light and on a dark page. None is a receiver's colour, so that no mark of one block is taken for a receiver."""
_OUTSIDE_COLOURS = ("#777777", "#a6761d", "#7570b3", "#66a61e", "#e7298a", "#1b9e9e", "#b2423a")


def outside_ink(index: int) -> str:
    """For a curve from a user's file."""
    return f"outside {index}"


@dataclass(frozen=True)
class Inks:
    """Turns a chart's inks into colours. A receiver keeps its colour and marker in every plot of its system."""

    receivers: tuple[str, ...] = ()
    dark: bool = False

    @classmethod
    def of(cls, system: AnySystem, *, dark: bool = False) -> "Inks":
        return cls(tuple(receiver.name for receiver in system.receivers), dark)

    @property
    def text(self) -> str:
        return "#e3e5e8" if self.dark else "#30343a"

    def colour(self, ink: str) -> str:
        if ink in self.receivers:
            return _RECEIVER_COLOURS[self.receivers.index(ink) % len(_RECEIVER_COLOURS)]
        if ink.startswith("outside "):
            return _OUTSIDE_COLOURS[self._place(ink) % len(_OUTSIDE_COLOURS)]
        return _ROLES[ink][self.dark] if ink in _ROLES else self.text

    def marker(self, ink: str) -> str:
        return _RECEIVER_MARKERS[self._place(ink) % len(_RECEIVER_MARKERS)]

    def _place(self, ink: str) -> int:
        if ink.startswith("outside "):
            return int(ink.removeprefix("outside "))
        return self.receivers.index(ink) if ink in self.receivers else 0
