"""What a notebook shows by itself. It is plain HTML with a picture in it, so it needs no script and no network."""

import base64
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from grantfree.plots.drawing.look import Look
from grantfree.plots.export import Picture

_LOOK = Look(width=5)
_REDRAW_SECONDS = 1.5
_MOST_ROWS = 60


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def picture_html(picture: Picture) -> str:
    content = base64.b64encode(picture.file("png", _LOOK, dpi=200)).decode()
    return f'<img src="data:image/png;base64,{content}" width="560" style="max-width:100%" alt="The curves">'


def table_html(frame: Any) -> str:
    return frame.to_html(index=False, max_rows=_MOST_ROWS, border=0, na_rep="–", float_format="{:.4g}".format)


@contextmanager
def live_output(picture: Callable[[], Picture | None]) -> Iterator[Callable[[float], None]]:
    """A bar and a picture that follow the share of the work that is done. They go when it ends, for the result."""
    from IPython.display import display

    output, due = display({"text/plain": "Starting the workers…"}, raw=True, display_id=True), 0.0

    def show(done: float) -> None:
        nonlocal due
        if time.monotonic() >= due and 0 < done < 1:
            drawn = picture_html(now) if (now := picture()) else ""
            due = time.monotonic() + _REDRAW_SECONDS
            bar = f'<p><progress value="{done:.3f}"></progress> {done:.0%} done</p>'
            output.update({"text/html": bar + drawn, "text/plain": f"{done:.0%} done"}, raw=True)

    try:
        yield show
    finally:
        output.update({"text/html": "", "text/plain": ""}, raw=True)
