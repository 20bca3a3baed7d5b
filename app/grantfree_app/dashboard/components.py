"""Small parts of the page that change often.

Panel's own panes lay the whole page out again when their text changes, which redraws every plot. These do not.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param
from panel.custom import Child, Children, JSComponent

_WEB = Path(__file__).parent / "web"
_STYLES = [(_WEB / "parts.css").read_text(encoding="utf-8")]


def _script(name: str) -> str:
    return (_WEB / name).read_text(encoding="utf-8")


class Markup(JSComponent):  # type: ignore[misc]
    """HTML that the server has escaped. An element with `data-action` sends that action back when it is used."""

    html = param.String()
    _esm, _stylesheets = _script("markup.js"), _STYLES

    def __init__(self, on_action: Callable[[str], None] | None = None, **options: Any) -> None:
        super().__init__(**{"margin": 0, **options})
        self._on_action = on_action

    def _handle_msg(self, action: object) -> None:
        if self._on_action:
            self._on_action(str(action))


class Frame(JSComponent):  # type: ignore[misc]
    """A plot under its title and key. It fades while it is `stale`."""

    title, help, key = param.String(), param.String(), param.String()
    stale, enlarged = param.Boolean(), param.Boolean()
    plot, control = Child(), Child()
    _esm, _stylesheets = _script("frame.js"), _STYLES


class Grid(JSComponent):  # type: ignore[misc]
    """Frames in two columns that fill the screen, or in one on a phone."""

    frames = Children()
    _esm, _stylesheets = _script("grid.js"), _STYLES


class Browser(JSComponent):  # type: ignore[misc]
    """Keeps the address bar at `query`, and sends back the keys of a presenter's remote, and `Narrow` on a phone."""

    query = param.String()
    scale = param.Number(1.0)
    listening = param.Boolean()
    _esm = _script("browser.js")

    def __init__(self, on_key: Callable[[str], None], **options: Any) -> None:
        super().__init__(margin=0, **options)
        self._on_key = on_key

    def _handle_msg(self, key: object) -> None:
        self._on_key(str(key))


class Link(JSComponent):  # type: ignore[misc]
    """This page's address with `query`, and a button that copies it."""

    query = param.String()
    _esm, _stylesheets = _script("link.js"), _STYLES
