"""The kinds of file that we write, and a chart on its way out of the page: to print, or to a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from grantfree.base.errors import InputError
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.experiments.variants import with_full_labels
from grantfree.model import Chart
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.legend import Entry, legend
from grantfree.plots.drawing.look import Look
from grantfree.results.files import result_csv, result_json, result_mat

DATA_FORMATS = {"csv": result_csv, "json": result_json, "mat": result_mat}
FIGURE_FORMATS = ("svg", "pdf", "png")


def format_of(path: Path, allowed: Sequence[str] = (*DATA_FORMATS, *FIGURE_FORMATS)) -> str:
    if path.suffix[1:].lower() not in allowed:
        raise InputError(f"The name {path} must end in one of: {', '.join(f'.{form}' for form in allowed)}.")
    return path.suffix[1:].lower()


@dataclass(frozen=True)
class Picture:
    """A chart with its legend. Each way of drawing it imports its own library, which takes up to seconds."""

    chart: Chart
    inks: Inks
    entries: Sequence[Entry]
    about: str = ""
    """For a file's metadata."""

    @classmethod
    def of(cls, chart: Chart, experiment: ExperimentPlan, about: str = "", tag: str = "") -> Self:
        """`tag` follows the name of each of the experiment's receivers."""
        system = with_full_labels(experiment)
        return cls(chart, inks := Inks.of(system), legend(chart, system, inks, tag), about)

    def file(self, form: str, look: Look | None = None, dpi: int = 600) -> bytes:
        from grantfree.plots.drawing.printed import printed

        return printed(self.chart, self.inks, self.entries, form, self.about, look or Look(), dpi)

    def draw_into(self, axes: Any, look: Look) -> None:
        from grantfree.plots.drawing.printed import draw_into

        draw_into(axes, self.chart, self.inks, self.entries, look)

    def interactive(self) -> Any:
        from grantfree.plots.drawing.figure import notebook_figure

        return notebook_figure(self.chart, self.inks, self.entries)
