"""`grantfree serve`."""

import errno
import ipaddress
import logging
import signal
import sys
from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import urlparse

import panel as pn
from bokeh.settings import settings
from panel.io.server import get_server
from tornado.ioloop import PeriodicCallback
from tornado.web import RequestHandler
from tornado.websocket import WebSocketClosedError

from grantfree.base.errors import InputError
from grantfree.plots.drawing.blank import blank_figure
from grantfree.systems import built_in_names, find_system
from grantfree_app.dashboard.page import Page
from grantfree_app.dashboard.patches import leave_garbage_alone, patch_websockets, quicken_bokeh
from grantfree_app.dashboard.work import garbage
from grantfree_app.dashboard.work.shared import SharedWork

USUAL_PORT = 5006
MOST_TABS = 150


class _Health(RequestHandler):
    def get(self) -> None:
        self.write("ok")


def serve(
    shared: SharedWork,
    *,
    port: int | None,
    address: str,
    allow_origin: tuple[str, ...],
    announce: Callable[[str], None],
) -> None:
    """Until Ctrl-C. `announce` is told the page's address."""
    pn.extension()
    quicken_bokeh()
    settings.perform_error_diagnostics.set_value(False)  # or each of Panel's `getattr`s looks for a spelling mistake
    settings.perform_document_validation.set_value(False)  # it walks every model of every new tab
    sys.setswitchinterval(0.001)  # the scheduler's thread must not wait long for the page's
    collector = garbage.GarbageCollector(lambda: shared.last_used)
    collector.take_over()
    leave_garbage_alone()
    for name in ("asyncio", "bokeh.server.views.ws"):
        logging.getLogger(name).addFilter(_is_news)
    server = _listen(shared, address, port)
    patch_websockets(partial(_is_own_origin, address, allow_origin))
    host = "localhost" if address in ("0.0.0.0", "::", "") else f"[{address}]" if ":" in address else address
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: server.io_loop.asyncio_loop.call_soon_threadsafe(server.io_loop.stop))
    announce(f"http://{host}:{server.port}/")
    server.start()
    server.io_loop.add_callback(_prepare_the_first_page)
    PeriodicCallback(collector.collect_if_due, 1000 * garbage.CHECK_SECONDS).start()
    server.io_loop.start()


def _prepare_the_first_page() -> None:
    """While the browser starts."""
    blank_figure()
    for name in built_in_names():  # the top bar lists their titles
        find_system(name)


def _is_news(record: logging.LogRecord) -> bool:
    """A tab that closes while a message is on its way is not."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, WebSocketClosedError) and "connection was closed" not in str(record.msg)


def _listen(shared: SharedWork, address: str, port: int | None) -> Any:
    def page() -> Any:
        if shared.tabs >= MOST_TABS:
            return pn.pane.Str(f"This server has its limit of {MOST_TABS} tabs open. Try again in a minute.")
        query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()}
        return Page(shared, query).view

    try:
        return get_server(
            {"/": page},
            title="grantfree",
            address=address,
            port=USUAL_PORT if port is None else port,
            location=False,
            verbose=False,
            extra_patterns=[("/health", _Health)],
            check_unused_sessions_milliseconds=2000,
            unused_session_lifetime_milliseconds=60_000,
        )
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _listen(shared, address, 0)
        raise InputError(f"Cannot listen on {address}, port {port or USUAL_PORT}: {error.strerror}.") from None


def _is_own_origin(address: str, others: tuple[str, ...], origin: str, host: str) -> bool:
    """Let a websocket in only from the page itself, under whatever name and port the visitor reached it.

    On loopback the name must be a local one too, or a foreign site could point its own name at 127.0.0.1.
    """
    parts = urlparse(origin.lower())
    is_own = parts.netloc == host.lower() and (not _is_local(address) or _is_local(parts.hostname))
    return is_own or parts.netloc in (other.lower() for other in others)


def _is_local(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False
