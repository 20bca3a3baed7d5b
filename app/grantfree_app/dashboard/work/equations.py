"""The equations under a block diagram. They are drawn as outlines, so they need no font and no script."""

from functools import cache
from html import escape


def typeset(equations: tuple[str, ...]) -> str:
    """Each under the number of its box. It takes a moment, so a worker does it. A user's stage has no equation."""
    return "".join(
        f'<span role="img" aria-label="{escape(latex)}"><b>{place}</b>{_outlines(latex)}</span>'
        for place, latex in enumerate(equations, start=1)
        if latex
    )


@cache
def _outlines(latex: str) -> str:
    import ziamath  # it loads a font

    ziamath.config.svg2, ziamath.config.precision = False, 1
    return ziamath.Latex(latex, size=14.5, color="currentColor", inline=True).svg()
