"""The rows above the plots: tabs, the block and its iterations, and each tab's own choices."""

from collections.abc import Callable
from dataclasses import replace
from html import escape

import panel as pn

from grantfree_app.dashboard import markup
from grantfree_app.dashboard.components import Markup
from grantfree_app.dashboard.controls import Control, select
from grantfree_app.dashboard.markup import button
from grantfree_app.dashboard.state import TABS, State, Store, sweepable

_STYLE = {"margin": (8, 8, 4, 0), "width": 200}
_BLOCK_LIMITS = (100, 1000, 10_000, 100_000)


class Toolbar:
    def __init__(self, store: Store, on_action: Callable[[str], None]) -> None:
        self._store = store
        self._bar = Markup(on_action, sizing_mode="stretch_width")
        self._line = Markup(sizing_mode="stretch_width")
        self._choices: dict[str, list[Control]] = {}
        self._row = pn.FlexBox(sizing_mode="stretch_width", margin=0)
        self.view = pn.Column(self._bar, self._line, self._row, sizing_mode="stretch_width")

    def sync(self) -> None:
        tab = self._store.state.tab
        if tab not in self._choices:
            self._choices[tab] = {"block": _block_choices, "curves": _curve_choices}.get(tab, lambda _: [])(self._store)
        for control in self._choices[tab]:
            control.sync()
        if (widgets := [control.widget for control in self._choices[tab]]) != self._row.objects:
            self._row.objects = widgets

    def show(self, *, iterations: int, playing: bool, pinned: bool, notice: str, problem: str) -> None:
        state = self._store.state
        tabs = "".join(markup.tab(name, label, selected=name == state.tab) for name, label in TABS.items())
        groups = [] if state.tab == "curves" else _steppers(state, iterations, playing)
        groups.append(
            button("pin", "Pin", "Keep these curves, faint, to compare them with the next", pressed=pinned)
            + button("undo", "Undo", "Take back the last change", enabled=self._store.can_undo)
            + button("reset", "Reset", "Go back to the preset")
            + button("presenter", "Present", "Large type, thick lines, and arrow keys to step", pressed=state.presenter)
        )
        spans = "".join(f'<span class="group">{group}</span>' for group in groups)
        self._bar.html = f'<div class="bar"><span role="tablist">{tabs}</span><span class="gap"></span>{spans}</div>'
        kind, text = ("problem", problem) if problem else ("quiet", notice or state.experiment.description)
        self._line.html = f'<p class="line {kind}" role="{"alert" if problem else "status"}">{escape(text)}</p>'


def _steppers(state: State, iterations: int, playing: bool) -> list[str]:
    at = min(state.iteration or iterations, iterations)
    return [
        button("block:-1", "◀", "The block before", enabled=state.block > 0)
        + f"<span>Block {state.block}</span>"
        + button("block:1", "▶", "The next block")
        + button(
            "find", "Find a failure", "The next block that this receiver gets wrong, and the one beside it gets right"
        ),
        button("iteration:-1", "◀", "The iteration before", enabled=at > 1)
        + f'<span class="count">Iteration {at or "–"} of {iterations or "–"}</span>'
        + button("iteration:1", "▶", "The next iteration", enabled=at < iterations)
        + button("play", "Stop" if playing else "Play", "Play the iterations one by one", enabled=iterations > 1),
    ]


def _receivers(state: State) -> dict[str, str]:
    return {state.experiment.system.receiver(name).label: name for name in state.experiment.receivers}


def _follow(store: Store, label: str) -> Control:
    return select(
        store,
        label,
        _receivers,
        lambda state: state.followed.receiver,
        lambda state, name: replace(state, focus=name),
        **_STYLE,
    )


def _block_choices(store: Store) -> list[Control]:
    return [
        _follow(store, "Receiver"),
        select(
            store,
            "Beside it",
            lambda state: {"none": "none"} | _receivers(state),
            lambda state: state.versus if state.versus in state.experiment.receivers else "none",
            lambda state, name: replace(state, versus="" if name == "none" else name),
            **_STYLE,
        ),
    ]


def _curve_choices(store: Store) -> list[Control]:
    def metrics(state: State) -> dict[str, str]:
        return {metric.label: metric.name for metric in state.experiment.system.metrics}

    def shown(key: str, label: str, options: Callable[[State], dict[str, str]]) -> Control:
        return select(
            store,
            label,
            options,
            lambda state: getattr(state.experiment.show, key),
            lambda state, value: state.with_experiment(state.experiment.with_show({key: value})),
            **_STYLE | {"width": 170},
        )

    def first(state: State) -> str:
        return next(iter(state.experiment.sweep))

    return [
        shown("metric", "Metric", metrics),
        shown(
            "against",
            "Against",
            lambda state: {"A parameter": "sweep", "Iteration": "iteration", "Time": "time"} | metrics(state),
        ),
        select(
            store,
            "Second parameter",
            lambda state: (
                {"none": "none"} | {k: name for k, name in sweepable(state.experiment).items() if name != first(state)}
            ),
            lambda state: [*state.experiment.sweep, "none"][1],
            lambda state, name: state.with_swept(first(state), "" if name == "none" else name),
            **_STYLE,
        ),
        _follow(store, "Heat map of"),
        select(
            store,
            "Blocks a point",
            lambda state: {f"{n:,}": n for n in sorted({*_BLOCK_LIMITS, int(state.experiment.stop["max_blocks"])})},
            lambda state: state.experiment.stop["max_blocks"],
            lambda state, blocks: state.with_experiment(state.experiment.with_stop({"max_blocks": blocks})),
            **_STYLE | {"width": 130},
        ),
    ]
