"""What changes on a Bokeh figure's axes from one chart to the next."""

from typing import Any

from bokeh import models

from grantfree.model import Axis
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.layers import Span
from grantfree.plots.drawing.zero_strip import ticks

_FONT = "Helvetica, Arial, sans-serif"  # without a fallback, Firefox may choose serifs


def set_limits(drawn: Any, spans: tuple[Span, Span], *, equal_scales: bool) -> None:
    for shown, (start, end) in zip((drawn.x_range, drawn.y_range), spans, strict=True):
        shown.update(start=start, end=end, reset_start=start, reset_end=end)
    drawn.tags = list(spans) if equal_scales else []  # which the browser widens


def label_axis(drawn: Any, axis: Axis) -> None:
    drawn.axis_label = axis.label
    drawn.major_label_overrides = fixed = ticks(axis)
    kind = models.FixedTicker if fixed else models.LogTicker if axis.log else models.BasicTicker
    if type(drawn.ticker) is not kind:  # a new model makes a server walk the whole page
        drawn.ticker = kind()
    drawn.ticker.update(**{"ticks": list(fixed)} if fixed else {} if axis.log else {"min_interval": int(axis.whole)})


def letter(drawn: Any, inks: Inks, scale: float = 1.0) -> None:
    """Set the font, colour and size of all text."""
    size, title_size = (f"{12 * each:.0f}px" for each in (scale, (1 + scale) / 2))  # a title must fit along its axis
    drawn.renderers[-1].glyph.update(text_font_size=size, text_font={"value": _FONT})
    for axis in drawn.axis:
        axis.update(axis_label_text_color=inks.text, major_label_text_color=inks.text)
        axis.update(axis_label_text_font_size=title_size, major_label_text_font_size=size)
        axis.update(axis_label_text_font=_FONT, major_label_text_font=_FONT)
