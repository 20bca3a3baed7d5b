"""The empty figure of which every live one is a copy.

Importing HoloViews and rendering it take most of a second, so it is kept on disk, as the kernels are.
"""

import hashlib
import json
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs
from bokeh.core.serialization import Deserializer, Serializer
from bokeh.document import Document
from bokeh.plotting import figure as bokeh_figure

from grantfree.base.errors import InputError
from grantfree.base.files import write_bytes
from grantfree.model import Axis, Chart
from grantfree.plots.drawing.inks import Inks


@cache
def blank_figure() -> Any:
    """Whatever is wrong with the file, the figure is rendered again."""
    file = platformdirs.user_cache_path("grantfree") / f"figure-{_digest()}.json"
    with suppress(Exception):
        if isinstance(kept := Deserializer().deserialize(json.loads(file.read_bytes())), bokeh_figure):
            return kept
    drawn = rendered()
    with suppress(OSError, InputError):
        file.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(file, json.dumps(Serializer(deferred=False).encode(drawn)).encode())
    return drawn


def rendered() -> Any:
    import holoviews as hv

    from grantfree.plots.drawing.figure import figure

    scratch = Document()  # or HoloViews would replace the theme of whichever tab asks first
    renderer = hv.renderer("bokeh").instance(mode="server")
    return renderer.get_plot(figure(Chart(Axis(""), Axis("")), Inks()), doc=scratch).state


def _digest() -> str:
    sources = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
    versions = [version(name) for name in ("bokeh", "holoviews")]
    return hashlib.sha256(repr([versions, sources, Chart(Axis(""), Axis(""))]).encode()).hexdigest()[:16]
