"""`grantfree serve` and `grantfree handout`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from grantfree.base.errors import InputError
from grantfree.base.files import blaming, read_bytes, require_writable, write_bytes
from grantfree.base.limits import limit_memory
from grantfree.experiments.documents import LARGEST_EXPERIMENT
from grantfree.running.runner import facilities
from grantfree_app.commands.options import load_plugins
from grantfree_app.commands.working import Means, warn
from grantfree_app.dashboard.lab import Lab
from grantfree_app.dashboard.lessons import Lesson, parse_lesson
from grantfree_app.dashboard.links import checked, read_link
from grantfree_app.dashboard.questions import trace_questions
from grantfree_app.dashboard.shelf import Shelf

# What one visitor's settings may ask of a worker.
_WORKER_BYTES = 1e9
_TASK_SECONDS = 120
_SPARE_WORKERS = 2


def serve(*, plugin: Sequence[Path], lessons: Sequence[Path], **options: Any) -> None:
    limit_memory(_WORKER_BYTES)
    load_plugins(plugin)
    shelf, means = Shelf(map(_lesson_at, lessons)), vars(Means.taken_from(options))
    with facilities(**means, warn=warn, spare=_SPARE_WORKERS, patience=_TASK_SECONDS) as (scheduler, store):
        [first] = trace_questions(read_link({}, shelf)[0]).values()
        for _ in range(scheduler.workers.capacity):  # the workers start and compile while Panel is imported
            scheduler.workers.submit(first.function, *first.arguments)
        from grantfree_app.dashboard import server

        with Lab(scheduler, shelf, store) as lab:
            server.serve(lab, **options)


def write_handout(source: str, *, out: Path, plugin: Sequence[Path], **options: Any) -> None:
    """`source` is a lesson's name or file, a preset, or a link."""
    from grantfree_app.dashboard.handout import handout

    load_plugins(plugin)
    require_writable(out)
    is_file = source.lower().endswith(".toml")
    shelf = Shelf([_lesson_at(Path(source))] if is_file else [])
    if is_file:
        query = {"lesson": Path(source).stem}
    elif "=" in source:
        query = dict(parse_qsl(source.rpartition("?")[2]))
    else:
        query = {"preset" if "/" in source else "lesson": source}
    state, problems = read_link(query, shelf)
    if problems:
        raise InputError(" ".join(problems))
    with Means.taken_from(options).runner() as runner:
        write_bytes(out, handout(state, runner, shelf))


def _lesson_at(path: Path) -> Lesson:
    content = read_bytes(path, "lesson", LARGEST_EXPERIMENT)
    with blaming(path):
        return checked(parse_lesson(path.stem, content), Shelf())
