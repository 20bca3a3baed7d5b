"""The list of lessons, and the card of one step."""

from collections.abc import Iterable
from html import escape

from grantfree_app.dashboard.parts.markup import button, upload
from grantfree_app.dashboard.state.actions import answer, open_lesson, turn_step
from grantfree_app.dashboard.state.lesson import Bookmark, Lesson


def contents(lessons: Iterable[Lesson]) -> str:
    cards = "".join(
        f'<button data-action="{open_lesson(lesson.name)}" title="Start this lesson">'
        f"<b>{number}. {escape(lesson.title)}</b><span>{escape(lesson.summary)}</span>"
        f'<small class="quiet">{len(lesson.steps)} steps</small></button>'
        for number, lesson in enumerate(lessons, start=1)
    )
    own = upload("lesson", "Open a lesson of your own", "A TOML file in the same format as these")
    return f'<div class="lessons">{cards}</div><p>{own}</p>'


def card(bookmark: Bookmark) -> str:
    lesson, number, step = bookmark.lesson, bookmark.number, bookmark.step
    heading = (
        f'<h3>{escape(lesson.title)}</h3><span class="gap"></span>'
        + button(turn_step(-1), "Back", "The step before", enabled=number > 1)
        + f"<span>Step {number} of {len(lesson.steps)}</span>"
        + button(turn_step(1), "Reveal" if bookmark.asking else "Next", "Go on", enabled=not bookmark.ended)
        + button(open_lesson(""), "All lessons", "Leave this lesson")
    )
    body = f"<p>{escape(step.text)}</p>"
    if step.question:
        choices = "".join(_choice(bookmark, place, text) for place, text in enumerate(step.choices, start=1))
        body += f'<div class="question"><b>{escape(step.question)}</b>{choices}</div>'
    if bookmark.answer is not None:
        verdict = {0: "", step.answer: "Yes. "}.get(bookmark.answer, "Not so. ")
        body += f'<p role="status"><b>{verdict}</b>{escape(step.reveal)}</p>'
    return f'<section class="lesson"><div class="bar">{heading}</div>{body}</section>'


def _choice(bookmark: Bookmark, place: int, text: str) -> str:
    if bookmark.asking:
        return button(answer(str(place)), text, "Predict this, and see")
    kind, sign = (
        ("right", "✓ ") if place == bookmark.step.answer else ("wrong", "✗ ") if place == bookmark.answer else ("", "")
    )
    return f'<span class="{kind}">{sign}{escape(text)}</span>'
