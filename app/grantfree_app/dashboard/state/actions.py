"""The actions that need nothing but the state. Those that need results are in work/actions.py."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from grantfree.base.errors import InputError, quoted
from grantfree.formats.curves import CurveFile
from grantfree.plots.drawing.look import LookOptions
from grantfree_app.dashboard.state.action import action
from grantfree_app.dashboard.state.lesson import Bookmark
from grantfree_app.dashboard.state.links import at_step, read_field
from grantfree_app.dashboard.state.state import Overlay, State
from grantfree_app.dashboard.state.store import StateStore

Direction = Literal[-1, 1]


@action("set")
def set_field(store: StateStore, key: str, text: str) -> None:
    """Any field of a link."""

    def change(state: State) -> State:
        changed = read_field(state, key, text, store.library)
        return changed.with_experiment(changed.experiment)

    store.next_frame = None
    store.apply(change)


@action("slide")
def set_parameter(store: StateStore, name: str, text: str) -> None:
    spec = store.state.experiment.lookup(name)[1]
    if spec.kind != "code" or text in spec.choices:  # text from the browser must never name a file
        store.apply(lambda state: state.with_values({name: text}))


@action("tab")
def open_tab(store: StateStore, name: str) -> None:
    store.apply(lambda state: read_field(replace(state.free(), enlarged=""), "tab", name, store.library))


@action("preset")
def open_preset(store: StateStore, name: str) -> None:
    store.apply(lambda state: state.with_preset(name))


@action("receiver")
def toggle_receiver(store: StateStore, name: str) -> None:
    chosen = store.state.experiment.receivers
    names = [each for each in chosen if each != name] if name in chosen else [*chosen, name]
    store.apply(lambda state: state.with_experiment(state.experiment.with_receivers(names)))


@action("sweep")
def sweep_first(store: StateStore, name: str) -> None:
    store.apply(lambda state: state.with_swept(name, *list(state.experiment.sweep)[1:]))


@action("second")
def sweep_second(store: StateStore, name: str) -> None:
    store.apply(lambda state: state.with_swept(next(iter(state.experiment.sweep)), name))


@action("block")
def step_block(store: StateStore, by: Direction) -> None:
    store.set(block=max(store.state.block + by, 0), user=None)


@action("undo")
def undo(store: StateStore) -> None:
    store.undo()


@action("reset")
def reset(store: StateStore) -> None:
    store.pinned, now = None, store.state
    if now.bookmark:
        _go_to(store, now.bookmark)
    else:
        store.apply(lambda _: replace(now.with_preset(now.preset), tab=now.tab, controls=now.controls, plots=now.plots))


@action("presenter")
def toggle_presenter(store: StateStore) -> None:
    store.set(presenter=not store.state.presenter)


@action("pause")
def toggle_pause(store: StateStore) -> None:
    store.set(paused=not store.state.paused)


@action("dialog")
def open_dialog(store: StateStore, name: Literal["open", "share", "export", ""]) -> None:
    store.dialog = name
    store.say("")


@action("section")
def toggle_section(store: StateStore, name: str) -> None:
    store.open_sections ^= {name}
    store.say("")


@action("type")
def type_into(store: StateStore, name: str, text: str) -> None:
    """It is read when a file is opened or saved."""
    if name not in (*LookOptions.__annotations__, "lifting"):
        raise InputError(f"The page has no field {quoted(name)}.")
    store.typed[name] = text.strip()[:2000]


@action("by")
def choose_key(store: StateStore, key: str, column: str) -> None:
    _change_overlay(store, key, lambda file: file.choosing(file.chosen, column))


@action("column")
def choose_column(store: StateStore, key: str, axis: Literal[0, 1], column: str) -> None:
    def choose(file: CurveFile) -> CurveFile:
        chosen = list(file.chosen or ("1", "2"))
        chosen[axis : axis + 1] = [column]
        return file.choosing(chosen if column else (), file.by)

    _change_overlay(store, key, choose)


def _change_overlay(store: StateStore, key: str, change: Callable[[CurveFile], CurveFile]) -> None:
    now = store.state.overlays
    store.set(overlays=tuple(Overlay(key, change(each.file)) if each.key == key else each for each in now))


@action("remove")
def remove_overlay(store: StateStore, key: str) -> None:
    store.set(overlays=tuple(each for each in store.state.overlays if each.key != key))


@action("lesson")
def open_lesson(store: StateStore, name: str) -> None:
    """No name leaves the lesson."""
    _go_to(store, Bookmark(store.library.lesson(name))) if name else store.apply(State.free)


@action("step")
def turn_step(store: StateStore, by: Direction) -> None:
    if bookmark := store.state.bookmark:
        _go_to(store, bookmark.turned(by))


@action("answer")
def answer(store: StateStore, choice: str) -> None:
    if bookmark := store.state.bookmark:
        _go_to(store, bookmark.answered(choice))


def _go_to(store: StateStore, bookmark: Bookmark) -> None:
    store.apply(lambda state: at_step(state, bookmark, store.library))
