"""The rows above the plots: tabs, the block and its iterations, a line of text, and each tab's own choices."""

from collections.abc import Sequence
from html import escape

import numpy as np

from grantfree.experiments.documents import load_preset
from grantfree.experiments.variants import variants
from grantfree.plots.charts.heat_map import is_heat_map
from grantfree.simulation.trace import Trace
from grantfree_app.dashboard.parts.curves import preset_claims
from grantfree_app.dashboard.parts.markup import button, field_select, receiver_options, select
from grantfree_app.dashboard.state import actions
from grantfree_app.dashboard.state.plots import block_plots
from grantfree_app.dashboard.state.state import TABS, State, searchable, sweepable
from grantfree_app.dashboard.work.actions import find_failure, step_iteration, toggle_pin, toggle_play
from grantfree_app.dashboard.work.tab import TabWork

_BLOCK_LIMITS = (100, 1000, 10_000, 100_000)
_TARGETS = (0.1, 0.05, 0.01, 1e-3, 1e-4)
_MOST_USERS = 300
_TAB_HELP = {
    "overview": "One block's iterations, and the error rates over many",
    "block": "Every view of one block, with the receiver's block diagram",
    "curves": "Any metric versus any parameter, iteration or time",
    "lessons": "Guided steps that ask you to predict, and then show",
}


def bar(work: TabWork) -> str:
    store, state = work.store, work.store.state
    if state.bare:
        return ""
    tabs = "".join(
        f'<button role="tab" data-action="{actions.open_tab(name)}" aria-selected="{str(name == state.tab).lower()}" '
        f'title="{escape(_TAB_HELP[name])}">{label}</button>'
        for name, label in TABS.items()
    )
    groups = _steppers(state, work.iterations, store.next_frame is not None) if block_plots(state) else []
    groups.append(
        button(
            toggle_pin(),
            "Pin",
            "Keep these curves, faint, to compare them with the next",
            enabled=not state.searching,
            pressed=bool(store.pinned),
        )
        + button(actions.undo(), "Undo", "Take back the last change", enabled=store.can_undo)
        + button(actions.reset(), "Reset", "Go back to the preset, or to the start of the lesson's step")
        + button(
            actions.toggle_presenter(),
            "Present",
            "Large type, thick lines, and arrow keys to step",
            pressed=state.presenter,
        )
    )
    spans = "".join(f'<span class="group">{group}</span>' for group in groups)
    return f'<div class="bar tools"><span role="tablist">{tabs}</span><span class="gap"></span>{spans}</div>'


def _steppers(state: State, iterations: int, playing: bool) -> list[str]:
    at = min(state.iteration or iterations, iterations)
    scrubber = (
        f'<input type="range" data-action="{actions.set_field.with_input("iteration")}" min="1" '
        f'max="{max(iterations, 1)}" value="{at}" aria-label="Iteration" title="Drag through the iterations">'
    )
    return [
        button(actions.step_block(-1), "◀", "The block before", enabled=state.block > 0)
        + f"<span>Block {state.block}</span>"
        + button(actions.step_block(1), "▶", "The next block"),
        button(step_iteration(-1), "◀", "The iteration before", enabled=at > 1)
        + f'<span class="count">Iteration {at or "–"} of {iterations or "–"}</span>'
        + button(step_iteration(1), "▶", "The next iteration", enabled=at < iterations)
        + scrubber
        + button(
            toggle_play(), "Stop" if playing else "Play", "Play the iterations one by one", enabled=iterations > 1
        ),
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
    if not sliders or state.controls == () or state.choosing_a_lesson:
        return ""
    name = state.slider if state.slider in sliders.values() else next(iter(sliders.values()))
    spec, value, (low, high) = experiment.specs()[name], experiment.value(name), state.slider_range(experiment, name)
    chooser = field_select("slider", "Slider", "The parameter that the slider moves", sliders, name, labelled=False)
    return (
        f'<div class="pocket"><div>{chooser}<input type="range" data-action="{actions.set_parameter.with_input(name)}" '
        f'min="{low}" max="{high}" step="{spec.step}" '
        f'value="{value}" aria-label="Slider for {escape(spec.title)}"><b>{value:g}</b></div></div>'
    )


def _line(text: str, *, problem: bool = False) -> str:
    kind, role = ("problem", "alert") if problem else ("quiet", "status")
    return f'<p class="line {kind}" role="{role}">{escape(text)}</p>'


def notice(work: TabWork) -> str:
    """The one line of text above the plots."""
    store, state = work.store, work.store.state
    if store.message:
        return _line(store.message, problem=store.problem)
    if problems := work.problems():
        return _line(problems[0], problem=True)
    return _compiling(*work.compiling) if work.compiling else _about(state)


def _compiling(kernels: int, seconds: float, done: float) -> str:
    return (
        f'<p class="line" role="status"><progress value="{done:.2f}" aria-label="Compiling"></progress> '
        f"Compiling for this processor: {kernels} kernel{'s' * (kernels != 1)} in {seconds:.0f} s so far. "
        "This happens once, and <code>grantfree prepare</code> does it before a lecture.</p>"
    )


def _about(state: State) -> str:
    """What the experiment is for, and what its paper says of it."""
    experiment = state.experiment
    if state.bare or state.tab == "lessons":
        return "<p hidden></p>"
    if variants(experiment) and not variants(load_preset(state.preset)):
        hint = _line("Click a box, or the path back, to choose another stage. All receivers get the same blocks.")
        return hint if len(variants(experiment)) == 1 else "<p hidden></p>"  # a second diagram needs the room
    if state.tab == "block" and not experiment.system.views:
        return _line(f"{experiment.system.title} has no views of the inside of a block.")
    own_title = experiment.title != load_preset(state.preset).title
    text = ": ".join(filter(None, [experiment.title * own_title, experiment.description]))
    claims = [claim.text for claim in preset_claims(state.preset)]
    if not claims:
        return _line(text)
    items = "".join(f"<li>{escape(claim)}</li>" for claim in claims)
    summary = f'<span class="quiet">{escape(text)}</span> <b>★ The paper claims: {escape(claims[0])}</b>'
    hint = f"grantfree reproduce {experiment.system_name} measures each of these."
    body = f'<summary title="Show all its claims">{summary}</summary><ul>{items}</ul>{hint}'
    return f'<details class="line">{body}</details>'


def choices(state: State, traces: Sequence[Trace]) -> str:
    experiment, receivers = state.experiment, receiver_options(state)
    if state.tab == "block":
        fields = [
            field_select("focus", "Receiver", "The receiver that the views show", receivers, state.followed.receiver),
            field_select(
                "versus", "Beside it", "A second receiver, on the same block", {"none": ""} | receivers, state.beside
            ),
            *_user_choice(state, traces),
            button(
                find_failure(),
                "Find a failure",
                "The next block that this receiver gets wrong, and any beside it gets right",
            ),
        ]
    elif state.tab == "curves":
        fields = _curve_choices(state)
        if is_heat_map(experiment):
            fields += [
                field_select(
                    "focus", "Shade by", "The receiver that shades the cells", receivers, state.followed.receiver
                ),
                _target_choice(state, "Contour at", "The error rate that the lines follow"),
            ]
    else:
        return ""
    return f'<div class="bar">{"".join(fields)}</div>'


def _user_choice(state: State, traces: Sequence[Trace]) -> list[str]:
    """What a click on a plot does, for the keyboard."""
    active = traces[0].active if traces else np.zeros(0)
    if active is None or not state.experiment.system.views:
        return []
    users = sorted({*np.flatnonzero(active)[:_MOST_USERS].tolist(), *([] if state.user is None else [state.user])})
    options: dict[str, object] = {"nobody": ""} | {str(user): user for user in users}
    return [
        field_select(
            "user", "Follow", "Pick out one user in every plot. A click on a plot does too", options, state.user
        )
    ]


def _target_choice(state: State, label: str, help: str) -> str:
    now = state.experiment.show.target
    return field_select("target", label, help, {f"{each:g}": each for each in sorted({*_TARGETS, now})}, now)


def _curve_choices(state: State) -> list[str]:
    experiment = state.experiment
    metrics = {metric.label: metric.name for metric in experiment.system.metrics}
    axes = {"a parameter": "sweep", "iteration": "iteration", "time": "time"} | metrics
    first, second, *_ = *experiment.sweep, ""
    others = {"none": ""} | {title: name for title, name in sweepable(experiment).items() if name != first}
    limit = int(experiment.stop["max_blocks"])
    limits = {f"{blocks:,}": blocks for blocks in sorted({*_BLOCK_LIMITS, limit})}
    blocks = field_select("max_blocks", "Blocks per point", "More blocks reach lower rates", limits, limit)
    help = "Draw the value of this parameter at which the error rate meets a target, such as the required SNR"
    required = field_select("required", "Search for", help, {"nothing": ""} | searchable(experiment), state.required)
    if state.searching:
        rates = {metric.label: metric.name for metric in experiment.system.metrics if metric.kind == "rate"}
        rate = field_select("metric", "at which", "The error rate that is judged", rates, experiment.show.metric)
        return [required, rate, _target_choice(state, "is", "The error rate to meet"), blocks]
    return [
        field_select("metric", "Show", "The metric on the vertical axis", metrics, experiment.show.metric),
        field_select("against", "versus", "What runs along the horizontal axis", axes, experiment.show.against),
        select(
            actions.sweep_second.with_input(),
            "Second parameter",
            "It gives a family of curves, or a heat map",
            others,
            second,
        ),
        blocks,
        required,
    ]
