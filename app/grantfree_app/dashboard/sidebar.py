"""The receivers and the parameters."""

from html import escape

import panel as pn

from grantfree.plots.drawing.inks import Inks
from grantfree_app.dashboard import markup
from grantfree_app.dashboard.components import Markup
from grantfree_app.dashboard.controls import Control, parameter_control
from grantfree_app.dashboard.state import Store

_SECTIONS = {"scenario": "More parameters", "settings": "Receiver settings"}


class Sidebar:
    """Only the prominent parameters have widgets at first. The others get theirs when their section is opened."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._system = ""
        self._controls: dict[str, Control] = {}
        self._open: set[str] = set()
        self._receivers = Markup(self._toggle_receiver, margin=(0, 8, 6, 8))
        self._headings = {name: Markup(self._toggle_section) for name in _SECTIONS}
        self._groups = {name: pn.Column(sizing_mode="stretch_width") for name in ("prominent", *_SECTIONS)}
        sections = (part for name in _SECTIONS for part in (self._headings[name], self._groups[name]))
        self.view = pn.Column(
            self._receivers, self._groups["prominent"], *sections, sizing_mode="stretch_width", margin=(0, 10)
        )

    def sync(self) -> None:
        experiment = self._store.state.experiment
        if experiment.system_name != self._system:
            self._system, self._controls = experiment.system_name, {}
        only = self._store.state.controls
        self._receivers.html = self._receiver_list(fixed=only is not None and "receivers" not in only)
        for group, names in self._names().items():
            for name in names if group == "prominent" or group in self._open else ():
                self._controls[name] = self._controls.get(name) or parameter_control(self._store, name)
            shown = names if group == "prominent" or group in self._open else []
            if (widgets := [self._controls[name].widget for name in shown]) != self._groups[group].objects:
                self._groups[group].objects = widgets
            if group in _SECTIONS:
                text = f"{'▾' if group in self._open else '▸'} {_SECTIONS[group]}"
                self._headings[group].html = markup.button(group, text, "Show or hide these") if names else ""
        on_screen = {id(widget) for group in self._groups.values() for widget in group.objects}
        for control in self._controls.values():
            if id(control.widget) in on_screen:
                control.sync()

    def _names(self) -> dict[str, list[str]]:
        experiment = self._store.state.experiment
        groups: dict[str, list[str]] = {group: [] for group in self._groups}
        if (only := self._store.state.controls) is not None:
            return groups | {"prominent": [name for name in only if name in experiment.specs()]}
        for name, spec in experiment.specs().items():
            if "." not in name:
                groups[
                    "prominent" if spec.prominent else "scenario" if name in experiment.scenario else "settings"
                ].append(name)
        return groups

    def _receiver_list(self, *, fixed: bool) -> str:
        """A `fixed` list is only the legend."""
        experiment = self._store.state.experiment
        inks = Inks.of(experiment.system)
        items = "".join(
            f'<label title="{escape(receiver.help)}"><input type="checkbox" data-action="{escape(receiver.name)}"'
            f"{' checked' * (receiver.name in experiment.receivers)}"
            f"{' disabled' * (fixed or (receiver.name,) == experiment.receivers)}>"
            f"{markup.receiver_name(receiver, inks)}</label>"
            for receiver in experiment.system.receivers
            if receiver.name in experiment.receivers or not fixed
        )
        # The message is there so that a refused tick, which changes nothing else, is drawn again.
        refusal = escape(self._store.message)
        return f'<fieldset class="receivers" data-refusal="{refusal}"><legend>Receivers</legend>{items}</fieldset>'

    def _toggle_receiver(self, name: str) -> None:
        chosen = self._store.state.experiment.receivers
        names = [each for each in chosen if each != name] if name in chosen else [*chosen, name]
        self._store.edit(lambda experiment: experiment.with_receivers(names))

    def _toggle_section(self, name: str) -> None:
        self._open ^= {name}
        with pn.io.hold():
            self.sync()
