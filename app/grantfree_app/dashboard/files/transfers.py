"""Files on their way into and out of one tab. The slow part of each is done on another thread."""

import base64
import binascii
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from pathlib import PureWindowsPath
from typing import Any, TypeVar

from grantfree.base.errors import InputError, WorkerError, quoted
from grantfree.experiments.documents import to_toml
from grantfree.formats.codes import lifted_name
from grantfree.plots.drawing.look import Look
from grantfree.plots.export import DATA_FORMATS, FIGURE_FORMATS, Picture
from grantfree.plots.result_figure import about
from grantfree.results.answers import SEARCH_FORMATS
from grantfree_app.dashboard.files.uploads import LARGEST_UPLOAD, Opened, Uploads
from grantfree_app.dashboard.parts.browser import Browser
from grantfree_app.dashboard.parts.grid import PlotGrid
from grantfree_app.dashboard.state.action import action
from grantfree_app.dashboard.teaching.handout import BLOCKS, handout
from grantfree_app.dashboard.work.tab import TabWork

Made = TypeVar("Made")


class FileTransfers:
    """`soon` runs a function on the page's own thread."""

    def __init__(
        self, work: TabWork, grid: PlotGrid, browser: Browser, soon: Callable[[Callable[[], None]], None]
    ) -> None:
        self._work, self._store, self._shared = work, work.store, work.shared
        self._grid, self._browser, self._soon = grid, browser, soon
        self._uploads = Uploads(work.store.library)
        self._busy = False

    def open(self, upload: dict[str, Any]) -> None:
        """The browser leaves out the content of a file that is too large."""
        name = PureWindowsPath(str(upload.get("name"))).name[-100:]
        try:
            content = base64.b64decode(upload["content"])
        except (KeyError, TypeError, binascii.Error):
            self._store.say(f"{name} is larger than the page's limit of {LARGEST_UPLOAD // 10**6} MB.", problem=True)
            return
        if upload.get("kind") == "code" and (lifting := self._store.typed.get("lifting")):
            if not lifting.isdecimal() or len(lifting) > 6:
                self._store.say(f"The lifting size must be a whole number, not {quoted(lifting)}.", problem=True)
                return
            name = lifted_name(name, int(lifting))
        work = partial(self._uploads.open, str(upload.get("kind")), name, content)
        self._start(f"Reading {name}…", self._shared.chores, work, self._apply)

    def _apply(self, opened: Opened) -> None:
        self._store.apply(opened.change)
        if not self._store.problem:
            self._store.pinned = opened.pinned or self._store.pinned
            self._store.dialog = ""
            self._store.say(opened.message if isinstance(opened.message, str) else opened.message(self._store.state))

    def save(self, form: str, plot: str) -> None:
        state, result, threads = self._store.state, self._work.result(), self._shared.chores
        chart = self._grid.tiles[plot].chart if plot in self._grid.tiles else None
        name = f"{state.bookmark.lesson.name if state.bookmark else state.preset} {plot}".strip()
        work: Callable[[], bytes]
        if state.searching and form in (*DATA_FORMATS, "html"):
            if form not in SEARCH_FORMATS or not (search := self._work.search):
                raise InputError("A search that has begun is saved as CSV, as JSON or as a figure.")
            work = partial(SEARCH_FORMATS[form], search.search.outcome())
        elif form in DATA_FORMATS:
            work = partial(DATA_FORMATS[form], result)
        elif form in FIGURE_FORMATS and chart:
            look = {name: text for name, text in self._store.typed.items() if text and name != "lifting"}
            work = partial(_figure_file, Picture.of(chart, result.experiment, about(result)), form, look)
        elif form == "html":
            enough = result.rows and all(row.tally.blocks >= BLOCKS or row.stopped_by for row in result.rows)
            work = partial(handout, state, self._shared.runner(), self._shared.library, result if enough else None)
            threads = self._shared.long_chores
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


def _figure_file(picture: Picture, form: str, look: dict[str, str]) -> bytes:
    return picture.file(form, Look.of(look))


@action("save")
def save(transfers: FileTransfers, form: str, plot: str = "") -> None:
    transfers.save(form, plot)
