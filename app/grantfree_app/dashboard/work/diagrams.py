"""A receiver's block diagram, as HTML. Equations are drawn as outlines, so they need no font and no script."""

from functools import cache
from html import escape
from typing import Any

from grantfree.model import Setup, Stage


def diagram(setup: Setup[Any]) -> str:
    """It takes a moment, so a worker makes it."""
    receiver, drawn = setup.receiver, setup.diagram
    if drawn is None:
        return f'<p class="line quiet">{escape(receiver.label)}: {escape(receiver.help)}</p>'
    count = len(drawn.stages)
    boxes = "".join(_box(stage, place, last=place == count - 1) for place, stage in enumerate(drawn.stages))
    back = ""
    if drawn.feedback:
        span = f"grid-column: {2 * drawn.returns_to + 1} / {2 * count}"
        back = f'<div class="back" style="{span}"><span>▲</span> {escape(drawn.feedback)}</div>'
    columns = " auto ".join(["minmax(min-content, 1fr)"] * count)
    equations = "".join(
        f'<span role="img" aria-label="{escape(stage.equation)}"><b>{place}</b>{_typeset(stage.equation)}</span>'
        for place, stage in enumerate(drawn.stages, start=1)
    )
    return (
        f'<section class="diagram" aria-label="Block diagram of {escape(receiver.label)}">'
        f'<div class="boxes" style="grid-template-columns: {columns}">{boxes}{back}</div>'
        f'<div class="equations">{equations}</div></section>'
    )


def _box(stage: Stage, place: int, *, last: bool) -> str:
    box = f'<div class="box" tabindex="0" title="{escape(stage.does)}"><b>{place + 1}</b>{escape(stage.name)}</div>'
    return box + f'<div class="arrow"><small>{escape(stage.sends)}</small></div>' * (not last)


@cache
def _typeset(latex: str) -> str:
    import ziamath  # it loads a font

    ziamath.config.svg2, ziamath.config.precision = False, 1
    return ziamath.Latex(latex, size=14.5, color="currentColor", inline=True).svg()
