"""The dialogs behind Share and Export."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from grantfree.study.documents import to_toml
from grantfree.study.result import Result
from grantfree.study.result_files import result_csv, result_json
from grantfree_app.dashboard.components import Link

_FILES: dict[str, tuple[str, Callable[[Result], bytes]]] = {
    "Results as CSV": ("results.csv", result_csv),
    "Results as JSON": ("results.json", result_json),
    "This experiment, for grantfree run": ("experiment.toml", lambda result: to_toml(result.experiment).encode()),
}


class Dialogs:
    """Each is built when it is first opened."""

    def __init__(self, result: Callable[[], Result]) -> None:
        self._result = result
        self.view = pn.Column(margin=0)

    def share(self, query: str) -> None:
        self._open("Share this view", Link(query=query, width=420))

    def export(self) -> None:
        downloads = (
            pmui.FileDownload(
                label=label, filename=name, callback=partial(self._file, write), variant="outlined", width=340, margin=5
            )
            for label, (name, write) in _FILES.items()
        )
        self._open("Export", *downloads)

    def _file(self, write: Callable[[Result], bytes]) -> io.BytesIO:
        return io.BytesIO(write(self._result()))

    def _open(self, title: str, *contents: Any) -> None:
        self.view.objects = [
            pmui.Dialog(*contents, title=title, open=True, close_on_click=True, show_close_button=True)
        ]
