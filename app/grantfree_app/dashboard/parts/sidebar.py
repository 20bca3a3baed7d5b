"""The receivers and the parameters."""

from html import escape

import panel as pn

from grantfree.experiments.experiment import ExperimentPlan
from grantfree.plots.drawing.inks import Inks
from grantfree_app.dashboard.parts import markup
from grantfree_app.dashboard.parts.controls import ParameterControl
from grantfree_app.dashboard.parts.pane import MarkupPane, Perform
from grantfree_app.dashboard.state.actions import toggle_receiver, toggle_section
from grantfree_app.dashboard.state.store import StateStore

_MORE, _SETTINGS = "More parameters", "Receiver settings"


class Sidebar:
    """Only the prominent parameters have widgets at first. The others get theirs when their section is opened."""

    def __init__(self, store: StateStore, perform: Perform) -> None:
        self._store, self._perform, self._system = store, perform, ""
        self._controls: dict[str, ParameterControl] = {}
        self._sections: dict[str, tuple[MarkupPane, pn.Column]] = {}
        self._receivers = MarkupPane(perform, margin=(0, 8, 6, 8))
        self.view = pn.Column(sizing_mode="stretch_width", margin=(0, 10))

    def sync(self) -> None:
        state, parts = self._store.state, [self._receivers]
        if state.experiment.system_name != self._system:
            self._system, self._controls = state.experiment.system_name, {}
        self._receivers.html = self._receiver_list(
            fixed=state.controls is not None and "receivers" not in state.controls
        )
        for title, names in self._names().items():
            if title not in self._sections:
                self._sections[title] = MarkupPane(self._perform), pn.Column(sizing_mode="stretch_width")
            heading, group = self._sections[title]
            is_open = not title or title in self._store.open_sections
            if title:
                text = f"{'▾' if is_open else '▸'} {title}"
                first = _reading_choice(state.experiment) if is_open and title == _SETTINGS else ""
                heading.html = markup.button(toggle_section(title), text, "Show or hide these") + first if names else ""
            if (widgets := [self._control(name).widget for name in names if is_open]) != group.objects:
                group.objects = widgets
            parts += [heading, group] if title else [group]
        if parts != self.view.objects:
            self.view.objects = parts

    def _control(self, name: str) -> ParameterControl:
        if name not in self._controls:
            self._controls[name] = ParameterControl(self._store.state, name, self._perform)
        self._controls[name].sync(self._store.state)
        return self._controls[name]

    def _names(self) -> dict[str, list[str]]:
        """By section. The first has no title, and is always open."""
        experiment = self._store.state.experiment
        if (only := self._store.state.controls) is not None:
            return {"": [name for name in only if name in experiment.specs()]}
        sections: dict[str, list[str]] = {"": [], _MORE: [], _SETTINGS: []}
        for name, spec in experiment.specs().items():
            if "." not in name:
                usual = _MORE if name in experiment.scenario else _SETTINGS
                sections.setdefault("" if spec.prominent else spec.section or usual, []).append(name)
        return sections

    def _receiver_list(self, *, fixed: bool) -> str:
        """A `fixed` list is only the legend."""
        experiment = self._store.state.experiment
        inks = Inks.of(experiment.system)
        items = "".join(
            f'<label title="{escape(receiver.help)}">'
            f'<input type="checkbox" data-action="{toggle_receiver(receiver.name)}"'
            f"{' checked' * (receiver.name in experiment.receivers)}"
            f"{' disabled' * (fixed or (receiver.name,) == experiment.receivers)}>"
            f"{markup.receiver_name(receiver, inks)}</label>"
            for receiver in experiment.system.receivers
            if receiver.name in experiment.receivers or not fixed
        )
        # The message is there so that a refused tick, which changes nothing else, is drawn again.
        refusal = escape(self._store.message)
        return f'<fieldset class="receivers" data-refusal="{refusal}"><legend>Receivers</legend>{items}</fieldset>'


def _reading_choice(experiment: ExperimentPlan) -> str:
    if experiment.with_reading("printed").reading != "printed":  # none of the chosen receivers has a repair
        return ""
    options = {"repaired": "repaired", "as printed": "printed"} | (
        {} if experiment.reading else {"partly repaired": ""}
    )
    help = "Run the paper's receivers with our repairs, or exactly as the paper prints them"
    choice = markup.field_select("reading", "The paper's receivers", help, options, experiment.reading)
    return f'<p class="reading">{choice}</p>'
