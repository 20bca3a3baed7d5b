"""Where a result goes: standard output, a data file, a figure."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import click

from grantfree.base.errors import InputError
from grantfree.base.files import require_writable, write_bytes
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.plots.drawing.look import Look
from grantfree.plots.export import DATA_FORMATS, FIGURE_FORMATS, Picture, format_of
from grantfree.plots.result_figure import ResultFigure
from grantfree.results.report import summary
from grantfree.results.result import ResultSet
from grantfree_app.commands.options import items
from grantfree_app.commands.tables import aligned


@dataclass(frozen=True)
class Destination:
    """What the flags of output ask for."""

    form: str
    out: Path | None
    plot: Path | None
    look: Look
    overlays: tuple[Any, ...]
    """The arguments that a figure's `of` takes after the first."""

    @classmethod
    def checked(
        cls, formats: Collection[str], *, form: str | None, out: Path | None, plot: Path | None, **drawn: Any
    ) -> Self:
        """Whatever can be refused is refused now, before the work."""
        ending = out.suffix[1:].lower() if out else ""
        if ending in FIGURE_FORMATS:
            raise InputError(f"--out takes a data file. For a figure, use --plot {out}.")
        form = form or (ending if ending in formats else "table")
        if form == "mat" and not out:
            raise InputError("A .mat file is not text: name it with --out.")
        given = {name: value for name, value in drawn.items() if value not in (None, ())}
        if {"columns", "by"} & given.keys() and "overlay" not in given:
            raise InputError("--columns and --by are about a curve file: give one with --overlay.")
        if plot:
            format_of(plot, FIGURE_FORMATS)
        elif given:
            raise InputError(f"--{next(iter(given))} is about a figure: name one with --plot.")
        for path in filter(None, (out, plot)):
            require_writable(path)
        files, columns, by = given.pop("overlay", ()), items(given.pop("columns", "")), given.pop("by", "")
        return cls(form, out, plot, Look.of(given), (files, columns, by, partial(click.echo, err=True)))

    def write(self, content: bytes, as_text: bytes | None = None) -> None:
        """Results that cannot be written are printed, in place of being lost."""
        try:
            write_bytes(self.out, content) if self.out else click.echo(content.decode(), nl=False)
        except InputError as error:
            click.echo((as_text or content).decode(), nl=False)
            raise InputError(f"{error} The results went to standard output.") from None

    def draw(self, picture: Picture) -> None:
        assert self.plot
        write_bytes(self.plot, picture.file(format_of(self.plot), self.look))


@dataclass(frozen=True)
class Output:
    destination: Destination
    figure: ResultFigure

    @classmethod
    def checked(cls, experiment: ExperimentPlan, **flags: Any) -> Self:
        destination = Destination.checked(DATA_FORMATS, **flags)
        figure = ResultFigure.of(experiment, *destination.overlays)
        figure.check(experiment, destination.look)
        return cls(destination, figure)

    def write(self, result: ResultSet) -> None:
        for message in result.failures():
            click.echo(message, err=True)
        form = self.destination.form
        content = aligned(summary(result)).encode() if form == "table" else DATA_FORMATS[form](result)
        self.destination.write(content, DATA_FORMATS["json"](result) if form == "mat" else None)
        if self.destination.plot:
            self.destination.draw(self.figure.picture(result))
