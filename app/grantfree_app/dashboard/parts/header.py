"""The top bar: the system and preset, how the simulation is going, and the ways out of the page."""

import time
from collections import deque
from functools import cache, partial
from html import escape

from grantfree.base.errors import InputError
from grantfree.experiments.documents import load_preset, opens_at, preset_names
from grantfree.running.study import Study
from grantfree.systems import find_system, system_names
from grantfree_app.dashboard.parts.markup import button, select
from grantfree_app.dashboard.parts.pane import MarkupPane, Perform
from grantfree_app.dashboard.state.actions import open_dialog, open_preset, toggle_pause
from grantfree_app.dashboard.state.store import StateStore
from grantfree_app.dashboard.work.searching import LiveSearch

_RATE_SECONDS = 3


class Header:
    def __init__(self, store: StateStore, perform: Perform) -> None:
        self._store = store
        self._counts: deque[tuple[float, int]] = deque()
        self._counted: Study | None = None
        self._status = ""
        self.view = MarkupPane(perform, sizing_mode="stretch_width", align="center", styles={"width": "0"})

    def sync(self) -> None:
        state = self._store.state
        buttons = (
            button(toggle_pause(), "Resume" if state.paused else "Pause", "Stop or resume simulating the curves")
            + button(open_dialog("open"), "Open", "Open an experiment, a code, curves or a lesson of your own")
            + button(open_dialog("share"), "Share", "Get a link to exactly this view")
            + button(open_dialog("export"), "Export", "Save the results, a figure, or a page that needs no server")
        )
        lists = _lists(state.experiment.system_name, state.preset)
        self.view.html = f'<div class="bar top">{lists}<div class="status gap">{self._status}</div>{buttons}</div>'

    def show(self, study: Study | None, search: LiveSearch | None) -> None:
        """None while the present position has not been started."""
        if study is None:
            self._status = ""
            self.sync()
            return
        blocks, now = study.blocks, time.monotonic()
        if study is not self._counted:
            self._counted, self._counts = study, deque()
        self._counts.append((now, blocks))
        while now - self._counts[0][0] > _RATE_SECONDS:
            self._counts.popleft()
        then, before = self._counts[0]
        pace = f"{(blocks - before) / (now - then):,.0f}/s" if now > then else "running"
        text = (
            f"{blocks:,} blocks in all · {'done' if study.finished else 'paused' if self._store.state.paused else pace}"
        )
        if search:
            text = f"{'searched' if search.finished else 'searching'} with up to {search.blocks:,} blocks per point"
        done = search.search.progress if search else study.progress
        self._status = escape(text) + f'<progress value="{done:.2f}" aria-label="Progress"></progress>'
        self.sync()


@cache
def _lists(system: str, preset: str) -> str:
    systems = {find_system(name).title: opens_at(name) for name in system_names()}
    presets = {_title(name): name for name in preset_names(system)}
    choose = partial(select, open_preset.with_input(), labelled=False)
    first = choose("System", "Each comes from one paper", systems, opens_at(system))
    return first + choose("Preset", "A small setting for a lecture, or one of the paper's", presets, preset)


def _title(preset: str) -> str:
    """Choosing one that does not open says why."""
    try:
        return load_preset(preset).title
    except InputError:
        return f"{preset} (invalid)"
