"""The rows above the plots: tabs, the block and its iterations, a line of text, and each tab's own choices."""

from html import escape

from grantfree.plots.heat_map import is_heat_map
from grantfree_app.dashboard.markup import button, select, tab
from grantfree_app.dashboard.state import TABS, State, sweepable

_BLOCK_LIMITS = (100, 1000, 10_000, 100_000)


def bar(state: State, *, iterations: int, playing: bool, pinned: bool, can_undo: bool) -> str:
    tabs = "".join(tab(name, label, selected=name == state.tab) for name, label in TABS.items())
    groups = [] if state.tab == "curves" else _steppers(state, iterations, playing)
    groups.append(
        button("pin", "Pin", "Keep these curves, faint, to compare them with the next", pressed=pinned)
        + button("undo", "Undo", "Take back the last change", enabled=can_undo)
        + button("reset", "Reset", "Go back to the preset")
        + button("presenter", "Present", "Large type, thick lines, and arrow keys to step", pressed=state.presenter)
    )
    spans = "".join(f'<span class="group">{group}</span>' for group in groups)
    return f'<div class="bar"><span role="tablist">{tabs}</span><span class="gap"></span>{spans}</div>'


def _steppers(state: State, iterations: int, playing: bool) -> list[str]:
    at = min(state.iteration or iterations, iterations)
    return [
        button("block:-1", "◀", "The block before", enabled=state.block > 0)
        + f"<span>Block {state.block}</span>"
        + button("block:1", "▶", "The next block")
        + button(
            "find", "Find a failure", "The next block that this receiver gets wrong, and any beside it gets right"
        ),
        button("iteration:-1", "◀", "The iteration before", enabled=at > 1)
        + f'<span class="count">Iteration {at or "–"} of {iterations or "–"}</span>'
        + button("iteration:1", "▶", "The next iteration", enabled=at < iterations)
        + button("play", "Stop" if playing else "Play", "Play the iterations one by one", enabled=iterations > 1),
    ]


def line(text: str, *, problem: bool) -> str:
    kind, role = ("problem", "alert") if problem else ("quiet", "status")
    return f'<p class="line {kind}" role="{role}">{escape(text)}</p>'


def choices(state: State) -> str:
    experiment = state.experiment
    receivers = {experiment.system.receiver(name).label: name for name in experiment.receivers}
    if state.tab == "block":
        fields = [
            select("set:focus", "Receiver", receivers, state.followed.receiver),
            select("set:versus", "Beside it", {"none": ""} | receivers, state.versus),
        ]
    elif state.tab == "curves":
        fields = _curve_choices(state)
        if is_heat_map(experiment):
            targets = sorted({1e-1, 1e-2, 1e-3, 1e-4, experiment.show.target})
            fields.append(select("set:focus", "Shade by", receivers, state.followed.receiver))
            fields.append(select("set:target", "Contour at", {f"{t:g}": t for t in targets}, experiment.show.target))
    else:
        return ""
    return f'<div class="bar">{"".join(fields)}</div>'


def _curve_choices(state: State) -> list[str]:
    experiment = state.experiment
    metrics = {metric.label: metric.name for metric in experiment.system.metrics}
    axes = {"a parameter": "sweep", "iteration": "iteration", "time": "time"} | metrics
    first, second, *_ = *experiment.sweep, ""
    others = {"none": ""} | {title: name for title, name in sweepable(experiment).items() if name != first}
    limit = int(experiment.stop["max_blocks"])
    return [
        select("set:metric", "Show", metrics, experiment.show.metric),
        select("set:against", "against", axes, experiment.show.against),
        select("second", "Second parameter", others, second),
        select("set:max_blocks", "Blocks a point", {f"{n:,}": n for n in sorted({*_BLOCK_LIMITS, limit})}, limit),
    ]
