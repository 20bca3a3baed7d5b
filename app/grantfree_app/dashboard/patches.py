"""Every use of Panel's or Bokeh's internals, each with its reason. patches.js holds those in the browser.

A test of each fails when its library changes. `_esm`, `_stylesheets`, `_handle_msg` and `_send_msg` are not among
them: they are Panel's documented way to write a component.
"""

from asyncio import AbstractEventLoop
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.model import util
from bokeh.server.views.ws import WSHandler
from panel.custom import JSComponent
from panel.io import document as panel_documents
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


def leave_garbage_alone() -> None:
    """Panel would stall all tabs for a full collection after each one closes. work/garbage.py waits for a pause."""
    panel_documents._garbage_collect = lambda: None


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


def quicken_bokeh() -> None:
    """To walk or send a model, Bokeh makes and validates the default of each property that is not set.

    That was over half of a new tab's time. A default that holds a model is made with its owner, so the others can be
    skipped. Bokeh also works out anew, for each model, two things that depend only on its class.
    """
    visit = util.visit_value_and_its_immediate_references

    def visit_references(value: Any, visitor: Callable[[Any], None]) -> None:
        if not isinstance(value, HasProps):
            return visit(value, visitor)
        for name in _held(value) & value.properties_with_refs().keys():
            visit(getattr(value, name), visitor)
        return None

    def values(model: Any, *, include_defaults: bool = True, **more: Any) -> Any:
        held = _held(model)
        return model.query_properties_with_values(
            lambda each: each.serialized and (include_defaults or each.name in held),
            include_defaults=include_defaults,
            **more,
        )

    unstable, known = PropertyDescriptor.has_unstable_default, dict[object, bool]()

    def has_unstable_default(descriptor: Any, model: Any) -> bool:
        if (key := (descriptor, type(model))) not in known:
            known[key] = unstable(descriptor, model)
        return known[key]

    util.visit_immediate_value_references = visit_references
    base: Any = HasProps
    base.properties_with_values = values
    PropertyDescriptor.has_unstable_default = has_unstable_default
    remembered: Any = cache(base._overridden_defaults.__func__)
    base._overridden_defaults = classmethod(remembered)


def _held(model: Any) -> set[str]:
    return {*model._property_values, *model._unstable_default_values, *(model.themed_values() or ())}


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
