"""`grantfree run` and `grantfree show`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from grantfree.base.errors import InputError, WorkerError
from grantfree.base.files import read_bytes
from grantfree.results.answers import parse_search
from grantfree.results.files import LARGEST_RESULT_FILE, read_result
from grantfree.results.result import ResultSet
from grantfree.running.jobs import HALTED
from grantfree.running.runner import Interrupted
from grantfree_app.commands.options import assignments, experiment_from, load_plugins, showing
from grantfree_app.commands.output import Output
from grantfree_app.commands.search import SearchOutput
from grantfree_app.commands.working import Means, ProgressBar


def run_experiment(experiment: str, *, blocks: str | None, stop: Sequence[str], **options: Any) -> None:
    means = Means.taken_from(options)
    flags = {name: options.pop(name) for name in ("values", "receivers", "seed", "plugin", "lifting", "sweeps")}
    chosen = showing(experiment_from(experiment, **flags), metric=options.pop("metric"), against=options.pop("against"))
    if blocks is not None and stop:
        raise InputError("--blocks leaves no other stop rule. With --stop, the limit is --stop max_blocks=N.")
    chosen = chosen.with_stop(assignments(stop, "--stop")) if blocks is None else chosen.with_blocks(blocks)
    chosen.check()
    output = Output.checked(chosen, **options)
    with means.runner() as runner:
        try:
            with ProgressBar() as progress:
                result = runner.run(chosen, progress)
        except (Interrupted, WorkerError) as stopped:
            if stopped.result:
                output.write(stopped.result)
            raise click.Abort if isinstance(stopped, Interrupted) else stopped from None
    output.write(result)
    if halted := dict.fromkeys(row.receiver for row in result.rows if row.stopped_by == HALTED):
        raise click.ClickException(f"The results of {', '.join(halted)} are not complete.")


def show_file(file: Path, *, more: Sequence[Path], plugin: Sequence[Path], **options: Any) -> None:
    load_plugins(plugin)
    if more and not options["plot"]:
        raise InputError("Several results can only share a figure: name one with --plot.")
    options["overlay"] = (*more, *options["overlay"])
    if (search := parse_search(str(file), read_bytes(file, "result file", LARGEST_RESULT_FILE))) is None:
        show_result(read_result(file), **options)
    elif options["metric"] or options["against"]:
        raise InputError(f"{file} holds a search, whose metric and axes cannot be changed.")
    else:
        SearchOutput.checked(search, **options).write(search)


def show_result(result: ResultSet, *, metric: str | None, against: str | None, **options: Any) -> None:
    result = replace(result, experiment=showing(result.experiment, metric=metric, against=against))
    Output.checked(result.experiment, **options).write(result)
