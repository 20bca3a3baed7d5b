"""Widgets that follow the store, and change it."""

from collections.abc import Callable, Mapping
from typing import Any

import panel_material_ui as pmui

from grantfree_app.dashboard.state import State, Store

_COMPACT_SLIDER = {
    "& .MuiFormLabel-root": {"fontSize": "0.88rem", "color": "text.primary"},
    "& .MuiSlider-root": {"padding": "9px 0"},
}


class Control:
    """A widget whose parameters are `describe(state)`. Only what the user does to it reaches `change`."""

    def __init__(
        self,
        store: Store,
        widget: Any,
        describe: Callable[[State], Mapping[str, Any]],
        change: Callable[[State, Any], State],
    ) -> None:
        self.widget, self._store, self._describe, self._change = widget, store, describe, change
        self._syncing = False
        self.sync()
        widget.param.watch(self._on_input, "value")

    def sync(self) -> None:
        wanted = self._describe(self._store.state)
        if changes := {name: value for name, value in wanted.items() if getattr(self.widget, name) != value}:
            self._syncing = True
            try:
                self.widget.param.update(**changes)
            finally:
                self._syncing = False

    def _on_input(self, event: Any) -> None:
        if not self._syncing:
            self._store.apply(lambda state: self._change(state, event.new))


def parameter_control(store: Store, name: str) -> Control:
    """A slider, a list or a switch, as the parameter's declaration asks."""
    spec = store.state.experiment.lookup(name)[1]
    common = {"label": spec.title, "description": spec.help, "size": "small", "sizing_mode": "stretch_width"}
    if spec.kind == "integer":
        widget = pmui.IntSlider(step=int(spec.step), sx=_COMPACT_SLIDER, margin=(0, 8), **common)
    elif spec.kind == "number":
        widget = pmui.FloatSlider(step=spec.step, format="0[.][000000]", sx=_COMPACT_SLIDER, margin=(0, 8), **common)
    elif spec.kind == "flag":
        widget = pmui.Switch(margin=(2, 8), **common)
    else:
        widget = pmui.Select(options=list(spec.choices), margin=(7, 8), **common)

    widget._debounce = 0  # Panel would wait 50 ms for more changes, and the feed drops stale ones anyway

    def describe(state: State) -> dict[str, Any]:
        experiment = state.experiment
        if name not in experiment.specs():
            return {"visible": False}
        value = str(experiment.value(name)) if spec.kind == "code" else experiment.value(name)
        return {**_ends(state, name), "value": value, "visible": experiment.has_effect(name)}

    def change(state: State, value: Any) -> State:
        if spec.kind == "code" and value not in spec.choices:
            return state  # only an upload brings another code: text from the browser must never name a file
        return state.with_values({name: round(value, 10) if isinstance(value, float) else value})

    return Control(store, widget, describe, change)


def _ends(state: State, name: str) -> dict[str, Any]:
    experiment = state.experiment
    spec = experiment.lookup(name)[1]
    if spec.kind == "code":
        return {"options": list(dict.fromkeys([*spec.choices, str(experiment.value(name))]))}
    if not spec.numeric:
        return {}
    kind = int if spec.kind == "integer" else float
    return dict(zip(("start", "end"), map(kind, state.slider_range(experiment, name)), strict=True))
