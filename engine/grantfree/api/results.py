"""Results, for scripts and notebooks."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

from grantfree.base.files import write_bytes
from grantfree.experiments import plugins
from grantfree.plots.charts.detection import detection_chart
from grantfree.plots.charts.results import last_rows
from grantfree.plots.drawing.look import Look, LookOptions
from grantfree.plots.export import DATA_FORMATS, FIGURE_FORMATS, Picture, format_of
from grantfree.plots.notebook import picture_html, table_html
from grantfree.plots.result_figure import ResultFigure
from grantfree.plots.search_figure import SearchFigure
from grantfree.results.answers import SEARCH_FORMATS, SearchOutcome, search_records
from grantfree.results.files import read_result, result_records
from grantfree.results.report import summary
from grantfree.results.result import ResultSet

if TYPE_CHECKING:
    from grantfree.api.experiment import Experiment


@dataclass(frozen=True, repr=False)
class Result:
    """The rows of a run. Its `experiment` is the one that made them.

    `against` is `sweep`, `iteration`, `time` or a metric. An `overlay` is another result, its JSON file, or a curve
    file. The `look` of a printed figure is `width`, `title`, `xlabel`, `ylabel`, `xlim`, `ylim`, `legend` and `bands`.
    """

    _inner: ResultSet

    def __repr__(self) -> str:
        return f"<Result of {self._inner.experiment.system_name}: {len(self._inner.rows)} rows>"

    def _repr_html_(self) -> str:
        import pandas

        head, *lines = summary(self._inner)
        return picture_html(self._picture(None, None, ())) + table_html(pandas.DataFrame(lines, columns=head))

    @property
    def experiment(self) -> "Experiment":
        from grantfree.api.experiment import Experiment

        return Experiment(self._inner.experiment)

    def table(self) -> Any:
        """A pandas `DataFrame` with the CSV's columns, indexed by the receiver and the swept parameters."""
        return _frame(result_records(self._inner), list(self._inner.experiment.sweep))

    def plot(
        self, metric: str | None = None, against: str | None = None, overlay: Sequence[Self | str | Path] = ()
    ) -> Any:
        """A HoloViews object."""
        return self._picture(metric, against, overlay).interactive()

    def plot_detection(self) -> Any:
        """Missed detection against false alarm over every threshold, at the sweep's last point."""
        experiment = self._inner.experiment
        return Picture.of(detection_chart(experiment, last_rows(self._inner)), experiment).interactive()

    def draw(
        self,
        axes: Any,
        metric: str | None = None,
        against: str | None = None,
        overlay: Sequence[Self | str | Path] = (),
        **look: Unpack[LookOptions],
    ) -> None:
        """Draw the figure that `plot` shows into matplotlib axes of your own."""
        self._picture(metric, against, overlay).draw_into(axes, Look.of(look))

    def save(
        self,
        path: str | Path,
        metric: str | None = None,
        against: str | None = None,
        overlay: Sequence[Self | str | Path] = (),
        **look: Unpack[LookOptions],
    ) -> None:
        """Data as .json, .csv or .mat, or the figure that `plot` shows as .svg, .pdf or .png."""
        form, chosen = format_of(path := Path(path)), Look.of(look)
        if form in DATA_FORMATS:
            write_bytes(path, DATA_FORMATS[form](self._inner))
        else:
            write_bytes(path, self._picture(metric, against, overlay).file(form, chosen))

    def _picture(self, metric: str | None, against: str | None, overlay: Sequence[Self | str | Path]) -> Picture:
        choices = {name: value for name, value in (("metric", metric), ("against", against)) if value}
        shown = self._inner.experiment.with_show(choices)
        figure = ResultFigure.of(shown, _overlays(overlay), tell=_tell)
        return figure.picture(replace(self._inner, experiment=shown))


@dataclass(frozen=True, repr=False)
class SearchResult:
    """An `overlay` is another search with the same axes, its JSON file, or a curve file. `look` is as in `Result`."""

    _inner: SearchOutcome

    def __repr__(self) -> str:
        return f"<Search of {self._inner.experiment.system_name}: {len(self._inner.answers)} answers>"

    def _repr_html_(self) -> str:
        return (picture_html(self._picture(())) if self._inner.along else "") + table_html(self.table().reset_index())

    def table(self) -> Any:
        """A pandas `DataFrame` with the CSV's columns, indexed by the receiver and the swept parameter."""
        return _frame(search_records(self._inner), list(self._inner.experiment.sweep))

    def plot(self, overlay: Sequence[Self | str | Path] = ()) -> Any:
        """A HoloViews object."""
        return self._picture(overlay).interactive()

    def draw(self, axes: Any, overlay: Sequence[Self | str | Path] = (), **look: Unpack[LookOptions]) -> None:
        """Draw the figure into matplotlib axes of your own."""
        self._picture(overlay).draw_into(axes, Look.of(look))

    def save(self, path: str | Path, overlay: Sequence[Self | str | Path] = (), **look: Unpack[LookOptions]) -> None:
        """Data as .json or .csv, or the figure as .svg, .pdf or .png."""
        form, chosen = format_of(path := Path(path), (*SEARCH_FORMATS, *FIGURE_FORMATS)), Look.of(look)
        if form in SEARCH_FORMATS:
            write_bytes(path, SEARCH_FORMATS[form](self._inner))
        else:
            write_bytes(path, self._picture(overlay).file(form, chosen))

    def _picture(self, overlay: Sequence[Self | str | Path]) -> Picture:
        return SearchFigure.of(self._inner, _overlays(overlay), tell=_tell).picture(self._inner)


def open_result(path: str | Path) -> Result:
    """A result that was saved as JSON."""
    plugins.load_installed()
    return Result(read_result(Path(path)))


def _frame(records: Sequence[Mapping[str, Any]], swept: Sequence[str]) -> Any:
    import pandas

    frame = pandas.DataFrame(records)
    return frame.set_index(["receiver", *swept]).sort_index() if len(frame) else frame


def _overlays(given: Any) -> list[Any]:
    """One may be given without a list."""
    listed = [given] if isinstance(given, Result | SearchResult | str | Path) else given
    return [Path(each) if isinstance(each, str | Path) else each._inner for each in listed]


def _tell(account: str) -> None:
    sys.stderr.write(f"{account}\n")
