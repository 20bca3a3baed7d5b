"""`grantfree serve` and `grantfree handout`."""

import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

import click

from grantfree.base.errors import InputError
from grantfree.base.files import blaming, read_bytes, require_writable, write_bytes
from grantfree.base.limits import limit_memory
from grantfree.experiments.documents import LARGEST_EXPERIMENT
from grantfree.running.runner import facilities
from grantfree_app.commands.options import load_plugins
from grantfree_app.commands.working import Means, warn
from grantfree_app.dashboard.state.lesson import Lesson
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.links import read_link
from grantfree_app.dashboard.teaching.lessons import built_in_lessons, checked, parse_lesson
from grantfree_app.dashboard.work.calls import trace_calls
from grantfree_app.dashboard.work.shared import SharedWork

# What one visitor's settings may ask of a worker.
_WORKER_BYTES = 1e9
_TASK_SECONDS = 120
_SPARE_WORKERS = 2


def serve(*, plugin: Sequence[Path], lessons: Sequence[Path], no_browser: bool, **options: Any) -> None:
    def announce(address: str) -> None:
        click.echo(f"grantfree is at {address} (Ctrl-C stops it)", err=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    limit_memory(_WORKER_BYTES)
    load_plugins(plugin)
    serve_library(library_with(lessons), Means.taken_from(options), announce=announce, **options)


def serve_library(library: Library, means: Means, **options: Any) -> None:
    with facilities(**vars(means), warn=warn, spare=_SPARE_WORKERS, patience=_TASK_SECONDS) as (scheduler, store):
        [first] = trace_calls(read_link({}, library)[0]).values()
        for _ in range(scheduler.workers.capacity):  # the workers start and compile while Panel is imported
            scheduler.workers.submit(first.function, *first.arguments)
        from grantfree_app.dashboard import server

        with SharedWork(scheduler, library, store) as shared:
            server.serve(shared, **options)


def write_handout(source: str, *, out: Path, plugin: Sequence[Path], **options: Any) -> None:
    """`source` is a lesson's name or file, a preset, or a link."""
    from grantfree_app.dashboard.teaching.handout import handout

    load_plugins(plugin)
    require_writable(out)
    is_file = source.lower().endswith(".toml")
    library = library_with([Path(source)] if is_file else [])
    if is_file:
        query = {"lesson": Path(source).stem}
    elif "=" in source:
        query = dict(parse_qsl(source.rpartition("?")[2]))
    else:
        query = {"preset" if "/" in source else "lesson": source}
    state, problems = read_link(query, library)
    if problems:
        raise InputError(" ".join(problems))
    with Means.taken_from(options).runner() as runner:
        write_bytes(out, handout(state, runner, library))


def library_with(own: Sequence[Path]) -> Library:
    return Library([*built_in_lessons(), *map(_lesson_at, own)])


def _lesson_at(path: Path) -> Lesson:
    content = read_bytes(path, "lesson", LARGEST_EXPERIMENT)
    with blaming(path):
        return checked(parse_lesson(path.stem, content), Library())
