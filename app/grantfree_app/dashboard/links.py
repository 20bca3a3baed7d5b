"""The state as a query string, and back. A link names a preset and whatever differs from it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from grantfree.base.errors import InputError, quoted, unknown
from grantfree.model.parameters import Spec
from grantfree.study.experiment import Experiment
from grantfree.study.trace import BLOCK
from grantfree_app.dashboard.state import FIRST_PRESET, TABS, State

_ITERATION = Spec("integer", 1, "", "", bounds=(1, 10_000))
_FLAG = Spec("flag", False, "", "")
_SHOW_KEYS = ("metric", "against", "target")
_FOREIGN_PREFIXES = ("utm_", "bokeh-", "fbclid", "gclid")  # added by the sites that a link passes through

# How each field of the state, other than the experiment, is read from its text.
_FIELDS: dict[str, Callable[[State, str], object]] = {
    "tab": lambda _, text: _among(text, list(TABS), "tab"),
    "block": lambda _, text: BLOCK.parse("block", text),
    "iteration": lambda _, text: _ITERATION.parse("iteration", text),
    "focus": lambda state, text: text and state.experiment.system.receiver(text).name,
    "versus": lambda state, text: text and state.experiment.system.receiver(text).name,
    "enlarged": lambda state, text: text and _among(text, plot_names(state.experiment), "plot"),
    "paused": lambda _, text: _FLAG.parse("paused", text),
    "presenter": lambda _, text: _FLAG.parse("presenter", text),
}
RESERVED = ("preset", "receivers", "seed", "sweep", "max_blocks", "theme", *_SHOW_KEYS, *_FIELDS)
"""Keys that no parameter may be called."""


def plot_names(experiment: Experiment) -> list[str]:
    return [*(view.name for view in experiment.system.views), "detection", "curve"]


def read_link(query: Mapping[str, str]) -> tuple[State, list[str]]:
    """The state, and what was wrong with the link. One bad field does not spoil the others."""
    state, problems = State.of(FIRST_PRESET), []
    keys = [key for key in query if not key.startswith(_FOREIGN_PREFIXES)]
    for key in sorted(keys, key=lambda key: (key != "preset", key != "receivers", key == "sweep", "." in key)):
        try:
            state = read_field(state, key, query[key])
        except InputError as error:
            problems.append(str(error))
    for experiment in (state.experiment, state.experiment.clamped(), State.of(state.preset).experiment):
        try:
            state = state.with_experiment(experiment)
            break
        except InputError as error:  # each value is valid, but not all of them together
            problems.append(str(error))
    try:
        state.experiment.require_effect(key for key in keys if key in state.experiment.scenario)
    except InputError as error:
        problems.append(str(error))
    return state, list(dict.fromkeys(problems))


def read_field(state: State, key: str, text: str) -> State:
    if key == "preset":
        return State.of(text)
    if key == "theme":
        return replace(state, dark=_among(text, ["default", "light", "dark"], "theme") == "dark")
    if key in _FIELDS:
        fields: dict[str, Any] = {key: _FIELDS[key](state, text)}
        return replace(state, **fields)
    return replace(state, experiment=_read_setting(state, key, text))


def _read_setting(state: State, key: str, text: str) -> Experiment:
    experiment = state.experiment
    if key == "receivers":
        return experiment.with_receivers(text.split(","))
    if key == "seed":
        return experiment.with_seed(text)
    if key == "max_blocks":
        return experiment.with_stop({key: text})
    if key in _SHOW_KEYS:
        return experiment.with_show({key: text})
    if key == "sweep":
        parts = (part.partition(":") for part in text.split("~"))
        sweep = {
            name: values.split(",") if values else state.sweep_values(experiment, name) for name, _, values in parts
        }
        return refuse_files(experiment.with_sweep(sweep))
    return refuse_files(experiment.with_values({key: text}))


def refuse_files(experiment: Experiment) -> Experiment:
    """A visitor must not be able to make the server read one of its own files."""
    for name, spec in experiment.system.scenario.specs().items():
        for value in (experiment.scenario[name], *experiment.sweep.get(name, ())):
            if spec.kind == "code" and value not in spec.choices:
                raise InputError(f"In a browser, {name} must be one of {', '.join(spec.choices)}, not {quoted(value)}.")
    return experiment


def _among(text: str, names: list[str], kind: str) -> str:
    if text.lower() not in names:
        raise unknown(kind, text, names)
    return text.lower()


def write_link(state: State) -> str:
    start = State.of(state.preset)
    now, before = state.experiment, start.experiment
    query: dict[str, object] = {"preset": state.preset}
    if now.receivers != before.receivers:
        query["receivers"] = ",".join(now.receivers)
    query |= {key: value for key, value in differences(now, before).items() if key == "seed" or now.has_effect(key)}
    if list(now.sweep.items()) != list(before.sweep.items()):
        query["sweep"] = "~".join(f"{name}:{','.join(map(_text, values))}" for name, values in now.sweep.items())
    if now.stop["max_blocks"] != before.stop["max_blocks"]:
        query["max_blocks"] = now.stop["max_blocks"]
    query |= {key: getattr(now.show, key) for key in _SHOW_KEYS if getattr(now.show, key) != getattr(before.show, key)}
    query |= {key: getattr(state, key) for key in _FIELDS if getattr(state, key) != getattr(start, key)}
    if state.dark:
        query["theme"] = "dark"
    return urlencode({key: _text(value) for key, value in query.items()}, safe="/,:~")


def differences(now: Experiment, before: Experiment) -> dict[str, object]:
    """The values that would turn `before` into `now`, under the shortest names that do it."""
    changed: dict[str, object] = {} if now.seed == before.seed else {"seed": now.seed}
    before = replace(before, receivers=now.receivers)
    for name in sorted(now.specs(), key=lambda name: "." in name):
        if now.value(name) != before.value(name):
            changed[name] = now.value(name)
            before = before.with_values({name: now.value(name)})
    return changed


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
