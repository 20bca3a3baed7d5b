"""The state as a query string, and back. A link names a preset and whatever differs from it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from grantfree.base.errors import InputError
from grantfree.experiments.documents import opens_at
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.experiments.stopping import Stop
from grantfree.formats.codes import CodeFile
from grantfree.formats.curves import CurveFile
from grantfree.model.parameters import Spec, one_of, plain
from grantfree.simulation.trace import BLOCK
from grantfree_app.dashboard.state.lesson import Bookmark
from grantfree_app.dashboard.state.library import Library, code_key, without_paths
from grantfree_app.dashboard.state.plots import CURVE_PLOTS
from grantfree_app.dashboard.state.state import FIRST_PRESET, FIRST_SYSTEM, MOST_OVERLAYS, TABS, Overlay, State

_COUNT = Spec("integer", 1, "", "", bounds=(1, 10_000))
_FLAG = Spec("flag", False, "", "")
_SHOW_KEYS = ("metric", "against", "target")
_WORDS = ("title", "description")
_LESSON_KEYS = ("lesson", "step", "answer")
_FOREIGN_PREFIXES = ("utm_", "bokeh-", "fbclid", "gclid")  # added by the sites that a link passes through

# How each field of the state, other than the experiment, is read from its text.
_FIELDS: dict[str, Callable[[State, str], object]] = {
    "tab": lambda _, text: one_of(text, list(TABS), "tab"),
    "block": lambda _, text: BLOCK.parse("block", text),
    "iteration": lambda _, text: _COUNT.parse("iteration", text),
    "focus": lambda state, text: text and state.experiment.system.receiver(text).name,
    "versus": lambda state, text: text and state.experiment.system.receiver(text).name,
    "user": lambda _, text: BLOCK.parse("user", text) if text else None,
    "enlarged": lambda state, text: text and one_of(text, _plot_names(state.experiment), "plot"),
    "plots": lambda state, text: _names(text, lambda name: one_of(name, _plot_names(state.experiment), "plot")),
    "controls": lambda state, text: _names(text, lambda name: _control(state, name)),
    "required": lambda state, text: text and state.experiment.lookup(text)[0],
    "all_scores": lambda _, text: _FLAG.parse("all_scores", text),
    "slider": lambda state, text: text and state.experiment.lookup(text)[0],
    "paused": lambda _, text: _FLAG.parse("paused", text),
    "presenter": lambda _, text: _FLAG.parse("presenter", text),
}
_OTHER_KEYS = ("preset", "receivers", "seed", "sweep", "theme", "overlay", "reading")
RESERVED = (*_OTHER_KEYS, *_WORDS, *_LESSON_KEYS, *_SHOW_KEYS, *_FIELDS, *Stop.specs())
"""Keys that no parameter may be called."""
_BY_PLAIN_NAME = {plain(key): key for key in RESERVED}


def _plot_names(experiment: ExperimentPlan) -> list[str]:
    return [*(view.name for view in experiment.system.views), *CURVE_PLOTS]


def _names(text: str, read: Callable[[str], str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(read(name) for name in text.split(",") if plain(name) not in ("", "none")))


def _control(state: State, name: str) -> str:
    return "receivers" if plain(name) == "receivers" else state.experiment.lookup(name)[0]


def read_link(given: Mapping[str, str], library: Library) -> tuple[State, list[str]]:
    """The state, and what was wrong with the link. One bad field does not spoil the others."""
    query = {_BY_PLAIN_NAME.get(plain(k), k): text for k, text in given.items() if not k.startswith(_FOREIGN_PREFIXES)}
    query = query or {"preset": opens_at(FIRST_SYSTEM)}
    asked, bookmark, problems = {key: query.pop(key) for key in _LESSON_KEYS if key in query}, None, []
    try:
        bookmark = _bookmark(asked, library) if asked else None
    except InputError as error:
        problems.append(str(error))
    if bookmark and "preset" not in query:
        query = {"tab": "lessons", **bookmark.fields, **query}
    state, more = _read_fields(query, library)
    return replace(state, bookmark=bookmark), list(dict.fromkeys(problems + more))


def _bookmark(asked: Mapping[str, str], library: Library) -> Bookmark:
    lesson = library.lesson(asked.get("lesson", ""))
    step = int(replace(_COUNT, bounds=(1, len(lesson.steps))).parse("step", asked.get("step", 1)))
    return Bookmark(lesson, step).answered(asked["answer"]) if "answer" in asked else Bookmark(lesson, step)


def _read_fields(query: Mapping[str, str], library: Library) -> tuple[State, list[str]]:
    state, problems = State.of(FIRST_PRESET), []
    rank = {
        "preset": -3,
        "receivers": -2,
        "reading": -1,
        "sweep": 2,
        "required": 3,
    }  # the particular overrides the general
    for key in sorted(query, key=lambda key: rank.get(key, "." in key))[:200]:
        try:
            state = read_field(state, key, query[key], library)
        except InputError as error:
            problems.append(str(error))
    for experiment in (state.experiment, state.experiment.clamped(), State.of(state.preset).experiment):
        try:
            state = state.with_experiment(experiment)
            break
        except InputError as error:  # each value is valid, but not all of them together
            problems.append(str(error))
    try:
        state.experiment.require_effect(key for key in query if key in state.experiment.scenario)
    except InputError as error:
        problems.append(str(error))
    return state, problems


def at_step(state: State, bookmark: Bookmark, library: Library) -> State:
    """The state that a lesson sets, in the same room."""
    found, problems = _read_fields({"tab": "lessons", **bookmark.fields}, library)
    if problems:
        raise InputError(" ".join(problems))
    return replace(found, bookmark=bookmark, presenter=state.presenter, dark=state.dark)


def read_field(state: State, key: str, text: str, library: Library) -> State:
    if key == "preset":
        return State.of(text)
    if key == "theme":
        return replace(state, dark=one_of(text, ["default", "light", "dark"], "theme") == "dark")
    if key == "required":
        return state.with_required(text)
    if key == "overlay":
        parts = [f"{part}::".split(":")[:3] for part in text.split("~") if part][:MOST_OVERLAYS]
        files = ((name, library.fetch(name, CurveFile).choosing(_names(axes, str), by)) for name, axes, by in parts)
        return replace(state, overlays=tuple(Overlay(*file) for file in files))
    if key in _FIELDS:
        fields: dict[str, Any] = {key: _FIELDS[key](state, text)}
        return replace(state, **fields)
    return replace(state, experiment=without_paths(_read_setting(state, key, text), library.code))


def _read_setting(state: State, key: str, text: str) -> ExperimentPlan:
    experiment = state.experiment
    if key == "receivers":
        return experiment.with_receivers(text.split(","))
    if key == "reading":
        return experiment.with_reading(text)
    if key == "seed":
        return experiment.with_seed(text)
    if key in _WORDS:
        return replace(experiment, **{key: text[:300]})  # type: ignore[arg-type]
    if key in Stop.specs():
        return experiment.with_stop({key: text})
    if key in _SHOW_KEYS:
        return experiment.with_show({key: text})
    if key == "sweep":
        parts = (part.replace("=", ":", 1).partition(":") for part in text.split("~"))
        return experiment.with_sweep(
            {name: values.split(",") if values else state.sweep_values(experiment, name) for name, _, values in parts}
        )
    return experiment.with_values({key: text})


def write_link(state: State) -> str:
    start = State.of(state.preset)
    now, before = state.experiment, start.experiment
    query: dict[str, object] = {"preset": state.preset}
    if now.receivers != before.receivers:
        query["receivers"] = now.receivers
    if now.reading not in ("", replace(before, receivers=now.receivers).reading):
        query["reading"], before = now.reading, before.with_reading(now.reading)
    query |= {key: value for key, value in differences(now, before).items() if key == "seed" or now.has_effect(key)}
    if list(now.sweep.items()) != list(before.sweep.items()):
        query["sweep"] = "~".join(f"{name}:{_text(values)}" for name, values in now.sweep.items())
    query |= {rule: value for rule, value in now.stop.items() if value != before.stop[rule]}
    for keys, new, old in ((_WORDS, now, before), (_SHOW_KEYS, now.show, before.show), (_FIELDS, state, start)):
        query |= {key: getattr(new, key) for key in keys if getattr(new, key) != getattr(old, key)}
    if state.overlays:
        query["overlay"] = "~".join(
            f"{key}:{','.join(file.chosen)}:{file.by}".rstrip(":") for key, file in state.overlays
        )
    if bookmark := state.bookmark:
        query |= {"lesson": bookmark.lesson.name, "step": bookmark.number}
        query |= {} if bookmark.answer is None else {"answer": bookmark.answer}
    if state.dark:
        query["theme"] = "dark"
    return urlencode({key: _text(value) for key, value in query.items()}, safe="/,:~")


def differences(now: ExperimentPlan, before: ExperimentPlan) -> dict[str, object]:
    """The values that would turn `before` into `now`, under the shortest names that do it."""
    changed: dict[str, object] = {} if now.seed == before.seed else {"seed": now.seed}
    changed |= {name: value for name, value in now.scenario.items() if value != before.scenario[name]}
    before = replace(before, receivers=now.receivers)
    for name in sorted(now.specs(), key=lambda name: "." in name) if now.settings != before.settings else ():
        if name not in now.scenario and now.value(name) != before.value(name) and now.has_effect(name):
            changed[name] = now.value(name)
            before = before.with_values({name: now.value(name)})
    return changed


def _text(value: object) -> str:
    match value:
        case CodeFile():
            return code_key(value)
        case tuple():
            return ",".join(map(_text, value)) or "none"
        case bool() | float():
            return str(value).lower().removesuffix(".0")
    return str(value)
