"""Where a result goes: standard output, a data file, a figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import click

from grantfree.base.errors import InputError
from grantfree.base.files import require_writable, write_bytes
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.formats.curves import Curve
from grantfree.plots.export import DATA_FORMATS, FIGURE_FORMATS, exported, format_of
from grantfree.results.report import describe, describe_difference
from grantfree.results.result import ResultSet
from grantfree.statistics.paired import compare
from grantfree_app.commands.options import overlays
from grantfree_app.commands.tables import aligned


@dataclass(frozen=True)
class Output:
    form: str
    out: Path | None
    plot: Path | None
    curves: Sequence[Curve]

    @classmethod
    def checked(
        cls, experiment: ExperimentPlan, *, form: str | None, out: Path | None, plot: Path | None, **overlay: Any
    ) -> Self:
        """Whatever can be refused is refused now, before the run."""
        ending = out.suffix[1:].lower() if out else ""
        if ending in FIGURE_FORMATS:
            raise InputError(f"--out takes a data file. For a figure, use --plot {out}.")
        form = form or (ending if ending in DATA_FORMATS else "table")
        if form == "mat" and not out:
            raise InputError("A .mat file is not text: name it with --out.")
        if plot:
            format_of(plot, FIGURE_FORMATS)
        elif overlay["overlay"]:
            raise InputError("--overlay draws on a figure: name one with --plot.")
        for path in filter(None, (out, plot)):
            require_writable(path)
        return cls(form, out, plot, overlays(experiment, overlay["overlay"], overlay["columns"], overlay["by"]))

    def write(self, result: ResultSet) -> None:
        for message in result.failures():
            click.echo(message, err=True)
        content = table(result).encode() if self.form == "table" else exported(result, self.form)
        if self.out is None:
            click.echo(content.decode(), nl=False)
        else:
            try:
                write_bytes(self.out, content)
            except InputError as error:
                click.echo(exported(result, "json") if self.form == "mat" else content, nl=False)
                raise InputError(f"{error} The results went to standard output.") from None
        if self.plot:
            write_bytes(self.plot, exported(result, format_of(self.plot), self.curves))


def table(result: ResultSet) -> str:
    experiment = result.experiment
    metrics = experiment.system.metrics
    heads = [f"{metric.name} [95 %]" if metric == experiment.metric else metric.name for metric in metrics]
    paired = len(experiment.receivers) > 1
    heads += [f"{metrics[0].name} - {experiment.receivers[0]}'s [95 %]", "verdict"] * paired
    lines: list[list[object]] = [[*experiment.sweep, "receiver", *heads, "blocks", "failed", "ms/block", "stopped by"]]
    for row, baseline in result.with_baselines():
        tally, seconds = row.tally, row.tally.seconds_per_block()
        values = [
            describe(metric, tally.interval(metric), limits=metric == experiment.metric)
            if metric in tally.metrics
            else "–"
            for metric in metrics
        ]
        difference = compare(tally, baseline.tally) if baseline else None
        values += [describe_difference(difference), difference.verdict if difference else "–"] * paired
        time = "–" if seconds is None else f"{seconds * 1e3:.3g}"
        stopped_by = row.stopped_by or "interrupted"
        lines.append([*row.point.values(), row.receiver, *values, tally.blocks, tally.failed_blocks, time, stopped_by])
    return aligned(lines)
