"""What the buttons and the keys do. An action is text from the browser, such as `block:1`."""

import time
from dataclasses import replace

from grantfree.results.result import ResultSet
from grantfree.statistics.paired import next_telling_block
from grantfree_app.dashboard.board import Board
from grantfree_app.dashboard.feed import Feed
from grantfree_app.dashboard.files import Files
from grantfree_app.dashboard.links import at_step, read_field
from grantfree_app.dashboard.shelf import Shelf
from grantfree_app.dashboard.state import Overlay, Reading, State, Store

_FRAME_SECONDS = 0.8
_STEPS = {"ArrowLeft": -1, "ArrowRight": 1, "PageUp": -1, "PageDown": 1}


class Actions:
    def __init__(self, store: Store, shelf: Shelf, feed: Feed, board: Board, files: Files) -> None:
        self._store, self._shelf, self._feed, self._board, self._files = store, shelf, feed, board, files
        self.next_frame: float | None = None
        """When the next iteration is due, while they play."""

    @property
    def iterations(self) -> int:
        return max((each.iterations for each in self._board.traces()), default=0)

    def press(self, key: str) -> None:
        """In a lesson, a presenter's remote turns the steps. Elsewhere it steps through the iterations."""
        state = self._store.state
        if key == "Escape" and not self._store.dialog:
            self._store.set(enlarged="", user=state.user if state.enlarged else None)
        elif key in _STEPS and (state.presenter or state.reading or key.startswith("Arrow")):
            turns = state.reading and (state.presenter or key.startswith("Page"))
            self.do(f"{'step' if turns else 'iteration'}:{_STEPS[key]}")
        elif key in ("ArrowUp", "ArrowDown") and state.presenter:
            self.do("block:1" if key == "ArrowDown" else "block:-1")

    def do(self, action: str) -> None:
        store, state = self._store, self._store.state
        match action.split(":"):
            case ["tab", name]:
                store.apply(lambda state: self._set(replace(state.free(), enlarged=""), "tab", name))
            case ["preset", name]:
                store.apply(lambda state: state.with_preset(name))
            case ["set", key, text]:
                self.next_frame = None
                store.apply(lambda state: self._set(state, key, text))
            case ["slide", name, text]:
                store.apply(lambda state: state.with_slider_at(name, text))
            case ["sweep", name]:
                store.apply(lambda state: state.with_swept(name, *list(state.experiment.sweep)[1:]))
            case ["second", name]:
                store.apply(lambda state: state.with_swept(next(iter(state.experiment.sweep)), name))
            case ["block", "-1" | "1" as step]:
                store.set(block=max(state.block + int(step), 0), user=None)
            case ["iteration", "-1" | "1" as step]:
                self.next_frame = None
                self._step(int(step))
            case ["play"]:
                self.next_frame = None if self.next_frame else time.monotonic() + _FRAME_SECONDS
                at_the_end = (state.iteration or self.iterations) >= self.iterations
                store.set(iteration=1 if self.next_frame and at_the_end else state.iteration)
            case ["find"]:
                self._find_failure()
            case ["pin"]:
                self._board.pinned = None if self._board.pinned else self._result()
                store.say("")
            case ["undo"]:
                store.undo()
            case ["reset"]:
                store.apply(self._reset)
            case ["presenter"]:
                store.set(presenter=not state.presenter)
            case ["pause"]:
                store.set(paused=not state.paused)
            case ["dialog", name]:
                store.dialog = name
                store.say("")
            case ["save", form, *plot]:
                self._files.save(self._result(), form, *plot[:1])
            case ["column", key, "0" | "1" as axis, column]:
                store.set(overlays=tuple(_choose(each, key, int(axis), column) for each in state.overlays))
            case ["remove", key]:
                store.set(overlays=tuple(each for each in state.overlays if each.key != key))
            case ["lesson", name]:
                store.apply(lambda state: self._read(Reading(self._shelf.lesson(name))) if name else state.free())
            case ["step", "-1" | "1" as step] if reading := state.reading:
                turned = reading.turned(int(step))
                store.apply(lambda _: self._read(turned))
            case ["answer", "1" | "2" | "3" | "4" | "5" | "6" | "7" | "8" | "9" as choice] if reading := state.reading:
                store.apply(lambda _: self._read(replace(reading, answer=int(choice))))

    def _set(self, state: State, key: str, text: str) -> State:
        changed = read_field(state, key, text, self._shelf)
        return changed.with_experiment(changed.experiment)

    def _read(self, reading: Reading) -> State:
        return at_step(self._store.state, reading, self._shelf)

    def _reset(self, state: State) -> State:
        self._board.pinned = None
        if state.reading:
            return self._read(state.reading)
        return replace(state.with_preset(state.preset), tab=state.tab, controls=state.controls, plots=state.plots)

    def _result(self) -> ResultSet:
        study = self._feed.study
        return study.result() if study else ResultSet(self._store.state.experiment, [])

    def _step(self, by: int) -> None:
        last = self.iterations
        to = max(min(self._store.state.iteration or last, last) + by, 1)
        self._store.set(iteration=to if to < last else None)

    def play_next_frame(self) -> None:
        last = self.iterations
        ending = (self._store.state.iteration or last) + 1 >= last
        self.next_frame = None if ending else time.monotonic() + min(_FRAME_SECONDS, 6 / last)
        self._step(1)

    def _find_failure(self) -> None:
        state, study = self._store.state, self._feed.study
        tallies = {row.receiver: row.tally for row in study.focus_rows()} if study else {}
        failing, other = tallies.get(state.followed.receiver), tallies.get(state.beside)
        block = next_telling_block(failing, other, state.block) if failing else None
        if block is None:
            self._store.say(f"There is no such block among the {failing.blocks if failing else 0:,} simulated so far.")
        else:
            self._store.set(block=block, iteration=None, user=None)


def _choose(overlay: Overlay, key: str, axis: int, column: str) -> Overlay:
    if overlay.key != key:
        return overlay
    chosen = list(overlay.file.chosen or ("1", "2"))
    chosen[axis : axis + 1] = [column]
    return Overlay(overlay.key, overlay.file.choosing(chosen if column else ()))
