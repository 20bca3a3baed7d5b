"""What the page asks of the workers. They import this module, so it must stay clear of Panel."""

from dataclasses import replace

from grantfree.experiments.case import Case
from grantfree.running.jobs import run_trace
from grantfree.simulation.trace import Trace
from grantfree_app.dashboard.diagrams import diagram
from grantfree_app.dashboard.lab import Question
from grantfree_app.dashboard.screen import block_plots
from grantfree_app.dashboard.state import State


def trace_questions(state: State) -> dict[Case, Question]:
    plots = block_plots(state)
    views = tuple(dict.fromkeys(plot.view.name for plot in plots))
    return {plot.case: Question(_pictured, (plot.case, state.block, views)) for plot in plots}


def diagram_question(state: State) -> Question | None:
    return Question(_diagram, (state.followed,)) if state.tab == "block" and not state.enlarged else None


def _pictured(case: Case, block: int, views: tuple[str, ...]) -> Trace:
    """A trace without the arrays that its charts hold already."""
    return replace(run_trace(case, block, views), activities=[])


def _diagram(case: Case) -> str:
    return diagram(case.definition)
