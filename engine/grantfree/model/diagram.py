"""A receiver's block diagram, as data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stage:
    name: str
    """Two or three words, for the box."""
    does: str
    """One sentence."""
    equation: str
    """What the code computes, in LaTeX without delimiters. Short enough for one line."""
    sends: str = ""
    """What it hands to the next stage."""
    setting: str = ""
    """The receiver's setting that chooses what stands in this box, if any."""


@dataclass(frozen=True)
class Diagram:
    """Stages from left to right, and at most one way back, from the last of them."""

    stages: tuple[Stage, ...]
    feedback: str = ""
    """What the last stage sends back. Empty for a receiver that runs once through."""
    returns_to: int = 0
    """The place of the stage that gets it."""
    feedback_setting: str = ""
    """The receiver's setting that chooses what is sent back, if any."""
