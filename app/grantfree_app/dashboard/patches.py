"""Every use of Panel's or Bokeh's internals, each with its reason. patches.js holds those in the browser.

A test of each fails when its library changes. `_esm`, `_stylesheets`, `_handle_msg` and `_send_msg` are not among
them: they are Panel's documented way to write a component.
"""

from asyncio import AbstractEventLoop
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bokeh.server.views.ws import WSHandler
from panel.custom import JSComponent
from panel.util import edit_readonly


class PlotHolder(JSComponent):  # type: ignore[misc]
    """A component with plots in it."""

    @classmethod
    def _patch_datamodel_ref(cls, data: Any, ref: str) -> None:
        """Panel's own walks every model of a plot at each change of a title, which took most of a slider's time."""
        if (tag := f"__ref:{ref}") not in data.tags:
            data.tags.append(tag)


def report_at_once(widget: Any) -> None:
    """Panel would wait 50 ms for more changes, and a tab's work drops stale ones anyway."""
    widget._debounce = 0


def never_busy(page: Any) -> None:
    """A page would follow the whole server's busy flag, and each flip of that walks every open page."""
    with edit_readonly(page):
        page.busy = False


def is_connected(document: Any) -> bool:
    """Bokeh announces a closed tab only when its session expires, a minute later."""
    return bool(document.session_context.session.connection_count)


def from_any_thread(loop: AbstractEventLoop, document: Any, function: Callable[[], None]) -> None:
    """Bokeh calls `add_next_tick_callback` thread-safe, but it makes that document the current one for all threads.

    Panel, drawing another tab meanwhile, would put off that tab's key and stale flag, and send its lines at once.
    """

    def add() -> None:
        with suppress(AttributeError, RuntimeError):  # the tab has just gone
            document.add_next_tick_callback(function)

    if not loop.is_closed():
        loop.call_soon_threadsafe(add)


def patch_websockets(accepts: Callable[[str, str], bool]) -> None:
    """`accepts(origin, host)` replaces Bokeh's list of origins, which a classroom's server cannot know in advance.

    Bokeh also writes a message in several parts, and TCP would hold the later ones for an acknowledgement: 40 ms.
    """
    usual = WSHandler.open

    def open_socket(handler: Any) -> None:
        handler.set_nodelay(True)
        usual(handler)

    WSHandler.open = open_socket
    WSHandler.check_origin = lambda handler, origin: accepts(origin, handler.request.host)
