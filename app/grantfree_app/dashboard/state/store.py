"""The holder of one tab's state."""

import time
from collections.abc import Callable
from dataclasses import replace

from grantfree.base.errors import InputError
from grantfree.results.result import ResultSet
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.state import State

_GESTURE_SECONDS = 0.6  # changes closer together than this are undone as one


class StateStore:
    """Holds the state, and tells its listeners when it changes. A change that is refused leaves a message."""

    def __init__(self, state: State, library: Library, message: str = "") -> None:
        self.state, self.library, self.message, self.problem = state, library, message, bool(message)
        # These are neither in the link nor undone.
        self.dialog = ""
        self.open_sections: frozenset[str] = frozenset()
        self.typed: dict[str, str] = {}
        """What stands in the dialogs' fields."""
        self.pinned: ResultSet | None = None
        self.next_frame: float | None = None
        """When the next iteration is due, while they play."""
        self.changed_at = time.monotonic()
        self._past: list[State] = []
        self._listeners: list[Callable[[], None]] = []

    def listen(self, listener: Callable[[], None]) -> None:
        self._listeners.append(listener)

    def apply(self, change: Callable[[State], State]) -> None:
        try:
            state, self.message, self.problem = change(self.state), "", False
        except InputError as error:
            self.say(str(error), problem=True)
            return
        if state.experiment != self.state.experiment and not self._in_a_gesture:
            self._past = [*self._past[-99:], self.state]
        self.state, self.changed_at = state, time.monotonic()
        self._announce()

    @property
    def _in_a_gesture(self) -> bool:
        return bool(self._past) and time.monotonic() - self.changed_at < _GESTURE_SECONDS

    def set(self, **fields: object) -> None:
        self.apply(lambda state: replace(state, **fields))  # type: ignore[arg-type]

    def say(self, message: str, *, problem: bool = False) -> None:
        self.message, self.problem = message, problem
        self._announce()

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    def undo(self) -> None:
        if self._past:
            self.state = replace(self._past.pop(), presenter=self.state.presenter, dark=self.state.dark)
            self.say("")

    def _announce(self) -> None:
        for listener in self._listeners:
            listener()
