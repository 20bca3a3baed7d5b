"""`grantfree search`."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import click

from grantfree.base.errors import InputError, WorkerError, quoted
from grantfree.experiments.documents import with_files_from
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.plots.charts.required import in_words
from grantfree.plots.search_figure import SearchFigure
from grantfree.results.answers import SEARCH_FORMATS, SearchAnswer, SearchOutcome
from grantfree.results.report import describe
from grantfree.results.result import Row
from grantfree.running.search import Search, SearchPlan, usual_block_limit
from grantfree_app.commands.options import experiment_from, items, showing, swept_by
from grantfree_app.commands.output import Destination
from grantfree_app.commands.tables import aligned
from grantfree_app.commands.working import Means, ProgressBar


def search_target(
    experiment: str,
    *,
    over: str | None,
    between: str | None,
    max_blocks: str | None,
    sweeps: Sequence[str],
    **options: Any,
) -> None:
    means, choices = Means.taken_from(options), {name: options.pop(name) for name in ("metric", "target")}
    flags = {name: options.pop(name) for name in ("values", "receivers", "seed", "plugin", "lifting")}
    chosen = showing(experiment_from(experiment, **flags), **choices)
    chosen = chosen.with_stop({"max_blocks": max_blocks or usual_block_limit(chosen)})
    swept = with_files_from(swept_by(chosen.with_sweep({}), sweeps), Path.cwd())
    search = Search(_plan(chosen, swept, over, between))
    output = SearchOutput.checked(search.outcome(), **options)
    with means.runner() as runner:
        try:
            with ProgressBar() if sweeps else nullcontext(str) as progress:
                search.run(runner, partial(_tell, chosen), progress)
        except (KeyboardInterrupt, WorkerError) as stopped:
            if search.answered:
                output.write(search.outcome())
            raise stopped if isinstance(stopped, WorkerError) else click.Abort from None
    output.write(search.outcome())


def _plan(own: ExperimentPlan, swept: ExperimentPlan, over: str | None, between: str | None) -> SearchPlan:
    """The experiment's `own` sweep says what to search for and, if one answer is wanted, where."""
    if not (over := over or next((name for name in own.sweep if name not in swept.sweep), None)):
        raise InputError("Name the parameter to search with --for.")
    if between is not None:
        if len(ends := items(between)) != 2:
            raise InputError(f"--between takes LOW,HIGH, not {quoted(between)}.")
        return SearchPlan.of(swept, over, ends)
    values = () if swept.sweep else own.sweep.get(own.lookup(over)[0], ())
    return SearchPlan.of(swept, over, (min(values), max(values)) if len(values) > 1 else None)


def _tell(experiment: ExperimentPlan, row: Row) -> None:
    where = ", ".join(f"{name} {value}" for name, value in reversed([*row.point.items()]))
    found = describe(experiment.metric, row.tally.interval(experiment.metric))
    click.echo(f"{row.receiver}, {where}: {found} in {row.tally.blocks:,} blocks", err=True)


@dataclass(frozen=True)
class SearchOutput:
    destination: Destination
    figure: SearchFigure

    @classmethod
    def checked(cls, outcome: SearchOutcome, **flags: Any) -> Self:
        if flags["form"] == "mat" or str(flags["out"]).lower().endswith(".mat"):
            raise InputError("A search is saved as a table, CSV or JSON.")
        destination = Destination.checked(SEARCH_FORMATS, **flags)
        figure = SearchFigure.of(outcome, *destination.overlays) if destination.plot else SearchFigure()
        if destination.look.legend:
            destination.look.arranged(figure.picture(outcome).entries)
        return cls(destination, figure)

    def write(self, outcome: SearchOutcome) -> None:
        for message in outcome.tried().failures():
            click.echo(message, err=True)
        form = self.destination.form
        self.destination.write(_table(outcome).encode() if form == "table" else SEARCH_FORMATS[form](outcome))
        if self.destination.plot:
            self.destination.draw(self.figure.picture(outcome))


def _table(outcome: SearchOutcome) -> str:
    experiment = outcome.experiment
    question = f"{outcome.parameter} at {experiment.metric.name} {experiment.show.target:g}"
    head = [
        *experiment.sweep,
        "receiver",
        question + " [95 %]" * bool(outcome.along),
        "surely meets it",
        "surely fails",
    ]
    return aligned([head, *map(_line, outcome.answers)])


def _line(answer: SearchAnswer) -> list[object]:
    estimate = "outside the range" if answer.estimate is None else f"{answer.estimate:.4g}"
    ends = ("nowhere" if end is None else end for end in (answer.meets, answer.fails))
    return [*answer.point.values(), answer.receiver, in_words(answer) if answer.point else estimate, *ends]
