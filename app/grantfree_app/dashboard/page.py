"""One browser tab: its parts, and when each is brought up to date."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.themes import Theme

from grantfree.base.errors import InputError
from grantfree_app.dashboard import patches
from grantfree_app.dashboard.files.dialogs import dialog
from grantfree_app.dashboard.files.transfers import FileTransfers
from grantfree_app.dashboard.parts import lesson, toolbar
from grantfree_app.dashboard.parts.browser import Browser, Connection
from grantfree_app.dashboard.parts.diagram import diagrams
from grantfree_app.dashboard.parts.grid import PlotGrid
from grantfree_app.dashboard.parts.header import Header
from grantfree_app.dashboard.parts.pane import MarkupPane
from grantfree_app.dashboard.parts.scoreboard import scoreboard
from grantfree_app.dashboard.parts.sidebar import Sidebar
from grantfree_app.dashboard.state.action import perform
from grantfree_app.dashboard.state.links import read_link, write_link
from grantfree_app.dashboard.state.state import State
from grantfree_app.dashboard.state.store import StateStore
from grantfree_app.dashboard.work.actions import action_of_key, play_next_frame
from grantfree_app.dashboard.work.shared import SharedWork
from grantfree_app.dashboard.work.tab import TabWork

_TICK_SECONDS = 0.25
_TICK_SECONDS_A_TAB = 0.15  # many tabs share one server's time for drawing curves
_LONGEST_REDRAW_SECONDS = 1  # curves move ever less after a change, so they are drawn ever less often
_CLEARING_MS = 120
_IDLE_SECONDS = 600
_OWN_PLOT_STYLE = Theme(json={"attrs": {"Axis": {}, "Grid": {}, "Plot": {}}})  # keeps the page's theme off these
_LOOK = {
    "& .header": {"backgroundColor": "#14476b", "boxShadow": "none"},
    "& .MuiToolbar-root": {"minHeight": "48px"},
    "& .title": {"fontSize": "1.35rem", "fontWeight": 700},
    "@media (max-width: 760px)": {
        "& .title": {"display": "none"},
        "& .header .MuiToolbar-root": {"padding": "0 4px 0 16px"},
    },
}
_BARE = {"& .header, & .MuiToolbar-root": {"display": "none"}}


class Page:
    """A change of state redraws the block as soon as a worker has traced it. Curves follow at a steady tick."""

    def __init__(self, shared: SharedWork, query: dict[str, str]) -> None:
        state, problems = read_link(query, shared.library)
        self._shared, self._document, self._loop = shared, pn.state.curdoc, asyncio.get_running_loop()
        self._document.theme = _OWN_PLOT_STYLE
        self._store = store = StateStore(state, shared.library, " ".join(problems))
        self._work = TabWork(store, shared, partial(self._soon, self._draw_block))
        self._work.only_a_sketch = True  # loading needs the cores
        self._browser, self._grid = Browser(self._on_key, self._on_narrow), PlotGrid(self._work, self._perform)
        self._files = FileTransfers(self._work, self._grid, self._browser, self._soon)
        self._header, self._sidebar = Header(store, self._perform), Sidebar(store, self._perform)
        self._bar, self._above, self._scores, self._dialog, self._pocket = (
            MarkupPane(self._perform, self._files.open, sizing_mode="stretch_width") for _ in range(5)
        )
        self._connection = Connection(margin=0)
        self._loaded = self._was_connected = self._narrow = self._clearing = False
        self._ticking = True  # the first tick comes with the loading
        self._drawn: object = None
        self._drawn_at = 0.0
        self._shown = state
        main = pn.Column(
            self._bar, self._above, self._grid.view, self._scores, self._pocket, self._dialog, self._browser,
            self._connection, sizing_mode="stretch_both", margin=(0, 10), styles={"overflow-y": "auto"},
        )  # fmt: skip
        self.view = pmui.Page(
            title="grantfree", header=[self._header.view], sidebar=[self._sidebar.view], main=[main],
            sidebar_width=290, sidebar_open=_wants_sidebar(state), busy_indicator=None, dark_theme=state.dark,
            sx=_LOOK | (_BARE if state.bare else {}),
        )  # fmt: skip
        patches.never_busy(self.view)
        self.view.param.watch(lambda event: store.set(dark=event.new), "dark_theme")
        shared.welcome()
        pn.state.on_session_destroyed(self._close)
        pn.state.onload(self._on_load)
        self._on_change()

    def _on_load(self) -> None:
        """Panel drops whatever changes between serving a page and this moment, so nothing is drawn until now."""
        self._loaded = self._browser.listening = self._connection.listening = True
        self._work.only_a_sketch = False
        self._store.changed_at = time.monotonic()  # the curves begin now
        self._store.listen(self._on_change)
        # Soon, since in this callback itself each change would be sent alone. A quick hand may have made one already.
        self._soon(self._draw_block if self._store.state is self._shown else self._on_change)
        self._soon(self._tick)

    def _close(self, _: Any) -> None:
        self._shared.tabs -= 1
        self._work.stop()

    def _perform(self, action: str, value: str | None = None) -> None:
        try:
            perform([self._store, self._work, self._files], action, value)
        except InputError as error:
            self._store.say(str(error), problem=True)

    def _on_key(self, key: str) -> None:
        if action := action_of_key(key, self._store):
            self._perform(action)

    def _on_narrow(self) -> None:
        self._narrow, self.view.sidebar_open = True, False
        if self._store.state.presenter and not self._store.state.bare:  # the hall has scanned the lecturer's link
            self._store.set(presenter=False)

    def _soon(self, function: Callable[[], None]) -> None:
        if self._loaded:
            patches.from_any_thread(self._loop, self._document, function)

    # Bringing the page up to date

    def _on_change(self) -> None:
        state, before = self._store.state, self._shown
        moved, self._shown = state.experiment != before.experiment, state
        self._work.start(moved_from=before if moved else None)
        with pn.io.hold(self._document):
            for part in (self._header, self._sidebar, self._grid):
                part.sync()
            self._browser.param.update(query=write_link(state), scale=state.scale)
            self._dialog.html = dialog(self._store, self._browser.address, self._grid.tiles)
            self._pocket.html = toolbar.pocket_slider(state)
            if _wants_sidebar(state) and not _wants_sidebar(before) and not self._narrow:
                self.view.sidebar_open = True
            if state.all_scores != before.all_scores:
                self._show_scores(True)
            if moved or (state.tab, state.required) != (before.tab, before.required):
                self._grid.fade_curves()
                self._clear_scores_soon() if _is_a_slide(before, state) else self._clear_scores()
            self._draw_block()
        self._drawn = None
        self._schedule_tick()

    def _clear_scores(self) -> None:
        self._show_scores(False)
        self._header.show(self._work.study, self._work.search)

    def _clear_scores_soon(self) -> None:
        """The block is painted first. The scores go just before the curves, which are out of date too, fade."""

        def clear() -> None:
            self._clearing = False
            if self._drawn is None:
                with pn.io.hold(self._document):
                    self._clear_scores()

        if not self._clearing:
            self._clearing = True
            self._document.add_timeout_callback(clear, _CLEARING_MS)

    def _draw_block(self) -> None:
        state, work = self._store.state, self._work
        with pn.io.hold(self._document):
            self._grid.draw_block()
            if state.tab == "lessons":
                own = (
                    lesson.card(state.bookmark)
                    if state.bookmark
                    else lesson.contents(self._shared.library.lessons.values())
                )
            else:
                own = toolbar.choices(state, work.traces()) if state.controls is None else ""
            own += diagrams(state, work.equations())
            self._bar.html, self._above.html = toolbar.bar(work), toolbar.notice(work) + own

    def _show_scores(self, current: bool) -> None:
        state, study = self._store.state, self._work.study
        rows = study.focus_rows() if study and current else []
        hidden = state.tab == "block" or state.choosing_a_lesson
        options = {"waiting": not state.paused, "whole": state.all_scores, "fixed": state.bare}
        self._scores.html = "" if hidden else scoreboard(state.experiment, rows, **options)

    def _schedule_tick(self) -> None:
        if not self._ticking:
            self._ticking = True
            shared = 0 if self._store.next_frame else _TICK_SECONDS_A_TAB * self._shared.watching
            self._document.add_timeout_callback(self._tick, int(1e3 * max(_TICK_SECONDS, shared)))

    def _tick(self) -> None:
        self._ticking = False
        connected = patches.is_connected(self._document)
        if self._was_connected != connected:
            self._was_connected = connected
            self._shared.watching += 1 if connected else -1
            self._work.start() if connected else self._work.stop()
        finished, frame = self._work.finished, self._store.next_frame
        if frame is not None and time.monotonic() >= frame:
            play_next_frame(self._work)
        elif not finished and time.monotonic() - self._store.changed_at > _IDLE_SECONDS:
            self._store.set(paused=True)
            self._store.say("Paused after ten minutes without a change. Resume goes on from here.")
        if connected and self._work.watch_compiling():
            self._draw_block()
        progress = self._work.revision
        now = time.monotonic()
        is_fresh = now - self._drawn_at < min((now - self._store.changed_at) / 2, _LONGEST_REDRAW_SECONDS)
        can_wait = self._work.in_a_drag or ((self._shared.in_a_rush or is_fresh) and self._drawn and not finished)
        if connected and progress != self._drawn and not can_wait:
            self._drawn, self._drawn_at = progress, now
            self._draw_curves()
        elif finished and connected and progress == self._drawn and self._store.next_frame is None:
            self._was_connected, self._shared.watching = False, self._shared.watching - 1
            return  # nothing more will change by itself
        self._schedule_tick()

    def _draw_curves(self) -> None:
        study = self._work.study
        with pn.io.hold(self._document):
            self._grid.draw_curves(study)
            self._show_scores(True)
            self._header.show(study, self._work.search)
            self._draw_block()


def _is_a_slide(before: State, after: State) -> bool:
    """Whether only values have changed, so that the scoreboard keeps its rows and its place."""
    layouts = [(each.preset, each.tab, each.required, each.experiment.receivers) for each in (before, after)]
    return layouts[0] == layouts[1]


def _wants_sidebar(state: State) -> bool:
    return bool(state.controls) or (state.controls is None and not state.presenter)
