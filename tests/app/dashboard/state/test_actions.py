from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from grantfree.base.errors import InputError
from grantfree_app.dashboard.state import actions
from grantfree_app.dashboard.state.action import Action, perform
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.state import FIRST_PRESET, State
from grantfree_app.dashboard.state.store import StateStore

ACTIONS = [each for each in vars(actions).values() if isinstance(each, Action)]


def new_store(preset=FIRST_PRESET):
    return StateStore(State.of(preset), Library())


@given(st.text(max_size=20))
def test_an_argument_arrives_as_it_was_written(title):
    store = new_store()
    perform([store], actions.set_field("title", title))
    assert store.state.experiment.title == title
    perform([store], actions.set_field.with_input("description"), title)
    assert store.state.experiment.description == title


@pytest.mark.parametrize("text", ["", "nothing", "block", "block:2", "block:1:1", "dialog:<b>", "slide:no_such:1"])
def test_what_does_not_fit_a_declaration_is_refused(text):
    store = new_store()
    with pytest.raises(InputError):
        perform([store], text)
    assert (store.state, store.dialog) == (State.of(FIRST_PRESET), "")


@given(st.sampled_from(ACTIONS), st.lists(st.sampled_from(["1", "", "users", "turbo"]) | st.text(), max_size=3))
def test_any_arguments_leave_a_state_that_can_be_run(action, arguments):
    store = new_store()
    with suppress(InputError):
        perform([store], action.with_input(*arguments))
    assert store.state.followed.setup()


def test_a_control_cannot_name_a_file_on_the_server():
    store = new_store("link/ldpc")
    perform([store], actions.set_parameter("code", "README.md"))
    assert (store.state, store.message) == (State.of("link/ldpc"), "")
