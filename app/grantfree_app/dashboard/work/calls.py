"""What the page asks of the workers. They import this module, so it must stay clear of Panel."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from grantfree.base.errors import InputError
from grantfree.experiments.case import Case
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.running.jobs import run_trace
from grantfree.running.search import SearchPlan
from grantfree.simulation.trace import Trace, backdrop
from grantfree_app.dashboard.state.plots import block_plots
from grantfree_app.dashboard.state.state import State
from grantfree_app.dashboard.work.equations import typeset


class WorkerCall(NamedTuple):
    """Equal calls are made once."""

    function: Callable[..., Any]
    arguments: tuple[Hashable, ...]


@dataclass(frozen=True)
class WorkOrder:
    """All that one state needs computed."""

    experiment: ExperimentPlan
    traces: dict[Case, WorkerCall]
    backdrops: dict[str, WorkerCall]
    """By the name of the plot."""
    equations: WorkerCall | None
    guesses: list[WorkerCall]
    """The traces of the slider's next position, if it goes on as it went."""
    simulate: bool
    search: SearchPlan | InputError | None
    """With one, or the reason why there can be none, the experiment has no sweep."""

    @classmethod
    def of(cls, state: State, ahead: State | None = None, *, simulate: bool = False) -> Self:
        backed = (plot for plot in block_plots(state) if plot.view.backdrop)
        return cls(
            replace(state.experiment, sweep={}) if state.searching else state.experiment,
            trace_calls(state),
            {plot.name: WorkerCall(backdrop, (plot.case, plot.view.name, state.block)) for plot in backed},
            _equations_call(state),
            list(trace_calls(ahead).values()) if ahead else [],
            simulate and not state.paused and not state.choosing_a_lesson,
            _search(state) if state.searching else None,
        )


def _search(state: State) -> SearchPlan | InputError:
    try:
        return state.search_plan()
    except InputError as error:
        return error


def trace_calls(state: State) -> dict[Case, WorkerCall]:
    plots = block_plots(state)
    views = tuple(dict.fromkeys(plot.view.name for plot in plots))
    return {plot.case: WorkerCall(_pictured, (plot.case, state.block, views)) for plot in plots}


def _pictured(case: Case, block: int, views: tuple[str, ...]) -> Trace:
    """A trace without the arrays that its charts hold already."""
    return replace(run_trace(case, block, views), activities=[])


def _equations_call(state: State) -> WorkerCall | None:
    drawn = state.followed.setup().diagram if state.tab == "block" and not state.enlarged else None
    return WorkerCall(typeset, (tuple(stage.equation for stage in drawn.stages),)) if drawn else None
