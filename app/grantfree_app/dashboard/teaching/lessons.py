"""Lessons, as data. docs/teaching.md describes the format."""

from collections.abc import Mapping, Sequence
from typing import Any

from grantfree.base.errors import InputError, quoted
from grantfree.base.files import blaming
from grantfree.experiments.documents import FORMAT, PRESETS, parse_toml, spelled_right
from grantfree_app.dashboard.state.lesson import Bookmark, Lesson, Step
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.links import at_step
from grantfree_app.dashboard.state.state import FIRST_PRESET, State

MOST_STEPS = 40
_LONGEST_TEXT = 2000
_LESSON = {"format": int, "title": str, "summary": str, "preset": str, "set": dict, "step": list}
_STEP = {"text": str, "set": dict, "question": str, "choices": list, "answer": int, "reveal": str, "then": dict}
_STEP |= {"check": list}
_KINDS = {int: "a whole number", str: "text in quotes", dict: "a table", list: "a list"}


def parse_lesson(name: str, content: bytes) -> Lesson:
    document = _typed(parse_toml(content), _LESSON, ("title", "preset", "step"))
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(f"It has format {document['format']}, and this version reads format {FORMAT}.")
    if not 0 < len(document["step"]) <= MOST_STEPS:
        raise InputError(f"A lesson has from 1 to {MOST_STEPS} steps, not {len(document['step'])}.")
    shared = {"preset": document["preset"], "controls": "none"} | _fields(document.get("set", {}))
    steps = []
    for number, step in enumerate(document["step"], start=1):
        with blaming(f"Step {number}"):
            steps.append(_step(step, shared))
    return Lesson(name, document["title"], document.get("summary", ""), steps)


def built_in_lessons() -> list[Lesson]:
    paths = sorted((PRESETS / "lessons").glob("*.toml"))
    return [parse_lesson(path.stem.partition("-")[2], path.read_bytes()) for path in paths]


def checked(lesson: Lesson, library: Library) -> Lesson:
    """So that no step fails in front of a class."""
    for number in range(1, len(lesson.steps) + 1):
        with blaming(f"Step {number}"):
            for answer in (None, 0):
                at_step(State.of(FIRST_PRESET), Bookmark(lesson, number, answer), library)
    return lesson


def _step(given: object, shared: Mapping[str, str]) -> Step:
    step = _typed(given, _STEP, ("text",))
    choices = [str(choice)[:_LONGEST_TEXT] for choice in step.get("choices", ())]
    if step.keys() & {"question", "choices", "answer", "reveal", "then"}:
        _typed(step, _STEP, ("question", "choices", "answer", "reveal"))
        if not 1 <= step["answer"] <= len(choices) <= 9:
            raise InputError(f"It needs at most 9 choices, and an answer from 1 to their number, {len(choices)}.")
    before = {**shared, **_fields(step.get("set", {}))}
    asked = step.get("question", ""), choices, step.get("answer", 0), step.get("reveal", "")
    return Step(step["text"], before, before | _fields(step.get("then", {})), *asked, step.get("check", ()))


def _typed(given: object, kinds: Mapping[str, type], required: Sequence[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"It must be a table, not {quoted(given)}.")
    table = spelled_right(given, list(kinds))
    for key, value in table.items():
        if not isinstance(value, kinds[key]):
            raise InputError(f"{key} must be {_KINDS[kinds[key]]}, not {quoted(value)}.")
        if isinstance(value, str) and len(value) > _LONGEST_TEXT:
            raise InputError(f"{key} is longer than the limit of {_LONGEST_TEXT} characters.")
    if missing := [key for key in required if key not in table]:
        raise InputError(f"It has no {missing[0]}.")
    return table


def _fields(table: Mapping[str, Any]) -> dict[str, str]:
    fields = {}
    for key, value in table.items():
        if not isinstance(value, Mapping):
            fields[key] = _text(value)
        elif key == "sweep":
            fields[key] = "~".join(f"{name}:{_text(values)}" for name, values in value.items())
        else:  # TOML reads turbo.threshold as a table within a table
            fields |= {f"{key}.{name}": _text(inner) for name, inner in value.items()}
    return fields


def _text(value: object) -> str:
    return ",".join(map(str, value)) or "none" if isinstance(value, list) else str(value)
