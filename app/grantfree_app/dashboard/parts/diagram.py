"""Block diagrams. Where a receiver's settings choose its stages, each box is the list that chooses."""

from collections.abc import Mapping
from functools import lru_cache
from html import escape

from grantfree.experiments.variants import stage_settings, variants
from grantfree.model import Diagram, Receiver, Stage
from grantfree.plots.drawing.inks import Inks
from grantfree_app.dashboard.parts.markup import button, select, swatch
from grantfree_app.dashboard.state.actions import toggle_receiver
from grantfree_app.dashboard.state.builder import add_variant, choose_stage, spare_variant
from grantfree_app.dashboard.state.state import State


def diagrams(state: State, equations: str) -> str:
    """Of every variant that is being built. Inside one block, that of any receiver, with its `equations`."""
    if state.bare or state.enlarged or state.choosing_a_lesson:
        return ""
    shown, inside = variants(state.experiment), state.tab == "block" and state.controls is None
    if inside and not stage_settings(followed := state.followed.definition):
        shown = [followed]
    rows = "".join(_row(state, receiver, last=receiver is shown[-1]) for receiver in shown)
    return rows + f'<div class="equations">{equations}</div>' * bool(inside and shown[0].diagram)


def _row(state: State, receiver: Receiver, *, last: bool) -> str:
    drawn = state.case(receiver.name).setup().diagram
    if drawn is None:
        return f'<p class="line quiet">{escape(receiver.label)}: {escape(receiver.help)}</p>'
    body, style = _boxes(drawn, _lists(state, receiver)), ""
    if stage_settings(receiver):
        inks = Inks.of(state.experiment.system)
        name = f'<span class="whose">{swatch(receiver, inks)} {escape(receiver.label)}</span>'
        body = f'{name}{body}<span class="ends">{_buttons(state, receiver, last=last)}</span>'
        style = f' style="--accent: {inks.colour(receiver.name)}"'
    return f'<section class="diagram"{style} aria-label="Block diagram of {escape(receiver.label)}">{body}</section>'


def _boxes(drawn: Diagram, lists: Mapping[str, str]) -> str:
    count = len(drawn.stages)
    cells = "".join(
        _box(stage, place, lists.get(stage.setting, ""))
        + f'<div class="arrow"><small>{escape(stage.sends)}</small></div>' * (place < count)
        for place, stage in enumerate(drawn.stages, start=1)
    )
    if drawn.feedback or drawn.feedback_setting:
        span = f"grid-column: {2 * drawn.returns_to + 1} / {2 * count}"
        words = f"<span>▲</span> {escape(drawn.feedback)}" if drawn.feedback else "no feedback"
        choices = lists.get(drawn.feedback_setting, "")
        cells += f'<div class="back{" open" * (not drawn.feedback)}" style="{span}">{words}{choices}</div>'
    columns = " auto ".join(["minmax(min-content, 1fr)"] * count)
    return f'<div class="boxes" style="grid-template-columns: {columns}">{cells}</div>'


def _box(stage: Stage, place: int, choices: str) -> str:
    focus = "" if choices else ' tabindex="0"'
    return f'<div class="box"{focus} title="{escape(stage.does)}"><b>{place}</b>{escape(stage.name)}{choices}</div>'


def _lists(state: State, receiver: Receiver) -> dict[str, str]:
    """By setting. Each lies unseen over its box, so that a click or the keyboard opens it."""
    lists = {}
    for setting in stage_settings(receiver):
        if state.controls is None or {setting, f"{receiver.name}.{setting}"} & {*state.controls}:
            spec, chosen = receiver.settings.specs()[setting], state.experiment.settings[receiver.name][setting]
            offered = _offered(receiver, setting)
            options = {name: choice for choice, (name, _) in offered.items()}
            action, label = choose_stage.with_input(receiver.name, setting), f"{spec.label} of {receiver.label}"
            help = f"{offered[str(chosen)][1] or spec.help} Click to choose another."
            lists[setting] = select(action, label, help, options, chosen, labelled=False)
    return lists


@lru_cache(maxsize=64)
def _offered(receiver: Receiver, setting: str) -> dict[str, tuple[str, str]]:
    """What each choice is called in the diagram, and what it does."""
    assert callable(receiver.diagram)
    offered = {}
    for choice in receiver.settings.specs()[setting].choices:
        drawn = receiver.diagram(receiver.settings(**{setting: choice}))
        boxes = ((stage.name, stage.does) for stage in drawn.stages if stage.setting == setting)
        offered[choice] = next(boxes, (choice.replace("-", " ").capitalize(), ""))
    return offered


def _buttons(state: State, receiver: Receiver, *, last: bool) -> str:
    if state.controls is not None:
        return ""
    experiment = state.experiment
    compare = button(add_variant(), "+ Compare", "Copy this receiver, to change the copy and compare the two")
    remove = button(
        toggle_receiver(receiver.name), "✕", f"Remove {receiver.label}", enabled=len(experiment.receivers) > 1
    )
    return compare * bool(last and spare_variant(experiment)) + remove
