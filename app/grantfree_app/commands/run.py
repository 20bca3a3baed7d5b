"""`grantfree run`."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn, TimeRemainingColumn

from grantfree.base.errors import InputError
from grantfree.study.report import describe, result_csv, result_json
from grantfree.study.result import Result
from grantfree.study.run import Interrupted, run
from grantfree.study.scheduler import WorkerError
from grantfree_app.commands.options import experiment_from
from grantfree_app.commands.tables import aligned


def run_experiment(
    experiment: str, *, blocks: str | None, workers: int | None, form: str | None, out: Path | None, **flags: Any
) -> None:
    chosen = experiment_from(experiment, **flags)
    if blocks is not None:
        chosen = chosen.with_blocks(blocks)
    chosen.check()
    if out:
        _check_writable(out)
    form = form or (out.suffix[1:].lower() if out and out.suffix.lower() in (".csv", ".json") else "table")
    try:
        with _progress_bar() as progress:
            result = run(chosen, workers=workers, progress=progress)
    except Interrupted as interrupted:
        _write(interrupted.result, form, out)
        raise click.Abort from None
    except WorkerError as error:
        raise click.ClickException(str(error)) from None
    _write(result, form, out)


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "elapsed,", TimeRemainingColumn(), "left")
    bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)
    task = bar.add_task("", total=1)

    def update(done: float) -> None:
        bar.update(task, completed=done)
        bar.start()  # only now, so that a refusal is not preceded by an empty bar

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def _check_writable(path: Path) -> None:
    """Before the run, so that hours of work are not spent on a typing mistake."""
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: it must be a file in a folder that exists and can be written.")


def _write(result: Result, form: str, out: Path | None) -> None:
    text = {"table": _table, "csv": result_csv, "json": result_json}[form](result)
    for receiver, failure in {row.receiver: row.tally.failure for row in result.rows if row.tally.failure}.items():
        click.echo(f"{receiver} failed on some blocks, which count as lost. For example:\n{failure}", err=True)
    if out is None:
        click.echo(text, nl=False)
        return
    try:
        out.write_text(text, encoding="utf-8")
    except OSError as error:
        click.echo(text, nl=False)
        raise InputError(f"Cannot write {out}: {error.strerror}. The results went to standard output.") from None


def _table(result: Result) -> str:
    experiment = result.experiment
    metrics = experiment.system.metrics
    heads = (f"{metric.name} [95 %]" if metric == experiment.metric else metric.name for metric in metrics)
    lines: list[list[object]] = [[*experiment.sweep, "receiver", *heads, "blocks", "failed", "ms/block", "stopped by"]]
    for row in result.rows:
        tally, seconds = row.tally, row.tally.seconds_per_block()
        values = (
            describe(metric, tally.interval(metric), limits=metric == experiment.metric)
            if metric in tally.metrics
            else "–"
            for metric in metrics
        )
        time = "–" if seconds is None else f"{seconds * 1e3:.3g}"
        stopped_by = row.stopped_by or "interrupted"
        lines.append([*row.point.values(), row.receiver, *values, tally.blocks, tally.failed_blocks, time, stopped_by])
    return aligned(lines)
