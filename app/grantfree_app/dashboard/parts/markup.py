"""Pieces of HTML. Every text that passes through here is escaped."""

from collections.abc import Mapping
from html import escape

from grantfree.model import Chart, Receiver
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.legend import symbol_and_words
from grantfree_app.dashboard.state.action import ActionText
from grantfree_app.dashboard.state.actions import set_field
from grantfree_app.dashboard.state.library import UploadKind
from grantfree_app.dashboard.state.state import State

_SHAPES = {
    "circle": '<circle r="4.5"/>',
    "square": '<path d="M-4-4h8v8h-8z"/>',
    "triangle": '<path d="M0-5.5 5.2 4H-5.2z"/>',
    "diamond": '<path d="M0-6 4.2 0 0 6-4.2 0z"/>',
    "hex": '<path d="M5 0 2.5 4.4h-5L-5 0l2.5-4.4h5z"/>',
    "star": '<path d="M0-6 1.5-2 5.7-1.9 2.4.8 3.5 4.9 0 2.5-3.5 4.9-2.4.8-5.7-1.9-1.5-2z"/>',
    "plus": '<path d="M-2-5h4v3h3v4H2v3h-4V2h-3v-4h3z"/>',
    "square_pin": '<path d="M-5-5Q0-2 5-5 2 0 5 5 0 2-5 5-2 0-5-5z"/>',
    "triangle_pin": '<path d="M0-6Q1 0 6 4 0 2-6 4-1 0 0-6z"/>',
}


def swatch(receiver: Receiver, inks: Inks) -> str:
    """The receiver's line and marker, as they are in the plots."""
    colour, dashes = inks.colour(receiver.name), ' stroke-dasharray="4 3"' * bool(receiver.genie)
    return (
        f'<svg class="swatch" viewBox="-15 -7 30 14" fill="{colour}" aria-hidden="true">'
        f'<path d="M-15 0H15" stroke="{colour}" stroke-width="2"{dashes}/>{_SHAPES[inks.marker(receiver.name)]}</svg>'
    )


def receiver_name(receiver: Receiver, inks: Inks, stages: str = "") -> str:
    """A variant's `stages` stand instead of its tags."""
    if stages:
        words = f'{escape(receiver.label)}: <span class="stages">{escape(stages)}</span>'
        return f"{swatch(receiver, inks)} <span>{words}</span>"
    tags = [tag for tag, applies in (("ours", receiver.ours), ("bound", receiver.genie)) if applies]
    return " ".join(
        [swatch(receiver, inks), escape(receiver.label), *(f'<span class="tag">{tag}</span>' for tag in tags)]
    )


def button(action: ActionText, text: str, help: str, *, enabled: bool = True, pressed: bool | None = None) -> str:
    attributes = f'data-action="{escape(action)}" title="{escape(help)}"' + " disabled" * (not enabled)
    if pressed is not None:
        attributes += f' aria-pressed="{str(pressed).lower()}"'
    if not any(letter.isalpha() for letter in text):
        attributes += f' aria-label="{escape(help)}"'
    return f"<button {attributes}>{escape(text)}</button>"


def select(
    action: ActionText, label: str, help: str, options: Mapping[str, object], chosen: object, *, labelled: bool = True
) -> str:
    """`options` maps what is shown to what is sent, as the action's last argument."""
    items = "".join(
        f'<option value="{escape(str(value))}"{" selected" * (value == chosen)}>{escape(text)}</option>'
        for text, value in options.items()
    )
    field = (
        f'<select data-action="{escape(action)}" aria-label="{escape(label)}" title="{escape(help)}">{items}</select>'
    )
    return f'<label class="choice">{escape(label)} {field}</label>' if labelled else field


def field_select(
    key: str, label: str, help: str, options: Mapping[str, object], chosen: object, *, labelled: bool = True
) -> str:
    """A list that sets one field of the link."""
    return select(set_field.with_input(key), label, help, options, chosen, labelled=labelled)


def receiver_options(state: State) -> dict[str, object]:
    return {state.experiment.system.receiver(name).label: name for name in state.experiment.receivers}


def upload(kind: UploadKind, text: str, help: str) -> str:
    field = f'<input type="file" data-upload="{escape(kind)}" aria-label="{escape(help)}">'
    return f'<label class="upload" title="{escape(help)}">{escape(text)}{field}</label>'


def key(chart: Chart, inks: Inks) -> str:
    entries = []
    for ink, text in chart.key:
        symbol, words = symbol_and_words(text)
        entries.append(f'<span><b style="color:{inks.colour(ink)}">{escape(symbol)}</b>{escape(words)}</span>')
    return "".join(entries)
