"""One browser tab: its parts, and when each is brought up to date."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.themes import Theme
from panel.util import edit_readonly

from grantfree.study.paired import next_telling_block
from grantfree.study.result import Result
from grantfree_app.dashboard import toolbar
from grantfree_app.dashboard.board import PRESENTER_SCALE, Board
from grantfree_app.dashboard.components import Browser, Markup
from grantfree_app.dashboard.feed import Feed, Wishes
from grantfree_app.dashboard.header import Header
from grantfree_app.dashboard.lab import Lab
from grantfree_app.dashboard.links import read_field, read_link, write_link
from grantfree_app.dashboard.scoreboard import scoreboard
from grantfree_app.dashboard.sharing import Dialogs
from grantfree_app.dashboard.sidebar import Sidebar
from grantfree_app.dashboard.state import Store

_TICK_SECONDS = 0.25
_TICK_SECONDS_A_TAB = 0.12  # many tabs share one server's time for drawing curves
_FRAME_SECONDS = 0.8
_IDLE_SECONDS = 600
_COMPILING = "Compiling the kernels. The first start takes about half a minute; later ones load them from a cache."
_KEYS = {"ArrowLeft": "iteration:-1", "ArrowRight": "iteration:1", "PageUp": "iteration:-1", "PageDown": "iteration:1"}
_KEYS |= {"ArrowUp": "block:-1", "ArrowDown": "block:1"}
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


class Page:
    """A change of state redraws the block as soon as a worker has traced it. Curves follow at a steady tick."""

    def __init__(self, lab: Lab, query: dict[str, str]) -> None:
        state, problems = read_link(query)
        self._lab, self._document = lab, pn.state.curdoc
        self._document.theme = _OWN_PLOT_STYLE
        self._store = store = Store(state, " ".join(problems))
        self._feed = Feed(lab, self._on_answer)
        self._header, self._sidebar = Header(store, self._act), Sidebar(store)
        self._board = Board(store, lab, self._act)
        self._bar, self._line, self._choices = (Markup(self._act, sizing_mode="stretch_width") for _ in range(3))
        self._scores, self._dialogs = Markup(sizing_mode="stretch_width"), Dialogs(self._result)
        self._browser = Browser(self._on_key)
        self._ticking = self._loaded = self._was_connected = False
        self._next_frame: float | None = None
        """When the next iteration is due, while they play."""
        self._drawn: object = None
        self._wished = state.experiment
        main = pn.Column(
            self._bar, self._line, self._choices, self._board.view, self._scores, self._dialogs.view, self._browser,
            sizing_mode="stretch_both", margin=(0, 10), styles={"overflow-y": "auto"},
        )  # fmt: skip
        self.view = pmui.Page(
            title="grantfree", header=[self._header.view], sidebar=[self._sidebar.view], main=[main],
            sidebar_width=290, sidebar_open=not state.presenter, busy_indicator=None, dark_theme=state.dark, sx=_LOOK,
        )  # fmt: skip
        with edit_readonly(self.view):  # or it follows the whole server's flag, and each flip walks every open page
            self.view.busy = False
        self.view.param.watch(lambda event: store.set(dark=event.new), "dark_theme")
        lab.tabs += 1
        pn.state.on_session_destroyed(self._close)
        pn.state.onload(self._on_load)
        store.listen(self._on_change)
        self._on_change()

    def _on_load(self) -> None:
        """Panel drops whatever changes between serving a page and this moment, so nothing is drawn until now."""
        self._loaded = self._browser.listening = True
        self._draw_curves()
        self._schedule_tick()

    def _close(self, _: Any) -> None:
        self._lab.tabs -= 1
        self._feed.stop()

    # Bringing the page up to date

    def _on_change(self) -> None:
        state = self._store.state
        moved, self._wished = state.experiment != self._wished, state.experiment
        self._wish(dragging=moved)
        with pn.io.hold(self._document):
            for part in (self._header, self._sidebar, self._board):
                part.sync()
            self._choices.html = toolbar.choices(state)
            self._browser.param.update(query=write_link(state), scale=PRESENTER_SCALE if state.presenter else 1)
            if moved:
                self._board.fade_curves()
                self._scores.html = scoreboard(state.experiment, [])
            self._draw_block()
        self._drawn = None
        self._schedule_tick()

    def _wish(self, *, dragging: bool = False) -> None:
        state = self._store.state
        self._feed.wish(Wishes(state.experiment, *self._board.questions(), not state.paused), dragging=dragging)

    def _on_answer(self) -> None:
        """From the scheduler's thread."""
        if not self._loaded:
            return
        with suppress(AttributeError, RuntimeError):  # the tab has just gone
            self._document.add_next_tick_callback(self._draw_block)

    def _draw_block(self) -> None:
        store, study = self._store, self._feed.study
        with pn.io.hold(self._document):
            errors = [*self._board.draw_block(), *filter(None, [study and study.error])]
            problems = [f"{type(error).__name__}: {error}" for error in errors] + [
                f"{trace.case.receiver} failed on this block: {trace.failure.splitlines()[-1]}"
                for trace in self._board.traces()
                if trace.failure
            ]
            problem, experiment = store.message or next(iter(problems), ""), store.state.experiment
            usual = experiment.description if experiment.system_name in self._lab.warm_systems else _COMPILING
            self._line.html = toolbar.line(problem or usual, problem=bool(problem))
            self._bar.html = toolbar.bar(
                store.state,
                iterations=self._iterations,
                playing=self._next_frame is not None,
                pinned=self._board.pinned is not None,
                can_undo=store.can_undo,
            )

    @property
    def _iterations(self) -> int:
        return max((each.iterations for each in self._board.traces()), default=0)

    def _schedule_tick(self) -> None:
        if self._loaded and not self._ticking:
            self._ticking = True
            seconds = max(_TICK_SECONDS, _TICK_SECONDS_A_TAB * self._lab.tabs)
            self._document.add_timeout_callback(self._tick, int(1e3 * seconds))

    def _tick(self) -> None:
        self._ticking = False
        connected = self._document.session_context.session.connection_count > 0
        if self._was_connected != connected:
            self._was_connected = connected
            self._wish() if connected else self._feed.stop()
        state, study = self._store.state, self._feed.study
        finished = study is not None and (study.finished or state.paused)
        if self._next_frame is not None and time.monotonic() >= self._next_frame:
            self._play_next_frame()
        elif not finished and time.monotonic() - self._store.changed_at > _IDLE_SECONDS:
            self._store.set(paused=True)
            self._store.say("Paused after ten minutes without a change. Resume goes on from here.")
        progress = study and (study, study.revision)
        if connected and progress != self._drawn:
            self._drawn = progress
            self._draw_curves()
        elif finished and connected and self._next_frame is None:
            return  # nothing more will change by itself
        self._schedule_tick()

    def _draw_curves(self) -> None:
        study, experiment = self._feed.study, self._store.state.experiment
        if study and study.blocks:
            self._lab.warm_systems.add(experiment.system_name)
        with pn.io.hold(self._document):
            self._board.draw_curves(study)
            self._scores.html = scoreboard(experiment, study.focus_rows() if study else [])
            self._header.show(study)
            self._draw_block()

    def _result(self) -> Result:
        study = self._feed.study
        return study.result() if study else Result(self._store.state.experiment, [])

    # What the buttons and keys do

    def _on_key(self, key: str) -> None:
        state = self._store.state
        if key == "Narrow":
            self.view.sidebar_open = False
        elif key == "Escape" and state.enlarged:
            self._store.set(enlarged="")
        elif key in _KEYS and (state.presenter or key in ("ArrowLeft", "ArrowRight")):
            self._act(_KEYS[key])

    def _act(self, action: str) -> None:
        store, state = self._store, self._store.state
        match action.split(":"):
            case ["tab", name]:
                store.apply(lambda state: replace(read_field(state, "tab", name), enlarged=""))
            case ["set", key, text]:
                store.apply(lambda state: read_field(state, key, text))
            case ["sweep", name]:
                store.apply(lambda state: state.with_swept(name, *list(state.experiment.sweep)[1:]))
            case ["second", name]:
                store.apply(lambda state: state.with_swept(next(iter(state.experiment.sweep)), name))
            case ["block", "-1" | "1" as step]:
                store.set(block=max(state.block + int(step), 0))
            case ["iteration", "-1" | "1" as step]:
                self._next_frame = None
                self._step(int(step))
            case ["play"]:
                self._next_frame = None if self._next_frame else time.monotonic() + _FRAME_SECONDS
                store.set(iteration=state.iteration or (1 if self._next_frame else None))
            case ["find"]:
                self._find_failure()
            case ["pin"]:
                self._board.pinned = None if self._board.pinned else self._result()
                store.say("")
            case ["undo"]:
                store.undo()
            case ["reset"]:
                store.apply(lambda state: replace(state.with_preset(state.preset), tab=state.tab))
            case ["presenter"]:
                store.set(presenter=not state.presenter)
            case ["pause"]:
                store.set(paused=not state.paused)
            case ["share"]:
                self._dialogs.share(write_link(state))
            case ["export"]:
                self._dialogs.export()

    def _step(self, by: int) -> None:
        last = self._iterations
        to = max(min(self._store.state.iteration or last, last) + by, 1)
        self._store.set(iteration=to if to < last else None)

    def _play_next_frame(self) -> None:
        last = self._iterations
        ending = (self._store.state.iteration or last) + 1 >= last
        self._next_frame = None if ending else time.monotonic() + min(_FRAME_SECONDS, 6 / last)
        self._step(1)

    def _find_failure(self) -> None:
        state, study = self._store.state, self._feed.study
        tallies = {row.receiver: row.tally for row in study.focus_rows()} if study else {}
        failing, other = tallies.get(state.followed.receiver), tallies.get(state.versus if state.tab == "block" else "")
        block = next_telling_block(failing, other, state.block) if failing else None
        if block is None:
            self._store.say(f"There is no such block among the {failing.blocks if failing else 0:,} simulated so far.")
        else:
            self._store.set(block=block, iteration=None)
