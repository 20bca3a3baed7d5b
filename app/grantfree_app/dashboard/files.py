"""Files on their way into and out of one tab. The slow part of each is done on another thread."""

import base64
import binascii
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from pathlib import PureWindowsPath
from typing import Any, TypeVar

from grantfree.base.errors import InputError, WorkerError
from grantfree.experiments.documents import to_toml
from grantfree.plots.export import DATA_FORMATS, FIGURE_FORMATS, exported, figure_file
from grantfree.results.result import ResultSet
from grantfree_app.dashboard.board import Board
from grantfree_app.dashboard.components import Browser
from grantfree_app.dashboard.handout import BLOCKS, handout
from grantfree_app.dashboard.lab import Lab
from grantfree_app.dashboard.state import Store
from grantfree_app.dashboard.uploads import LARGEST_UPLOAD, Opened, Uploads

Made = TypeVar("Made")


class Files:
    """`soon` runs a function on the page's own thread."""

    def __init__(
        self, store: Store, lab: Lab, board: Board, browser: Browser, soon: Callable[[Callable[[], None]], None]
    ) -> None:
        self._store, self._lab, self._board, self._browser, self._soon = store, lab, board, browser, soon
        self._uploads = Uploads(lab.shelf)
        self._busy = False

    def open(self, upload: dict[str, Any]) -> None:
        """The browser leaves out the content of a file that is too large."""
        name = PureWindowsPath(str(upload.get("name"))).name[-100:]
        try:
            content = base64.b64decode(upload["content"])
        except (KeyError, TypeError, binascii.Error):
            self._store.say(f"{name} is larger than the page's limit of {LARGEST_UPLOAD // 10**6} MB.", problem=True)
            return
        work = partial(self._uploads.open, str(upload.get("kind")), name, content)
        self._start(f"Reading {name}…", self._lab.chores, work, self._apply)

    def _apply(self, opened: Opened) -> None:
        self._store.apply(opened.change)
        if not self._store.problem:
            self._board.pinned = opened.pinned or self._board.pinned
            self._store.dialog = ""
            self._store.say(opened.message)

    def save(self, result: ResultSet, form: str, plot: str = "") -> None:
        state, threads = self._store.state, self._lab.chores
        chart = self._board.tiles[plot].chart if plot in self._board.tiles else None
        name = f"{state.reading.lesson.name if state.reading else state.preset} {plot}".strip()
        work: Callable[[], bytes]
        if form in DATA_FORMATS:
            work = partial(exported, result, form)
        elif form in FIGURE_FORMATS and chart:
            work = partial(figure_file, chart, result, form)
        elif form == "html":
            enough = result.rows and all(row.tally.blocks >= BLOCKS or row.stopped_by for row in result.rows)
            work = partial(handout, state, self._lab.runner(), self._lab.shelf, result if enough else None)
            threads = self._lab.long_chores
        elif form == "toml":
            work = to_toml(state.experiment).encode
        else:
            self._store.say("That plot is not drawn yet.", problem=True)
            return

        def deliver(content: bytes) -> None:
            self._browser.download(f"{name.replace('/', '-').replace(' ', '-')}.{form}", content)
            self._store.say("")

        wait = " It is computed in advance, which may take a minute." * (form == "html")
        self._start(f"Making the file…{wait}", threads, work, deliver)

    def _start(self, notice: str, threads: Executor, work: Callable[[], Made], then: Callable[[Made], None]) -> None:
        """One at a time for each tab, so that no visitor can pile them up."""

        def finish(done: Future[Made]) -> None:
            self._busy = False
            try:
                then(done.result())
            except (InputError, WorkerError) as error:
                self._store.say(str(error), problem=True)

        if self._busy:
            self._store.say("Another file is still on its way. Try again when it is done.", problem=True)
            return
        self._busy = True
        self._store.say(notice)
        threads.submit(work).add_done_callback(lambda done: self._soon(partial(finish, done)))
