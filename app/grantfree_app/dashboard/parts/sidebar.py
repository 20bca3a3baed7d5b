"""The receivers and the parameters."""

from html import escape

import panel as pn

from grantfree.experiments.documents import load_preset
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.experiments.variants import stage_settings, stages_in_words, variants
from grantfree.plots.drawing.inks import Inks
from grantfree_app.dashboard.parts import markup
from grantfree_app.dashboard.parts.controls import ParameterControl
from grantfree_app.dashboard.parts.pane import MarkupPane, Perform
from grantfree_app.dashboard.state.actions import toggle_receiver, toggle_section
from grantfree_app.dashboard.state.builder import add_variant, spare_variant
from grantfree_app.dashboard.state.store import StateStore

_MORE, _SETTINGS, _MORE_RECEIVERS = "More parameters", "Receiver settings", "More receivers"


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
        """By section. The first has no title, and is always open. Stages are chosen in the diagram."""
        experiment = self._store.state.experiment
        specs, built = experiment.specs(), variants(experiment)
        stages = {f"{each.name}.{name}" for each in built for name in stage_settings(each)}
        stages |= {name.partition(".")[2] for name in stages}
        if (only := self._store.state.controls) is not None:
            return {"": [name for name in only if name in specs and name not in stages]}
        sections: dict[str, list[str]] = {"": [], _MORE: [], _SETTINGS: []}
        for name, spec in specs.items():
            owner = name.rpartition(".")[0]
            if spec.when and spec.when[0] in stages:  # a stage's own setting shows for as long as it is chosen
                sections[""] += [name] * (any(owner == each.name for each in built) and experiment.has_effect(name))
            elif not owner and name not in stages:
                usual = _MORE if name in experiment.scenario else _SETTINGS
                sections.setdefault("" if spec.prominent else spec.section or usual, []).append(name)
        return sections

    def _receiver_list(self, *, fixed: bool) -> str:
        """A `fixed` list is only the legend. A receiver that is `on_request` takes no room until it is wanted."""
        experiment, inks = self._store.state.experiment, Inks.of(self._store.state.experiment.system)
        wanted = (
            experiment.receivers if fixed else (*experiment.receivers, *load_preset(self._store.state.preset).receivers)
        )
        others = [each for each in experiment.system.receivers if each.name not in wanted and not stage_settings(each)]
        is_open = _MORE_RECEIVERS in self._store.open_sections
        offered = [each.name for each in others if not fixed and (is_open or not each.on_request)]
        items = "".join(
            f'<label title="{escape(receiver.help)}">'
            f'<input type="checkbox" data-action="{toggle_receiver(receiver.name)}"'
            f"{' checked' * (receiver.name in experiment.receivers)}"
            f"{' disabled' * (fixed or (receiver.name,) == experiment.receivers)}>"
            f"{markup.receiver_name(receiver, inks, stages_in_words(experiment, receiver.name))}</label>"
            for receiver in experiment.system.receivers
            if receiver.name in (*wanted, *offered)
        )
        ways_in = ""
        if not fixed and spare_variant(experiment) and not variants(experiment):
            ways_in += markup.button(add_variant(), "+ Build a receiver", "Choose its stages in a block diagram")
        if not fixed and (hidden := ", ".join(each.label for each in others if each.on_request)):
            words = "Fewer" if is_open else "More…"
            ways_in += markup.button(toggle_section(_MORE_RECEIVERS), words, f"Show or hide {hidden}")
        # The message is there so that a refused tick, which changes nothing else, is drawn again.
        refusal, body = escape(self._store.message), items + ways_in
        return f'<fieldset class="receivers" data-refusal="{refusal}"><legend>Receivers</legend>{body}</fieldset>'


def _reading_choice(experiment: ExperimentPlan) -> str:
    if experiment.with_reading("printed").reading != "printed":  # none of the chosen receivers has a repair
        return ""
    options = {"repaired": "repaired", "as printed": "printed"} | (
        {} if experiment.reading else {"partly repaired": ""}
    )
    help = "Run the paper's receivers with our repairs, or exactly as the paper prints them"
    choice = markup.field_select("reading", "The paper's receivers", help, options, experiment.reading)
    return f'<p class="reading">{choice}</p>'
