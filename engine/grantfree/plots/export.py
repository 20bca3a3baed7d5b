"""A result as a file of any kind that we write."""

from collections.abc import Sequence
from pathlib import Path

from grantfree.base.errors import InputError
from grantfree.experiments.variants import with_full_labels
from grantfree.formats.curves import Curve
from grantfree.model import Chart
from grantfree.plots.charts.overlay import overlaid
from grantfree.plots.charts.results import result_chart
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.legend import legend
from grantfree.results.files import result_csv, result_json, result_mat
from grantfree.results.report import heading, to_json
from grantfree.results.result import ResultSet

DATA_FORMATS = {"csv": result_csv, "json": result_json, "mat": result_mat}
FIGURE_FORMATS = ("svg", "pdf", "png")


def format_of(path: Path, allowed: Sequence[str] = (*DATA_FORMATS, *FIGURE_FORMATS)) -> str:
    if path.suffix[1:].lower() not in allowed:
        raise InputError(f"The name {path} must end in one of: {', '.join(f'.{form}' for form in allowed)}.")
    return path.suffix[1:].lower()


def exported(result: ResultSet, form: str, curves: Sequence[Curve] = ()) -> bytes:
    """`curves` are laid over a figure."""
    if form in DATA_FORMATS:
        return DATA_FORMATS[form](result)
    return figure_file(overlaid(result_chart(result), curves), result, form)


def figure_file(chart: Chart, result: ResultSet, form: str) -> bytes:
    from grantfree.plots.drawing.printed import printed  # matplotlib takes half a second to import

    system = with_full_labels(result.experiment)
    inks, about = Inks.of(system), to_json(heading(result.experiment, result.version))
    return printed(chart, inks, legend(chart, system, inks), form, about)
