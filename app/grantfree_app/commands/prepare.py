"""`grantfree prepare`."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from grantfree.base.errors import InputError
from grantfree.experiments.case import Case
from grantfree.experiments.documents import opens_at
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.model.parameters import one_of
from grantfree.running.jobs import run_trace
from grantfree.running.runner import Runner
from grantfree.systems import system_names
from grantfree_app.commands.options import load_plugins
from grantfree_app.commands.serve import library_with
from grantfree_app.commands.working import Means, ProgressBar
from grantfree_app.dashboard.state.lesson import Bookmark
from grantfree_app.dashboard.state.links import at_step
from grantfree_app.dashboard.state.state import FIRST_PRESET, State


def prepare(names: Sequence[str], *, plugin: Sequence[Path], **options: Any) -> None:
    """What is compiled or stored already is not done again, so an interrupted run resumes."""
    load_plugins(plugin)
    means, wanted = Means.taken_from(options), {name: states_of(name) for name in names or system_names()}
    with means.runner() as runner:
        for name, states in wanted.items():
            click.echo(f"{name}: compiling", err=True)
            _compile(runner, states, everyone=name in system_names())
            if means.store:
                click.echo(f"{name}: simulating", err=True)
                with ProgressBar() as progress:
                    results = runner.run_all([part for state in states for part in _parts(state.experiment)], progress)
                for message in dict.fromkeys(message for result in results for message in result.failures()):
                    click.echo(message, err=True)
            click.echo(f"{name} is ready.")


def states_of(name: str) -> list[State]:
    """A system stands for the preset that it opens at, and a lesson, by name or file, for each of its steps."""
    if "/" in name and not name.lower().endswith(".toml"):
        return [State.of(name)]
    if name.lower().endswith(".toml"):
        library, name = library_with([Path(name)]), Path(name).stem
    else:
        library = library_with([])
        if (name := one_of(name, [*system_names(), *library.lessons], "system or lesson")) in system_names():
            return [State.of(opens_at(name))]
    lesson = library.lesson(name)
    steps = (Bookmark(lesson, number + 1, answer) for number in range(len(lesson.steps)) for answer in (None, 0))
    return [at_step(State.of(FIRST_PRESET), step, library) for step in steps]


def _compile(runner: Runner, states: Sequence[State], *, everyone: bool) -> None:
    """By tracing a block through every view, with the chosen receivers or with all of the system's that can run."""
    cases: dict[Case, None] = {}
    for state in states:
        for name in (
            [each.name for each in state.experiment.system.receivers] if everyone else state.experiment.receivers
        ):
            with suppress(InputError):
                state.case(name).setup()
                cases[state.case(name)] = None
    with ProgressBar() as progress:
        for done, case in enumerate(cases):  # in turn, or several workers would compile the same
            progress(done / len(cases))
            runner.call_all([(partial(run_trace, backdrops=True), case, 0)])
        progress(1)


def _parts(experiment: ExperimentPlan) -> Iterator[ExperimentPlan]:
    """What the page simulates: the sliders' own position, and the sweep without its impossible points."""
    yield replace(experiment, sweep={})
    try:
        experiment.check()
    except InputError:
        for point in experiment.points():
            with suppress(InputError):
                (alone := experiment.with_sweep({name: [value] for name, value in point.items()})).check()
                yield alone
    else:
        yield experiment
