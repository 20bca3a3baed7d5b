"""The dialogs behind Open, Share and Export."""

from collections.abc import Mapping
from dataclasses import replace
from html import escape
from urllib.parse import urlparse

import segno

from grantfree.plots.export import FIGURE_FORMATS
from grantfree_app.dashboard.files.transfers import save
from grantfree_app.dashboard.files.uploads import LARGEST_UPLOAD
from grantfree_app.dashboard.parts.markup import button, select, upload
from grantfree_app.dashboard.parts.tile import Tile
from grantfree_app.dashboard.state.actions import choose_column, choose_key, open_dialog, remove_overlay, type_into
from grantfree_app.dashboard.state.library import UploadKind
from grantfree_app.dashboard.state.links import write_link
from grantfree_app.dashboard.state.state import Overlay, State
from grantfree_app.dashboard.state.store import StateStore

_LONGEST_QR = 900  # characters: a denser code cannot be read from the back row


def dialog(store: StateStore, address: str, tiles: Mapping[str, Tile]) -> str:
    """The one that is open, if any. `address` is the page's own, as the browser sees it."""
    if not store.dialog:
        return ""
    state, title, close = store.state, store.dialog.title(), open_dialog("")
    body = (
        _opening(store)
        if title == "Open"
        else _sharing(state, address)
        if title == "Share"
        else _exporting(store, tiles)
    )
    heading = f'<div class="bar"><h3>{title}</h3><span class="gap"></span>{button(close, "✕", "Close")}</div>'
    said = f'<p role="status">{escape(store.message)}</p>' * bool(store.message)
    return f'<dialog aria-label="{title}" data-close="{close}">{heading}{body}{said}</dialog>'


def _row(label: str, *controls: str) -> str:
    return f'<div class="row"><span>{escape(label)}</span><span>{"".join(controls)}</span></div>'


def _field(store: StateStore, name: str, label: str, example: str) -> str:
    given = f'data-action="{escape(type_into.with_input(name))}" value="{escape(store.typed.get(name, ""))}"'
    return _row(label, f'<input type="text" {given} placeholder="{escape(example)}" aria-label="{escape(label)}">')


def _choice(store: StateStore, name: str, label: str, options: Mapping[str, str]) -> str:
    return _row(label, select(type_into.with_input(name), label, label, options, store.typed.get(name), labelled=False))


def _opening(store: StateStore) -> str:
    rows: tuple[tuple[UploadKind, str], ...] = (
        ("experiment", "An experiment (TOML), or a result (JSON)"),
        ("code", "An LDPC code: alist, .qc, a matrix or a base matrix"),
        ("curves", "Curves to lay over ours: a table, a log, .mat, .fig or pgfplots"),
        ("lesson", "A lesson (TOML)"),
    )
    lifting = _field(store, "lifting", "Its lifting size, if it is a base matrix", "")
    body = "".join(_row(text, upload(kind, "Choose a file", text)) + lifting * (kind == "code") for kind, text in rows)
    body += "".join(_overlay(store.state, each) for each in store.state.overlays)
    note = (
        f"The limit is {LARGEST_UPLOAD // 10**6} MB. The server keeps a file in memory only, for whoever has your link."
    )
    return f'{body}<p class="quiet">{note}</p>'


def _overlay(state: State, overlay: Overlay) -> str:
    key, file = overlay
    columns = {"as understood": ""} | {f"{i} {title[:40]}": str(i) for i, title in enumerate(file.titles[:200], 1)}
    x, y, *_ = *file.chosen, "", ""
    return (
        _row(
            file.name,
            select(choose_column.with_input(key, 0), "x", "The column that holds x", columns, x),
            select(choose_column.with_input(key, 1), "y", "The column that holds y", columns, y),
            select(choose_key.with_input(key), "by", "The column that tells the curves apart", columns, file.by),
            button(remove_overlay(key), "Remove", "Take these curves off the plot"),
        )
        + f'<p class="quiet">{escape(state.account_of(file))}</p>'
    )


def _sharing(state: State, address: str) -> str:
    link = f"{address}?{write_link(state)}"
    bare = f"{address}?{write_link(replace(state, controls=()))}"
    code = segno.make(link, error="m").svg_inline(omitsize=True, light="white") if len(link) <= _LONGEST_QR else ""
    body = f'<div class="qr" role="img" aria-label="QR code of the link">{code}</div>' * bool(code)
    body += _link("Link to this view", link) + _link("Without controls, for a slide", bare)
    if urlparse(address).hostname in ("localhost", "127.0.0.1", "::1"):
        body += (
            '<p class="quiet">This address works on this computer only. For a room, start grantfree with '
            "<code>serve --address 0.0.0.0</code>, and open it by the computer's name or number.</p>"
        )
    return body


def _link(label: str, link: str) -> str:
    field = f'<input readonly value="{escape(link)}" aria-label="{escape(label)}">'
    return _row(label, field, '<button data-copy title="Copy this link">Copy</button>')


def _exporting(store: StateStore, tiles: Mapping[str, Tile]) -> str:
    data = (
        ("csv", "CSV", "a spreadsheet"),
        ("json", "JSON", "scripts, and to open here again"),
        ("mat", "MATLAB", "MATLAB"),
    )
    rows = [
        _row("The results", *(button(save(form), text, f"Save them for {use}") for form, text, use in data)),
        _row("This experiment, for grantfree run", button(save("toml"), "TOML", "Save every setting")),
    ]
    for name, tile in tiles.items():
        forms = (button(save(form, name), form.upper(), f"{tile.title}, for print") for form in FIGURE_FORMATS)
        rows.append(_row(tile.title, *forms))
    rows.append(_figure_options(store))
    what = "This lesson" if store.state.bookmark else "This view"
    rows.append(_row(f"{what}, to use with no server", button(save("html"), "HTML", "One file, with one slider")))
    return "".join(rows)


def _figure_options(store: StateStore) -> str:
    rows = (
        _choice(store, "width", "Width", {"One column": "column", "Two columns": "page"}),
        _field(store, "title", "Title", "none"),
        _field(store, "xlabel", "Label of x", "$E_b/N_0$ (dB)"),
        _field(store, "ylabel", "Label of y", "as on the page"),
        _field(store, "xlim", "Limits of x", "LOW,HIGH"),
        _field(store, "ylim", "Limits of y", "1e-4,1"),
        _field(store, "legend", "Legend: order and names", "separate=Baseline; turbo"),
        _choice(store, "bands", "95 % bands", {"Drawn": "true", "Left out": "false"}),
    )
    return f"<details><summary>Options of the figures</summary>{''.join(rows)}</details>"
