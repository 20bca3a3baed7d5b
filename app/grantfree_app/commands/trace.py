"""`grantfree trace`."""

from typing import Any

import click

from grantfree.results.report import block_value, number_text, to_json, trace_document
from grantfree.running.jobs import run_trace
from grantfree.simulation.trace import BLOCK, Trace
from grantfree_app.commands.options import experiment_from
from grantfree_app.commands.tables import aligned


def trace_block(experiment: str, *, block: str, form: str | None, **flags: Any) -> None:
    chosen = experiment_from(experiment, **flags).with_sweep({})
    chosen.check()
    index = int(BLOCK.parse("block", block))
    traces = [run_trace(case, index, None if form == "json" else (), backdrops=True) for case in chosen.cases()]
    for failed in (each for each in traces if each.failure):
        click.echo(f"{failed.case.receiver} failed on block {index}:\n{failed.failure}", err=True)
    if form == "json":
        click.echo(to_json(trace_document(chosen, traces)))
    else:
        head = ["receiver", "iteration", *(metric.name for metric in chosen.system.metrics)]
        click.echo(aligned([head, *(_line(each, i) for each in traces for i in range(each.iterations))]), nl=False)


def _line(trace: Trace, index: int) -> list[object]:
    values = (
        number_text(metric, block_value(metric, trace, index) if metric in trace.case.metrics else None)
        for metric in trace.case.system.metrics
    )
    return [trace.case.receiver, index + 1, *values]
