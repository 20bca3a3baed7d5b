"""The actions that depend on what has been computed."""

import time

from grantfree.statistics.paired import next_telling_block
from grantfree_app.dashboard.state.action import ActionText, action
from grantfree_app.dashboard.state.actions import Direction, set_field, step_block, turn_step
from grantfree_app.dashboard.state.store import StateStore
from grantfree_app.dashboard.work.tab import TabWork

_FRAME_SECONDS = 0.8
_SIDEWAYS: dict[str, Direction] = {"ArrowLeft": -1, "ArrowRight": 1, "PageUp": -1, "PageDown": 1}


def action_of_key(key: str, store: StateStore) -> ActionText | None:
    """In a lesson, a presenter's remote turns the steps. Elsewhere it steps through the iterations."""
    state = store.state
    if key == "Escape" and not store.dialog:
        return set_field("enlarged" if state.enlarged else "user", "")
    if key in _SIDEWAYS and (state.presenter or state.bookmark or key.startswith("Arrow")):
        turns = state.bookmark and (state.presenter or key.startswith("Page"))
        return turn_step(_SIDEWAYS[key]) if turns else step_iteration(_SIDEWAYS[key])
    if key in ("ArrowUp", "ArrowDown") and state.presenter:
        return step_block(1 if key == "ArrowDown" else -1)
    return None


@action("iteration")
def step_iteration(work: TabWork, by: Direction) -> None:
    work.store.next_frame = None
    _step(work, by)


@action("play")
def toggle_play(work: TabWork) -> None:
    store, iteration = work.store, work.store.state.iteration
    store.next_frame = None if store.next_frame else time.monotonic() + _FRAME_SECONDS
    at_the_end = (iteration or work.iterations) >= work.iterations
    store.set(iteration=1 if store.next_frame and at_the_end else iteration)


def play_next_frame(work: TabWork) -> None:
    last = work.iterations
    ending = (work.store.state.iteration or last) + 1 >= last
    work.store.next_frame = None if ending else time.monotonic() + min(_FRAME_SECONDS, 6 / last)
    _step(work, 1)


def _step(work: TabWork, by: int) -> None:
    last = work.iterations
    to = max(min(work.store.state.iteration or last, last) + by, 1)
    work.store.set(iteration=to if to < last else None)


@action("pin")
def toggle_pin(work: TabWork) -> None:
    work.store.pinned = None if work.store.pinned else work.result()
    work.store.say("")


@action("find")
def find_failure(work: TabWork) -> None:
    state, study = work.store.state, work.study
    tallies = {row.receiver: row.tally for row in study.focus_rows()} if study else {}
    failing, other = tallies.get(state.followed.receiver), tallies.get(state.beside)
    block = next_telling_block(failing, other, state.block) if failing else None
    if block is None:
        work.store.say(f"There is no such block among the {failing.blocks if failing else 0:,} simulated so far.")
    else:
        work.store.set(block=block, iteration=None, user=None)
