"""The error that means "the input is wrong", the one that means "the machine failed", and helpers that word them."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """Something a user supplied cannot be used. The message names the cause and is fit to show as it is."""


class WorkerError(RuntimeError):
    """The work cannot go on, through no fault of the input."""

    result: Any = None
    """What a run had found by then."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = list(known)
    return InputError(
        f"Unknown {kind} {quoted(name)}.{nearest(name, names) or ' Choose from: ' + ', '.join(names) + '.'}"
    )


def nearest(name: object, known: Iterable[str]) -> str:
    """A sentence to append, if one of the known names is close."""
    close = difflib.get_close_matches(str(name).lower()[:200], list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
