from dataclasses import replace

import pytest

from grantfree.base.errors import InputError
from grantfree.claims.quantity import Quantity
from grantfree.systems import system_names
from grantfree_app.dashboard.state.lesson import Bookmark
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.links import at_step, write_link
from grantfree_app.dashboard.state.state import FIRST_PRESET, State
from grantfree_app.dashboard.teaching.lessons import built_in_lessons, checked, parse_lesson
from tests.support import InProcess, opened, value_of

LIBRARY = Library(built_in_lessons())
STEPS = [Bookmark(lesson, n + 1, 0) for lesson in LIBRARY.lessons.values() for n in range(len(lesson.steps))]
every_step = pytest.mark.parametrize(
    "bookmark", STEPS, ids=lambda bookmark: f"{bookmark.lesson.name}-{bookmark.number}"
)
MINE = 'title = "Mine"\npreset = "link/ldpc"\n[[step]]\ntext = "Look."\n'


def state_at(bookmark):
    return at_step(State.of(FIRST_PRESET), bookmark, LIBRARY)


def test_the_lessons_cover_every_paper_and_check_every_answer():
    assert len(LIBRARY.lessons) >= 8
    assert {state_at(bookmark).experiment.system_name for bookmark in STEPS} == set(system_names()) - {"link"}
    assert all(bookmark.step.checks for bookmark in STEPS if bookmark.step.question)


@every_step
def test_what_a_step_asserts_is_so(bookmark):
    experiment, runner = state_at(bookmark).experiment, InProcess()
    assert runner.run(experiment.with_sweep({}).with_blocks(1)).failures() == []
    for check in bookmark.step.checks:
        low, high = check["within"]
        quantity = Quantity.of(experiment, {key: value for key, value in check.items() if key != "within"})
        found = value_of(quantity, runner)
        assert low <= (found.low if found.value is None else found.value) <= high, (check, found)


@every_step
def test_a_link_opens_a_step_before_and_after_its_answer(bookmark):
    for each in (replace(bookmark, answer=None), bookmark):
        state = state_at(each)
        again, problems = opened(write_link(state), LIBRARY)
        assert (problems, write_link(again), again.experiment.cases()) == (
            [],
            write_link(state),
            state.experiment.cases(),
        )
    assert opened(f"lesson={bookmark.lesson.name}&step={bookmark.number}&answer=0", LIBRARY) == (state, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MINE.replace("title", "titel"), "Did you mean 'title'"),
        (MINE + "set = { ebn0_db = 99 }", "Step 1: ebn0_db must be a number from -20 to 80"),
        (MINE + 'set = { plots = ["curv"] }', "Did you mean 'curve'"),
        (MINE + 'set = { code = "README.md" }', "built in or uploaded"),
        (MINE + 'question = "Why?"', "Step 1: It has no choices"),
        (MINE + 'question = "?"\nchoices = ["a"]\nanswer = 2\nreveal = "!"', "an answer from 1"),
    ],
)
def test_a_lecturers_own_lesson_is_checked_when_it_is_opened(text, cause):
    assert checked(parse_lesson("mine", MINE.encode()), LIBRARY).title == "Mine"
    with pytest.raises(InputError, match=cause):
        checked(parse_lesson("mine", text.encode()), LIBRARY)
