"""Each test fails when a library no longer is as a patch assumes. Then mend the patch, or drop it."""

import asyncio
import inspect
import re
import threading
from pathlib import Path

import bokeh
import panel as pn
import panel_material_ui as pmui
import pytest
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.io import curdoc
from bokeh.io.doc import patch_curdoc
from bokeh.model import DataModel
from bokeh.server.contexts import BokehSessionContext
from bokeh.server.session import ServerSession
from bokeh.server.views.ws import WSHandler
from panel.custom import JSComponent
from panel.util import edit_readonly

from grantfree.plots.drawing import blank, live
from grantfree_app.dashboard import patches


def test_no_other_file_uses_a_private_name_of_another_object():
    files = [*Path(patches.__file__).parent.rglob("*.[pj][ys]"), Path(live.__file__)]
    private = r"(?<!self)\.(_[a-z]\w*)|[\"'](_[a-z]\w*)|(Bokeh\.require)"
    found = {path.name for path in files if re.search(private, path.read_text(encoding="utf-8"))}
    assert found == {"patches.py", "patches.js"}


class Probe(DataModel):
    pass


def test_panel_still_tags_a_components_models_as_the_holder_does():
    assert "_patch_datamodel_ref(" in inspect.getsource(JSComponent._get_model)
    for kind in (JSComponent, patches.PlotHolder):
        kind._patch_datamodel_ref(data := Probe(), "probe")
        assert data.tags == ["__ref:probe"]


def test_a_widget_still_waits_for_as_long_as_its_debounce_says():
    patches.report_at_once(slider := pmui.IntSlider())
    assert pmui.IntSlider._debounce > slider._debounce == 0
    assert "self._debounce" in inspect.getsource(slider._server_change)


def test_only_a_patched_page_ignores_the_servers_busy_flag():
    usual, patched = pmui.Page(), pmui.Page()
    patches.never_busy(patched)
    with edit_readonly(pn.state), pn.state.param.update(busy=True):
        assert (usual.busy, patched.busy) == (True, False)


def test_a_quickened_bokeh_finds_and_sends_what_it_would_have(monkeypatch):
    document = Document()
    document.add_root(live.LiveFigure("probe", log_x=False, log_y=True).model)
    document.add_root(pmui.Page(main=[pmui.IntSlider()]).get_root(document))

    def seen():
        return {
            each.id: each.properties_with_values(include_defaults=False)
            for root in document.roots
            for each in root.references()
        }

    usual = seen()
    patched = {
        bokeh.model.util: ["visit_immediate_value_references"],
        HasProps: ["properties_with_values", "_overridden_defaults"],
        PropertyDescriptor: ["has_unstable_default"],
    }
    for owner, names in patched.items():
        for name in names:
            monkeypatch.setattr(owner, name, vars(owner)[name])  # so that it is put back
    patches.quicken_bokeh()
    assert len(usual) > 50
    assert repr(sorted(seen().items())) == repr(sorted(usual.items()))


def test_panel_still_collects_garbage_through_the_function_that_is_replaced():
    assert "gc.collect()" in inspect.getsource(pn.io.document._garbage_collect)
    assert ", _garbage_collect," in inspect.getsource(pn.io.document._destroy_document)


def test_a_session_still_counts_its_connections():
    assert isinstance(BokehSessionContext.session, property)
    assert isinstance(ServerSession.connection_count, property)


def test_bokeh_still_checks_origins_itself_and_leaves_the_delay_on():
    assert list(inspect.signature(vars(WSHandler)["check_origin"]).parameters) == ["self", "origin"]
    assert list(inspect.signature(WSHandler.open).parameters) == ["self"]
    assert "set_nodelay" not in inspect.getsource(WSHandler)


@pytest.mark.parametrize(
    ("library", "script", "names"),
    [
        (
            bokeh,
            "server/static/js/bokeh.js",
            ["_measure_layout()", "_after_layout()", "_get_css_value(name)", "get base_font_size()"],
        ),
        (bokeh, "server/static/js/bokeh.js", ["_update(css) {\n            this.el.textContent = css;\n        }"]),
        (pn, "dist/panel.min.js", ["this._stale_children"]),
    ],
)
def test_the_browsers_libraries_still_have_the_patched_names(library, script, names):
    source = (Path(library.__file__).parent / script).read_text(encoding="utf-8")
    assert [name for name in names if name not in source] == []


@pytest.mark.parametrize("patched", [False, True])
def test_a_result_for_another_tab_does_not_change_the_document_that_is_being_drawn(patched):
    """The scheduler's thread is held inside Bokeh's call, as a switch of threads may hold it."""
    drawn, other, loop = Document(), Document(), asyncio.new_event_loop()
    reached, go_on = threading.Event(), threading.Event()
    other.on_change(lambda _: (reached.set(), go_on.wait(30)))

    def deliver():
        patches.from_any_thread(loop, other, print) if patched else other.add_next_tick_callback(print)
        reached.set()

    with patch_curdoc(drawn):
        (scheduler := threading.Thread(target=deliver)).start()
        reached.wait(30)
        current = curdoc()
        go_on.set()
        scheduler.join()
    loop.call_soon(loop.stop)
    (server := threading.Thread(target=loop.run_forever)).start()  # after a browser test, this thread has a loop
    server.join()
    loop.close()
    assert current is (drawn if patched else other)
    assert len(other.session_callbacks) == 1


def test_rendering_the_first_figure_leaves_the_tabs_theme_alone():
    theme = (document := Document()).theme = bokeh.themes.Theme(json={})
    with patch_curdoc(document):
        blank.rendered()
    assert document.theme is theme
