"""The parts that cannot be seen: the connection's heartbeat, the address bar and the keys."""

import base64
from collections.abc import Callable

import param
from panel.custom import JSComponent

from grantfree_app.dashboard.assets import asset


class Connection(JSComponent):  # type: ignore[misc]
    """Echoes the browser's heartbeat. Without it, the page says that it is out of date, and finds its way back."""

    listening = param.Boolean()
    _esm = asset("parts/connection.js")

    def _handle_msg(self, beat: object) -> None:
        if isinstance(beat, int):
            self._send_msg(beat)


class Browser(JSComponent):  # type: ignore[misc]
    """Keeps the address bar at `query`, saves files, and reports a remote's keys and a phone's screen."""

    query = param.String()
    scale = param.Number(1.0)
    listening = param.Boolean()
    _esm = asset("parts/browser.js")

    def __init__(self, on_key: Callable[[str], None], on_narrow: Callable[[], None]) -> None:
        super().__init__(margin=0)
        self._on_key, self._on_narrow, self._address = on_key, on_narrow, ""

    @property
    def address(self) -> str:
        """The page's own without its query, as the visitor reached it."""
        return self._address

    def download(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": base64.b64encode(content).decode()})

    def _handle_msg(self, message: object) -> None:
        if not isinstance(message, dict):
            self._on_key(str(message))
            return
        self._address = str(message.get("address"))[:500]
        if message.get("narrow"):
            self._on_narrow()
