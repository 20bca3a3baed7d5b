"""Small parts of the page that change often.

Panel's own panes lay the whole page out again when their text changes, which redraws every plot. These do not.
"""

import base64
from collections.abc import Callable
from typing import Any

import param
from panel.custom import Child, Children, JSComponent

from grantfree_app.dashboard.web import asset

_STYLES = [asset("parts.css")]


class Markup(JSComponent):  # type: ignore[misc]
    """HTML that the server has escaped. An element with `data-action` sends that action back when it is used."""

    html = param.String()
    _esm, _stylesheets = asset("markup.js"), _STYLES

    def __init__(
        self,
        on_action: Callable[[str], None] | None = None,
        on_upload: Callable[[dict[str, Any]], None] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(**{"margin": 0, **options})
        self._on_action, self._on_upload = on_action, on_upload

    def _handle_msg(self, message: object) -> None:
        if isinstance(message, dict) and self._on_upload:
            self._on_upload(message)
        elif self._on_action:
            self._on_action(str(message))


class _Holder(JSComponent):  # type: ignore[misc]
    """A part with plots in it."""

    @classmethod
    def _patch_datamodel_ref(cls, data: Any, ref: str) -> None:
        """Panel's own walks every model of a plot at each change of a title, which took most of a slider's time."""
        if (tag := f"__ref:{ref}") not in data.tags:
            data.tags.append(tag)


class Frame(_Holder):
    """A plot under its title and key. It fades while it is `stale`."""

    title, help, key = param.String(), param.String(), param.String()
    stale, enlarged = param.Boolean(), param.Boolean()
    plot, control = Child(), Child()
    _esm, _stylesheets = asset("frame.js"), _STYLES


class Grid(_Holder):
    """Frames in two columns that fill the screen, or in one on a phone."""

    frames = Children()
    _esm, _stylesheets = asset("grid.js"), _STYLES


class Connection(JSComponent):  # type: ignore[misc]
    """Echoes the browser's heartbeat. Without it, the page says that it is out of date, and finds its way back."""

    listening = param.Boolean()
    _esm = asset("connection.js")

    def _handle_msg(self, beat: object) -> None:
        if isinstance(beat, int):
            self._send_msg(beat)


class Browser(JSComponent):  # type: ignore[misc]
    """Keeps the address bar at `query`, saves files, and sends back a remote's keys, and `Narrow` on a phone."""

    query = param.String()
    scale = param.Number(1.0)
    listening = param.Boolean()
    _esm = asset("browser.js")

    def __init__(self, on_key: Callable[[str], None], **options: Any) -> None:
        super().__init__(margin=0, **options)
        self._on_key = on_key
        self._address, self._narrow = "", False

    @property
    def address(self) -> str:
        """The page's own without its query, as the visitor reached it."""
        return self._address

    @property
    def narrow(self) -> bool:
        return self._narrow

    def download(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": base64.b64encode(content).decode()})

    def _handle_msg(self, message: object) -> None:
        if isinstance(message, dict):
            self._address, self._narrow = str(message.get("address"))[:500], bool(message.get("narrow"))
        if self._narrow if isinstance(message, dict) else message:
            self._on_key("Narrow" if isinstance(message, dict) else str(message))
