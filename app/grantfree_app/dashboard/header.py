"""The top bar: the system and preset, how the simulation is going, and the ways out of the page."""

import time
from collections import deque
from collections.abc import Callable
from html import escape

import panel as pn

from grantfree.study.documents import load_preset, preset_names
from grantfree.study.study import Study
from grantfree.systems import find_system, system_names
from grantfree_app.dashboard.components import Markup
from grantfree_app.dashboard.controls import select
from grantfree_app.dashboard.markup import button
from grantfree_app.dashboard.state import Store

_ON_THE_BAR = {
    "& .MuiSelect-select, & .MuiSvgIcon-root": {"color": "white"},
    "& .MuiOutlinedInput-notchedOutline": {"borderColor": "rgb(255 255 255 / 45%)"},
}
_RATE_SECONDS = 3


class Header:
    def __init__(self, store: Store, on_action: Callable[[str], None]) -> None:
        self._store = store
        self._counts: deque[tuple[float, int]] = deque()
        self._counted: Study | None = None
        style = {
            "sx": _ON_THE_BAR,
            "margin": (0, 0, 0, 10),
            "align": "center",
            "sizing_mode": "stretch_width",
            "styles": {"min-width": "0", "overflow": "hidden"},
        }
        self._controls = [
            select(
                store,
                "",
                lambda _: {find_system(name).title: name for name in system_names()},
                lambda state: state.experiment.system_name,
                lambda state, name: state.with_preset(preset_names(name)[0]),
                max_width=240,
                **style,
            ),
            select(
                store,
                "",
                lambda state: {load_preset(name).title: name for name in preset_names(state.experiment.system_name)},
                lambda state: state.preset,
                lambda state, name: state.with_preset(name),
                max_width=300,
                **style,
            ),
        ]
        self._status = Markup(align="center", styles={"margin-left": "auto"})
        self._buttons = Markup(on_action, align="center", margin=(0, 0, 0, 8))
        widgets = (control.widget for control in self._controls)
        self.view = pn.Row(*widgets, self._status, self._buttons, sizing_mode="stretch_width", styles={"width": "0"})

    def sync(self) -> None:
        for control in self._controls:
            control.sync()
        paused = self._store.state.paused
        buttons = (
            button("pause", "Resume" if paused else "Pause", "Stop or resume simulating the curves")
            + button("dialog:open", "Open", "Open an experiment, a code, curves or a lesson of your own")
            + button("dialog:share", "Share", "Get a link to exactly this view")
            + button("dialog:export", "Export", "Save the results, a figure, or a page that needs no server")
        )
        self._buttons.html = f'<div class="bar top">{buttons}</div>'

    def show(self, study: Study | None) -> None:
        if study is None:
            return
        blocks, now = study.blocks, time.monotonic()
        if study is not self._counted:
            self._counted, self._counts = study, deque()
        self._counts.append((now, blocks))
        while now - self._counts[0][0] > _RATE_SECONDS:
            self._counts.popleft()
        then, before = self._counts[0]
        pace = f"{(blocks - before) / (now - then):,.0f}/s" if now > then else "running"
        text = f"{blocks:,} blocks · {'done' if study.finished else 'paused' if self._store.state.paused else pace}"
        progress = f'<progress value="{study.progress:.2f}" aria-label="Progress"></progress>'
        self._status.html = f'<div class="status">{escape(text)}{progress}</div>'
