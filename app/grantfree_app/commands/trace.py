"""`grantfree trace` and `grantfree arrays`: the inside of blocks."""

from pathlib import Path
from typing import Any

import click

from grantfree.base.files import require_writable, write_bytes
from grantfree.plots.export import format_of
from grantfree.results.report import block_value, heading, number_text, to_json, trace_document
from grantfree.running.jobs import run_trace
from grantfree.simulation.batch import BATCH_FORMATS, batch, batch_file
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


def save_arrays(experiment: str, *, blocks: str, first: str, out: Path, **flags: Any) -> None:
    chosen, form = experiment_from(experiment, **flags).with_sweep({}), format_of(out, BATCH_FORMATS)
    require_writable(out)
    arrays = batch(chosen.cases()[0], blocks, first)
    write_bytes(out, batch_file(arrays, form, to_json(heading(chosen) | {"first_block": first})))
    click.echo(aligned([(name, each.dtype, list(each.shape)) for name, each in arrays.items()]), nl=False)


def _line(trace: Trace, index: int) -> list[object]:
    values = (
        number_text(metric, block_value(metric, trace, index) if metric in trace.case.metrics else None)
        for metric in trace.case.system.metrics
    )
    return [trace.case.receiver, index + 1, *values]
