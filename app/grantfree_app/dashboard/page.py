"""One browser tab: its parts, and when each is brought up to date."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.themes import Theme
from panel.util import edit_readonly

from grantfree.base.errors import InputError, WorkerError
from grantfree_app.dashboard import dialogs, lesson_view, toolbar
from grantfree_app.dashboard.actions import Actions
from grantfree_app.dashboard.board import PRESENTER_SCALE, Board
from grantfree_app.dashboard.components import Browser, Connection, Markup
from grantfree_app.dashboard.feed import Feed, Wishes
from grantfree_app.dashboard.files import Files
from grantfree_app.dashboard.header import Header
from grantfree_app.dashboard.lab import Lab, Question
from grantfree_app.dashboard.links import read_link, write_link
from grantfree_app.dashboard.questions import diagram_question, trace_questions
from grantfree_app.dashboard.scoreboard import scoreboard
from grantfree_app.dashboard.sidebar import Sidebar
from grantfree_app.dashboard.state import State, Store

_TICK_SECONDS = 0.25
_TICK_SECONDS_A_TAB = 0.15  # many tabs share one server's time for drawing curves
_IDLE_SECONDS = 600
_COMPILING = "Compiling the kernels. The first start takes about half a minute; later ones load them from a cache."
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

    def __init__(self, lab: Lab, query: dict[str, str]) -> None:
        state, problems = read_link(query, lab.shelf)
        self._lab, self._document, self._loop = lab, pn.state.curdoc, asyncio.get_running_loop()
        self._document.theme = _OWN_PLOT_STYLE
        self._store = store = Store(state, " ".join(problems))
        self._feed = Feed(lab, partial(self._soon, self._draw_block))
        self._browser, self._board = Browser(self._on_key), Board(store, lab, self._act)
        self._files = Files(store, lab, self._board, self._browser, self._soon)
        self._actions = Actions(store, lab.shelf, self._feed, self._board, self._files)
        self._header, self._sidebar = Header(store, self._act), Sidebar(store)
        self._bar, self._above, self._scores, self._dialog, self._pocket = (
            Markup(self._act, self._files.open, sizing_mode="stretch_width") for _ in range(5)
        )
        self._connection = Connection(margin=0)
        self._loaded = self._was_connected = False
        self._ticking = True  # the first tick comes with the loading
        self._drawn: object = None
        self._wished = state
        self._diagram: Question | None = None
        main = pn.Column(
            self._bar, self._above, self._board.view, self._scores, self._pocket, self._dialog, self._browser,
            self._connection, sizing_mode="stretch_both", margin=(0, 10), styles={"overflow-y": "auto"},
        )  # fmt: skip
        self.view = pmui.Page(
            title="grantfree", header=[self._header.view], sidebar=[self._sidebar.view], main=[main],
            sidebar_width=290, sidebar_open=_wants_sidebar(state), busy_indicator=None, dark_theme=state.dark,
            sx=_LOOK | (_BARE if state.bare else {}),
        )  # fmt: skip
        with edit_readonly(self.view):  # or it follows the whole server's flag, and each flip walks every open page
            self.view.busy = False
        self.view.param.watch(lambda event: store.set(dark=event.new), "dark_theme")
        lab.welcome()
        pn.state.on_session_destroyed(self._close)
        pn.state.onload(self._on_load)
        self._on_change()

    def _on_load(self) -> None:
        """Panel drops whatever changes between serving a page and this moment, so nothing is drawn until now."""
        self._loaded = self._browser.listening = self._connection.listening = True
        self._store.listen(self._on_change)
        # Soon, since in this callback itself each change would be sent alone. A quick hand may have made one already.
        self._soon(self._draw_block if self._store.state is self._wished else self._on_change)
        self._soon(self._tick)

    def _close(self, _: Any) -> None:
        self._lab.tabs -= 1
        self._feed.stop()

    def _act(self, action: str) -> None:
        self._actions.do(action)

    def _on_key(self, key: str) -> None:
        if key == "Narrow":
            self.view.sidebar_open = False
            if self._store.state.presenter and not self._store.state.bare:  # the hall has scanned the lecturer's link
                self._store.set(presenter=False)
        else:
            self._actions.press(key)

    def _soon(self, function: Callable[[], None]) -> None:
        """From any other thread, which must not touch a document: Bokeh keeps the current one in a plain global."""

        def add() -> None:
            with suppress(AttributeError, RuntimeError):  # the tab has just gone
                self._document.add_next_tick_callback(function)

        if self._loaded and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(add)

    # Bringing the page up to date

    def _on_change(self) -> None:
        state, before = self._store.state, self._wished
        moved, self._wished = state.experiment != before.experiment, state
        self._board.plan()
        self._diagram = diagram_question(state)
        self._wish(dragging=moved, ahead=state.extrapolated(before) if moved else None)
        with pn.io.hold(self._document):
            for part in (self._header, self._sidebar, self._board):
                part.sync()
            self._browser.param.update(query=write_link(state), scale=PRESENTER_SCALE if state.presenter else 1)
            self._dialog.html, self._pocket.html = self._dialog_html(), toolbar.pocket_slider(state)
            if _wants_sidebar(state) and not _wants_sidebar(before) and not self._browser.narrow:
                self.view.sidebar_open = True
            if state.all_scores != before.all_scores:
                self._show_scores(True)
            if moved or state.tab != before.tab:
                self._board.fade_curves()
                self._show_scores(False)
                self._header.show(self._feed.study)
            self._draw_block()
        self._drawn = None
        self._schedule_tick()

    def _wish(self, *, dragging: bool = False, ahead: State | None = None) -> None:
        state, board = self._store.state, self._board
        analyses = [*filter(None, [self._diagram]), *board.backdrops_wanted.values()]
        guesses = list(trace_questions(ahead).values()) if ahead and self._lab.tabs < 3 else []
        shows_curves = bool(state.tab != "lessons" or state.reading)
        simulate = shows_curves and not state.paused and self._loaded  # a browser that is loading needs the cores
        wishes = Wishes(state.experiment, list(board.traces_wanted.values()), guesses, analyses, simulate)
        self._feed.wish(wishes, dragging=dragging)

    def _dialog_html(self) -> str:
        store = self._store
        match store.dialog:
            case "open":
                body = dialogs.opening(store.state)
            case "share":
                body = dialogs.sharing(store.state, self._browser.address)
            case "export":
                body = dialogs.exporting(store.state, {name: tile.title for name, tile in self._board.tiles.items()})
            case _:
                return ""
        return dialogs.dialog(store.dialog.title(), body, store.message)

    def _draw_block(self) -> None:
        store, state = self._store, self._store.state
        with pn.io.hold(self._document):
            problems = self._problems(list(self._board.draw_block()))
            if store.message or problems:
                line = toolbar.line(store.message or problems[0], problem=store.problem or not store.message)
            elif state.experiment.system_name not in self._lab.warm_systems and self._board.tiles:
                line = toolbar.line(_COMPILING)
            else:
                line = toolbar.about(state)
            self._above.html = line + self._own_part()
            self._bar.html = toolbar.bar(
                state,
                iterations=self._actions.iterations,
                playing=self._actions.next_frame is not None,
                pinned=self._board.pinned is not None,
                can_undo=store.can_undo,
            )

    def _problems(self, errors: list[BaseException]) -> list[str]:
        study = self._feed.study
        if study and (failure := study.error):
            errors.append(failure)
        try:
            self._store.state.overlaid_curves()
        except InputError as error:
            errors.append(error)
        halts = [row.halt for row in study.focus_rows() if row.halt] if study else []
        failed = (trace for trace in self._board.traces() if trace.failure)
        return (
            halts
            + [
                str(each) if isinstance(each, InputError | WorkerError) else f"{type(each).__name__}: {each}"
                for each in errors
            ]
            + [f"{trace.case.receiver} failed on this block.\n{trace.failure}" for trace in failed]
        )

    def _own_part(self) -> str:
        """What the open tab has above its plots."""
        state = self._store.state
        if state.tab == "lessons":
            return (
                lesson_view.card(state.reading)
                if state.reading
                else lesson_view.contents(self._lab.shelf.lessons.values())
            )
        if state.controls is not None:
            return ""
        drawn = self._diagram and self._lab.answer(self._diagram)
        if drawn and drawn.value:
            self._lab.diagrams[state.followed.system_name, state.followed.receiver] = drawn.value
        known = self._lab.diagrams.get((state.experiment.system_name, state.followed.receiver), "")
        return toolbar.choices(state, self._board.traces()) + known * bool(self._diagram)

    def _show_scores(self, current: bool) -> None:
        state, study = self._store.state, self._feed.study
        rows = study.focus_rows() if study and current else []
        hidden = state.tab == "block" or (state.tab == "lessons" and not state.reading)
        self._scores.html = (
            "" if hidden else scoreboard(state.experiment, rows, waiting=not state.paused, whole=state.all_scores)
        )

    def _schedule_tick(self) -> None:
        if not self._ticking:
            self._ticking = True
            shared = 0 if self._actions.next_frame else _TICK_SECONDS_A_TAB * self._lab.watching
            self._document.add_timeout_callback(self._tick, int(1e3 * max(_TICK_SECONDS, shared)))

    def _tick(self) -> None:
        self._ticking = False
        connected = self._document.session_context.session.connection_count > 0
        if self._was_connected != connected:
            self._was_connected = connected
            self._lab.watching += 1 if connected else -1
            self._wish() if connected else self._feed.stop()
        study, frame = self._feed.study, self._actions.next_frame
        finished = study is not None and (study.finished or not self._feed.simulating)
        if frame is not None and time.monotonic() >= frame:
            self._actions.play_next_frame()
        elif not finished and time.monotonic() - self._store.changed_at > _IDLE_SECONDS:
            self._store.set(paused=True)
            self._store.say("Paused after ten minutes without a change. Resume goes on from here.")
        progress = study and (study, study.revision)
        can_wait = self._feed.in_a_drag or (self._lab.in_a_rush and self._drawn and not finished)
        if connected and progress != self._drawn and not can_wait:
            self._drawn = progress
            self._draw_curves()
        elif finished and connected and progress == self._drawn and self._actions.next_frame is None:
            self._was_connected, self._lab.watching = False, self._lab.watching - 1
            return  # nothing more will change by itself
        self._schedule_tick()

    def _draw_curves(self) -> None:
        study = self._feed.study
        if study and study.experiment.system_name not in self._lab.warm_systems and study.effort()[0]:
            self._lab.warm_systems.add(study.experiment.system_name)
        with pn.io.hold(self._document):
            self._board.draw_curves(study)
            self._show_scores(True)
            self._header.show(study)
            self._draw_block()


def _wants_sidebar(state: State) -> bool:
    return bool(state.controls) or (state.controls is None and not state.presenter)
