"""A parameter's widget."""

from typing import Any

import panel_material_ui as pmui

from grantfree.experiments.variants import stage_settings
from grantfree_app.dashboard.parts.pane import Perform
from grantfree_app.dashboard.patches import report_at_once
from grantfree_app.dashboard.state.actions import set_parameter
from grantfree_app.dashboard.state.state import State

_COMPACT = {
    "& .MuiFormLabel-root": {"fontSize": "0.88rem", "color": "text.primary"},
    "& .MuiSlider-root": {"padding": "9px 0"},
    "& .MuiSlider-thumb, & .MuiSlider-track": {"transition": "none"},  # its frames would hold up the plots'
}


class ParameterControl:
    """A slider, a list or a switch, as the declaration asks. Only what the user does to it becomes an action."""

    def __init__(self, state: State, name: str, perform: Perform) -> None:
        self._name, self._perform, self._syncing = name, perform, False
        spec = state.experiment.lookup(name)[1]
        owner = state.experiment.system.receiver(name.partition(".")[0]) if "." in name else None
        label = f"{spec.title} in {owner.label}" if owner and stage_settings(owner) else spec.title
        common = {"label": label, "description": spec.help, "size": "small", "sizing_mode": "stretch_width"}
        if spec.kind == "integer":
            self.widget = pmui.IntSlider(step=int(spec.step), sx=_COMPACT, margin=(0, 8), **common)
        elif spec.kind == "number":
            self.widget = pmui.FloatSlider(step=spec.step, format="0[.][000000]", sx=_COMPACT, margin=(0, 8), **common)
        elif spec.kind == "flag":
            self.widget = pmui.Switch(margin=(2, 8), **common)
        else:
            self.widget = pmui.Select(options=list(spec.choices), margin=(7, 8), **common)
        report_at_once(self.widget)
        self.widget.param.watch(self._on_input, "value")

    def sync(self, state: State) -> None:
        experiment, name = state.experiment, self._name
        spec, value = experiment.lookup(name)[1], experiment.value(name)
        wanted: dict[str, Any] = {"value": value, "visible": experiment.has_effect(name)}
        if spec.kind == "code":
            wanted = {"options": list(dict.fromkeys([*spec.choices, str(value)])), **wanted, "value": str(value)}
        elif spec.numeric:
            start, end = map(int if spec.kind == "integer" else float, state.slider_range(experiment, name))
            wanted = {"start": start, "end": end, **wanted}
        if changes := {key: new for key, new in wanted.items() if getattr(self.widget, key) != new}:
            self._syncing = True
            try:
                self.widget.param.update(**changes)
            finally:
                self._syncing = False

    def _on_input(self, event: Any) -> None:
        if not self._syncing:
            value = round(event.new, 10) if isinstance(event.new, float) else event.new
            self._perform(set_parameter(self._name, str(value)), None)
