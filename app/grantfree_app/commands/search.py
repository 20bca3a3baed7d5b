"""`grantfree search`."""

from dataclasses import asdict
from typing import Any

import click

from grantfree.base.errors import InputError, quoted
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.results.files import result_document
from grantfree.results.report import describe, to_json
from grantfree.results.result import Row
from grantfree.running.search import SearchAnswer, search
from grantfree_app.commands.options import experiment_from, items, showing
from grantfree_app.commands.tables import aligned
from grantfree_app.commands.working import Means

_BLOCKS_A_TARGET = 200  # over the target: enough to tell a rate some 30 % away from it, if blocks fail as one


def search_target(
    experiment: str, *, over: str | None, between: str | None, max_blocks: str | None, form: str | None, **options: Any
) -> None:
    means, choices = Means.taken_from(options), {name: options.pop(name) for name in ("metric", "target")}
    chosen = showing(experiment_from(experiment, **options), **choices)
    if not (over or chosen.sweep):
        raise InputError("Name the parameter to search with --for.")
    name = chosen.lookup(over or next(iter(chosen.sweep)))[0]
    ends = _ends(chosen, name, between)
    chosen = chosen.with_stop({"max_blocks": max_blocks or min(round(_BLOCKS_A_TARGET / chosen.show.target), 10**9)})

    def tell(row: Row) -> None:
        found = describe(chosen.metric, row.tally.interval(chosen.metric))
        click.echo(f"{row.receiver}, {name} {row.point[name]}: {found} in {row.tally.blocks:,} blocks", err=True)

    with means.runner() as runner:
        answers, result = search(runner, chosen, name, ends, tell)
    for message in result.failures():
        click.echo(message, err=True)
    if form == "json":
        question = {"parameter": name, "metric": chosen.metric.name, "target": chosen.show.target}
        click.echo(to_json(question | {"answers": [asdict(answer) for answer in answers]} | result_document(result)))
    else:
        head = ["receiver", f"{name} at {chosen.metric.name} {chosen.show.target:g}", "surely meets it", "surely fails"]
        click.echo(aligned([head, *map(_line, answers)]), nl=False)


def _ends(experiment: ExperimentPlan, name: str, between: str | None) -> tuple[object, object]:
    """By default those of the experiment's sweep, or of the slider."""
    if between is not None:
        if len(given := items(between)) != 2:
            raise InputError(f"--between takes LOW,HIGH, not {quoted(between)}.")
        return given[0], given[1]
    if len(swept := experiment.sweep.get(name, ())) > 1:
        return min(swept), max(swept)
    spec = experiment.lookup(name)[1]
    return spec.slider[0], min(spec.slider[1], experiment.value(spec.at_most)) if spec.at_most else spec.slider[1]


def _line(answer: SearchAnswer) -> list[object]:
    estimate = "outside the range" if answer.estimate is None else f"{answer.estimate:.4g}"
    return [answer.receiver, estimate, *("nowhere" if end is None else end for end in (answer.meets, answer.fails))]
