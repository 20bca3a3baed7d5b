"""A pane for HTML that changes often. Panel's own lay the whole page out again, which redraws every plot."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from grantfree_app.dashboard.assets import STYLE, asset

Perform = Callable[[str, str | None], None]
"""Takes an action's text, and the value of the input that sent it."""


class MarkupPane(JSComponent):  # type: ignore[misc]
    """HTML that the server has escaped. An element with `data-action` sends that action back when it is used."""

    html = param.String()
    _esm, _stylesheets = asset("parts/pane.js"), [STYLE]

    def __init__(
        self, perform: Perform, on_upload: Callable[[dict[str, Any]], None] | None = None, **options: Any
    ) -> None:
        super().__init__(**{"margin": 0, **options})
        self._perform, self._on_upload = perform, on_upload

    def _handle_msg(self, message: object) -> None:
        match message:
            case {"action": str(text), "value": str() | None as value}:
                self._perform(text, value)
            case dict() if self._on_upload:
                self._on_upload(message)
