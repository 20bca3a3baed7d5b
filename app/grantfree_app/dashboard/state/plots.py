"""Which plots a state shows."""

from dataclasses import dataclass

from grantfree.experiments.case import Case
from grantfree.model import View
from grantfree_app.dashboard.state.state import State

CURVE_PLOTS = {"detection": "xy", "curve": "y"}
"""Those that come from many blocks, each with the axes that are usually logarithmic. parts/curves.py draws them."""


@dataclass(frozen=True)
class BlockPlot:
    """One view of one receiver."""

    name: str
    view: View
    case: Case

    @property
    def title(self) -> str:
        return f"{self.view.title} · {self.case.definition.label}"


def _shown_names(state: State) -> tuple[str, ...]:
    if state.enlarged or state.plots:
        return (state.enlarged,) if state.enlarged else state.plots
    if state.choosing_a_lesson:
        return ()
    views = tuple(view.name for view in state.experiment.system.views)
    return {"block": views, "curves": ("curve",)}.get(state.tab, (*views[:2], *CURVE_PLOTS))


def block_plots(state: State) -> list[BlockPlot]:
    views = {view.name: view for view in state.experiment.system.views}
    cases = {"": state.followed} | ({"/versus": state.case(state.beside)} if state.beside else {})
    shown = (views[name] for name in _shown_names(state) if name in views)
    return [BlockPlot(view.name + side, view, case) for view in shown for side, case in cases.items()]


def curve_plots(state: State) -> list[str]:
    """Where a system detects nothing, a second metric stands in for `detection`, if it has one."""
    able = CURVE_PLOTS if len(state.experiment.system.metrics) > 1 else ["curve"]
    return [name for name in _shown_names(state) if name in able]
