"""The state as a query string, and back. A link names a preset and whatever differs from it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from grantfree.base.errors import InputError
from grantfree.base.files import blaming
from grantfree.experiments.documents import opens_at, with_codes
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.experiments.stopping import Stop
from grantfree.formats.codes import CodeFile
from grantfree.formats.curves import CurveFile
from grantfree.model.parameters import Spec, one_of, plain
from grantfree.simulation.trace import BLOCK
from grantfree_app.dashboard.lessons import Lesson
from grantfree_app.dashboard.shelf import Shelf, code_key
from grantfree_app.dashboard.state import FIRST_PRESET, FIRST_SYSTEM, MOST_OVERLAYS, TABS, Overlay, Reading, State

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
    "enlarged": lambda state, text: text and one_of(text, plot_names(state.experiment), "plot"),
    "plots": lambda state, text: _names(text, lambda name: one_of(name, plot_names(state.experiment), "plot")),
    "controls": lambda state, text: _names(text, lambda name: _control(state, name)),
    "all_scores": lambda _, text: _FLAG.parse("all_scores", text),
    "slider": lambda state, text: text and state.experiment.lookup(text)[0],
    "paused": lambda _, text: _FLAG.parse("paused", text),
    "presenter": lambda _, text: _FLAG.parse("presenter", text),
}
RESERVED = ("preset", "receivers", "seed", "sweep", "theme", "overlay", *_WORDS, *_LESSON_KEYS, *_SHOW_KEYS, *_FIELDS)
RESERVED += tuple(Stop.specs())
"""Keys that no parameter may be called."""
_BY_PLAIN_NAME = {plain(key): key for key in RESERVED}


def plot_names(experiment: ExperimentPlan) -> list[str]:
    return [*(view.name for view in experiment.system.views), "detection", "curve"]


def _names(text: str, read: Callable[[str], str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(read(name) for name in text.split(",") if plain(name) not in ("", "none")))


def _control(state: State, name: str) -> str:
    return "receivers" if plain(name) == "receivers" else state.experiment.lookup(name)[0]


def read_link(given: Mapping[str, str], shelf: Shelf) -> tuple[State, list[str]]:
    """The state, and what was wrong with the link. One bad field does not spoil the others."""
    query = {_BY_PLAIN_NAME.get(plain(k), k): text for k, text in given.items() if not k.startswith(_FOREIGN_PREFIXES)}
    query = query or {"preset": opens_at(FIRST_SYSTEM)}
    asked, reading, problems = {key: query.pop(key) for key in _LESSON_KEYS if key in query}, None, []
    try:
        reading = _reading(asked, shelf) if asked else None
    except InputError as error:
        problems.append(str(error))
    if reading and "preset" not in query:
        query = {"tab": "lessons", **reading.fields, **query}
    state, more = _read_fields(query, shelf)
    return replace(state, reading=reading), list(dict.fromkeys(problems + more))


def _reading(asked: Mapping[str, str], shelf: Shelf) -> Reading:
    lesson = shelf.lesson(asked.get("lesson", ""))
    step = int(replace(_COUNT, bounds=(1, len(lesson.steps))).parse("step", asked.get("step", 1)))
    answers = replace(_COUNT, bounds=(0, len(lesson.steps[step - 1].choices)))
    return Reading(lesson, step, int(answers.parse("answer", asked["answer"])) if "answer" in asked else None)


def _read_fields(query: Mapping[str, str], shelf: Shelf) -> tuple[State, list[str]]:
    state, problems = State.of(FIRST_PRESET), []
    for key in sorted(query, key=lambda key: (key != "preset", key != "receivers", key == "sweep", "." in key))[:200]:
        try:
            state = read_field(state, key, query[key], shelf)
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


def at_step(state: State, reading: Reading, shelf: Shelf) -> State:
    """The state that a lesson sets, in the same room."""
    found, problems = _read_fields({"tab": "lessons", **reading.fields}, shelf)
    if problems:
        raise InputError(" ".join(problems))
    return replace(found, reading=reading, presenter=state.presenter, dark=state.dark)


def checked(lesson: Lesson, shelf: Shelf) -> Lesson:
    """So that no step fails in front of a class."""
    for number in range(1, len(lesson.steps) + 1):
        with blaming(f"Step {number}"):
            for answer in (None, 0):
                at_step(State.of(FIRST_PRESET), Reading(lesson, number, answer), shelf)
    return lesson


def read_field(state: State, key: str, text: str, shelf: Shelf) -> State:
    if key == "preset":
        return State.of(text)
    if key == "theme":
        return replace(state, dark=one_of(text, ["default", "light", "dark"], "theme") == "dark")
    if key == "overlay":
        parts = [part.partition(":") for part in text.split("~") if part][:MOST_OVERLAYS]
        files = ((name, shelf.fetch(name, CurveFile).choosing(_names(columns, str))) for name, _, columns in parts)
        return replace(state, overlays=tuple(Overlay(*file) for file in files))
    if key in _FIELDS:
        fields: dict[str, Any] = {key: _FIELDS[key](state, text)}
        return replace(state, **fields)
    return replace(state, experiment=with_codes(_read_setting(state, key, text), shelf.code))


def _read_setting(state: State, key: str, text: str) -> ExperimentPlan:
    experiment = state.experiment
    if key == "receivers":
        return experiment.with_receivers(text.split(","))
    if key == "seed":
        return experiment.with_seed(text)
    if key in _WORDS:
        return replace(experiment, **{key: text[:300]})  # type: ignore[arg-type]
    if key in Stop.specs():
        return experiment.with_stop({key: text})
    if key in _SHOW_KEYS:
        return experiment.with_show({key: text})
    if key == "sweep":
        parts = (part.partition(":") for part in text.split("~"))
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
    query |= {key: value for key, value in differences(now, before).items() if key == "seed" or now.has_effect(key)}
    if list(now.sweep.items()) != list(before.sweep.items()):
        query["sweep"] = "~".join(f"{name}:{_text(values)}" for name, values in now.sweep.items())
    query |= {rule: value for rule, value in now.stop.items() if value != before.stop[rule]}
    for keys, new, old in ((_WORDS, now, before), (_SHOW_KEYS, now.show, before.show), (_FIELDS, state, start)):
        query |= {key: getattr(new, key) for key in keys if getattr(new, key) != getattr(old, key)}
    if state.overlays:
        query["overlay"] = "~".join(f"{key}:{','.join(file.chosen)}".rstrip(":") for key, file in state.overlays)
    if reading := state.reading:
        query |= {"lesson": reading.lesson.name, "step": reading.number}
        query |= {} if reading.answer is None else {"answer": reading.answer}
    if state.dark:
        query["theme"] = "dark"
    return urlencode({key: _text(value) for key, value in query.items()}, safe="/,:~")


def differences(now: ExperimentPlan, before: ExperimentPlan) -> dict[str, object]:
    """The values that would turn `before` into `now`, under the shortest names that do it."""
    changed: dict[str, object] = {} if now.seed == before.seed else {"seed": now.seed}
    changed |= {name: value for name, value in now.scenario.items() if value != before.scenario[name]}
    before = replace(before, receivers=now.receivers)
    for name in sorted(now.specs(), key=lambda name: "." in name) if now.settings != before.settings else ():
        if name not in now.scenario and now.value(name) != before.value(name):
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
