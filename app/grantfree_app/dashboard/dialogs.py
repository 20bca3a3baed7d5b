"""The dialogs behind Open, Share and Export."""

from collections.abc import Mapping
from dataclasses import replace
from html import escape
from urllib.parse import urlparse

import segno

from grantfree.plots.export import FIGURE_FORMATS
from grantfree_app.dashboard.links import write_link
from grantfree_app.dashboard.markup import button, select, upload
from grantfree_app.dashboard.state import Overlay, State
from grantfree_app.dashboard.uploads import LARGEST_UPLOAD

_LONGEST_QR = 900  # characters: a denser code cannot be read from the back row


def dialog(title: str, body: str, message: str = "") -> str:
    heading = (
        f'<div class="bar"><h3>{escape(title)}</h3><span class="gap"></span>{button("dialog:", "✕", "Close")}</div>'
    )
    said = f'<p role="status">{escape(message)}</p>' * bool(message)
    return f'<dialog aria-label="{escape(title)}">{heading}{body}{said}</dialog>'


def _row(label: str, *controls: str) -> str:
    return f'<div class="row"><span>{escape(label)}</span><span>{"".join(controls)}</span></div>'


def opening(state: State) -> str:
    rows = (
        ("experiment", "An experiment (TOML), or a result (JSON)"),
        ("code", "An LDPC code: alist, .qc, text, .npy, .npz or .mat"),
        ("curves", "Curves to lay over ours: CSV, a table, or AFF3CT's output"),
        ("lesson", "A lesson (TOML)"),
    )
    body = "".join(_row(text, upload(kind, "Choose a file", text)) for kind, text in rows)
    note = (
        f"A file may have {LARGEST_UPLOAD // 10**6} MB. The server keeps it in memory only, for whoever has your link."
    )
    return body + "".join(map(_overlay, state.overlays)) + f'<p class="quiet">{note}</p>'


def _overlay(overlay: Overlay) -> str:
    key, file = overlay
    columns = {"as understood": ""} | {f"{i} {title[:40]}": str(i) for i, title in enumerate(file.titles[:200], 1)}
    x, y, *_ = *file.chosen, "", ""
    return _row(
        file.name,
        select(f"column:{key}:0", "x", "The column that holds x", columns, x),
        select(f"column:{key}:1", "y", "The column that holds y", columns, y),
        button(f"remove:{key}", "Remove", "Take these curves off the plot"),
    )


def sharing(state: State, address: str) -> str:
    """`address` is the page's own, as the browser sees it."""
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


def exporting(state: State, titles: Mapping[str, str]) -> str:
    """`titles` are those of the plots on screen, by name."""
    data = (
        ("csv", "CSV", "a spreadsheet"),
        ("json", "JSON", "scripts, and to open here again"),
        ("mat", "MATLAB", "MATLAB"),
    )
    rows = [
        _row("The results", *(button(f"save:{form}", text, f"Save them for {use}") for form, text, use in data)),
        _row("This experiment, for grantfree run", button("save:toml", "TOML", "Save every setting")),
    ]
    for name, title in titles.items():
        forms = (button(f"save:{form}:{name}", form.upper(), f"{title}, for print") for form in FIGURE_FORMATS)
        rows.append(_row(title, *forms))
    what = "This lesson" if state.reading else "This view"
    rows.append(_row(f"{what}, to use with no server", button("save:html", "HTML", "One file, with one slider")))
    return "".join(rows)
