"""The rows above the plots: tabs, the block and its iterations, a line of text, and each tab's own choices."""

from collections.abc import Sequence
from html import escape

import numpy as np

from grantfree.claims.claim import claims_of
from grantfree.experiments.documents import load_preset
from grantfree.plots.charts.heat_map import is_heat_map
from grantfree.simulation.trace import Trace
from grantfree_app.dashboard.markup import button, select, tab
from grantfree_app.dashboard.screen import block_plots
from grantfree_app.dashboard.state import TABS, State, sweepable

_BLOCK_LIMITS = (100, 1000, 10_000, 100_000)
_MOST_USERS = 300
_TAB_HELP = {
    "overview": "One block's iterations, and the error rates over many",
    "block": "Every view of one block, with the receiver's block diagram",
    "curves": "Any metric against any parameter, iteration or time",
    "lessons": "Guided steps that ask you to predict, and then show",
}


def bar(state: State, *, iterations: int, playing: bool, pinned: bool, can_undo: bool) -> str:
    if state.bare:
        return ""
    tabs = "".join(tab(name, label, _TAB_HELP[name], selected=name == state.tab) for name, label in TABS.items())
    groups = _steppers(state, iterations, playing) if block_plots(state) else []
    groups.append(
        button("pin", "Pin", "Keep these curves, faint, to compare them with the next", pressed=pinned)
        + button("undo", "Undo", "Take back the last change", enabled=can_undo)
        + button("reset", "Reset", "Go back to the preset, or to the start of the lesson's step")
        + button("presenter", "Present", "Large type, thick lines, and arrow keys to step", pressed=state.presenter)
    )
    spans = "".join(f'<span class="group">{group}</span>' for group in groups)
    return f'<div class="bar tools"><span role="tablist">{tabs}</span><span class="gap"></span>{spans}</div>'


def _steppers(state: State, iterations: int, playing: bool) -> list[str]:
    at = min(state.iteration or iterations, iterations)
    scrubber = (
        f'<input type="range" data-action="set:iteration" min="1" max="{max(iterations, 1)}" value="{at}" '
        'aria-label="Iteration" title="Drag through the iterations">'
    )
    return [
        button("block:-1", "◀", "The block before", enabled=state.block > 0)
        + f"<span>Block {state.block}</span>"
        + button("block:1", "▶", "The next block"),
        button("iteration:-1", "◀", "The iteration before", enabled=at > 1)
        + f'<span class="count">Iteration {at or "–"} of {iterations or "–"}</span>'
        + button("iteration:1", "▶", "The next iteration", enabled=at < iterations)
        + scrubber
        + button("play", "Stop" if playing else "Play", "Play the iterations one by one", enabled=iterations > 1),
    ]


def pocket_slider(state: State) -> str:
    """A phone has no room for the sidebar beside the plots, so one slider stays at the foot of its screen."""
    experiment = state.experiment
    offered = state.controls or [
        *experiment.sweep,
        *(name for name, spec in experiment.specs().items() if spec.prominent),
    ]
    specs = {name: experiment.specs().get(name) for name in offered}
    sliders = {
        spec.title: name for name, spec in specs.items() if spec and spec.numeric and experiment.has_effect(name)
    }
    if not sliders or state.controls == () or (state.tab == "lessons" and not state.reading):
        return ""
    name = state.slider if state.slider in sliders.values() else next(iter(sliders.values()))
    spec, value, (low, high) = experiment.specs()[name], experiment.value(name), state.slider_range(experiment, name)
    return (
        f'<div class="pocket"><div>{select("set:slider", "Slider", "What it moves", sliders, name, labelled=False)}'
        f'<input type="range" data-action="slide:{escape(name)}" min="{low}" max="{high}" step="{spec.step}" '
        f'value="{value}" aria-label="Slider for {escape(spec.title)}"><b>{value:g}</b></div></div>'
    )


def line(text: str, *, problem: bool = False) -> str:
    kind, role = ("problem", "alert") if problem else ("quiet", "status")
    return f'<p class="line {kind}" role="{role}">{escape(text)}</p>'


def about(state: State) -> str:
    """What the experiment is for, and what its paper says of it."""
    experiment = state.experiment
    if state.bare or state.tab == "lessons":
        return "<p hidden></p>"
    own_title = experiment.title != load_preset(state.preset).title
    text = ": ".join(filter(None, [experiment.title * own_title, experiment.description]))
    claims = [
        claim.text for claim in claims_of(experiment.system_name) if claim.preset == state.preset and not claim.source
    ]
    if not claims:
        return line(text)
    items = "".join(f"<li>{escape(claim)}</li>" for claim in claims)
    summary = f'<span class="quiet">{escape(text)}</span> <b>★ The paper claims: {escape(claims[0])}</b>'
    hint = f"grantfree reproduce {experiment.system_name} measures each of these."
    body = f'<summary title="Show all its claims">{summary}</summary><ul>{items}</ul>{hint}'
    return f'<details class="line">{body}</details>'


def choices(state: State, traces: Sequence[Trace]) -> str:
    experiment = state.experiment
    receivers = {experiment.system.receiver(name).label: name for name in experiment.receivers}
    if state.tab == "block":
        fields = [
            select("set:focus", "Receiver", "The receiver that the views show", receivers, state.followed.receiver),
            select(
                "set:versus",
                "Beside it",
                "A second receiver, on the same block",
                {"none": ""} | receivers,
                state.beside,
            ),
            *_user_choice(state, traces),
            button(
                "find", "Find a failure", "The next block that this receiver gets wrong, and any beside it gets right"
            ),
        ]
    elif state.tab == "curves":
        fields = _curve_choices(state)
        if is_heat_map(experiment):
            targets = {f"{target:g}": target for target in sorted({1e-1, 1e-2, 1e-3, 1e-4, experiment.show.target})}
            fields += [
                select(
                    "set:focus", "Shade by", "The receiver that shades the cells", receivers, state.followed.receiver
                ),
                select(
                    "set:target", "Contour at", "The error rate that the lines follow", targets, experiment.show.target
                ),
            ]
    else:
        return ""
    return f'<div class="bar">{"".join(fields)}</div>'


def _user_choice(state: State, traces: Sequence[Trace]) -> list[str]:
    """What a click on a plot does, for the keyboard."""
    active = traces[0].active if traces else np.zeros(0)
    if active is None:
        return []
    users = sorted({*np.flatnonzero(active)[:_MOST_USERS].tolist(), *([] if state.user is None else [state.user])})
    options: dict[str, object] = {"nobody": ""} | {str(user): user for user in users}
    return [
        select("set:user", "Follow", "Pick out one user in every plot. A click on a plot does too", options, state.user)
    ]


def _curve_choices(state: State) -> list[str]:
    experiment = state.experiment
    metrics = {metric.label: metric.name for metric in experiment.system.metrics}
    axes = {"a parameter": "sweep", "iteration": "iteration", "time": "time"} | metrics
    first, second, *_ = *experiment.sweep, ""
    others = {"none": ""} | {title: name for title, name in sweepable(experiment).items() if name != first}
    limit = int(experiment.stop["max_blocks"])
    limits = {f"{blocks:,}": blocks for blocks in sorted({*_BLOCK_LIMITS, limit})}
    return [
        select("set:metric", "Show", "The metric on the vertical axis", metrics, experiment.show.metric),
        select("set:against", "against", "What runs along the horizontal axis", axes, experiment.show.against),
        select("second", "Second parameter", "It gives a family of curves, or a heat map", others, second),
        select("set:max_blocks", "Blocks a point", "More blocks reach lower rates", limits, limit),
    ]
