"""Experiments and results, for scripts and notebooks."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from grantfree.base.errors import InputError, unknown
from grantfree.base.files import write_bytes
from grantfree.experiments import documents, plugins
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.experiments.variants import with_full_labels
from grantfree.formats.curves import Curve, CurveFile
from grantfree.model import Chart, Estimate, Streams, Value
from grantfree.model.parameters import one_of
from grantfree.plots.charts.detection import detection_chart
from grantfree.plots.charts.overlay import fitting_curves, overlaid
from grantfree.plots.charts.results import last_rows, result_chart
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.legend import legend
from grantfree.plots.export import FIGURE_FORMATS, exported, format_of
from grantfree.plots.search_figure import SearchFigure
from grantfree.results.answers import SEARCH_FORMATS, SearchOutcome, search_records
from grantfree.results.files import read_result, result_records
from grantfree.results.result import ResultSet
from grantfree.running.runner import Interrupted, Runner, facilities
from grantfree.running.search import Search, SearchPlan, usual_block_limit
from grantfree.simulation.trace import BLOCK, trace


class Block(NamedTuple):
    """One transmission."""

    observation: Any
    """What a receiver is given: its system's `Observation`."""
    truth: Any
    """What was really sent."""


@dataclass(frozen=True, repr=False)
class Experiment:
    """A system, its settings, the receivers to compare, and what to sweep. Each change returns a new one."""

    _inner: ExperimentPlan

    def __repr__(self) -> str:
        return documents.to_toml(self._inner)

    def __getitem__(self, name: str) -> Value:
        return self._inner.refreshed().value(name)

    def set(self, values: Mapping[str, object] | None = None, /, **named: object) -> Self:
        """As `--set`. A name with a dot goes in the mapping: `set({"turbo.threshold": 0.5}, snr_db=3)`."""
        return self._with(self._inner.refreshed().with_fixed({**(values or {}), **named}))

    def sweep(self, values: Mapping[str, Iterable[object]] | None = None, /, **named: Iterable[object]) -> Self:
        """Replace the sweep by one parameter, two, or none."""
        return self._with(self._inner.refreshed().with_sweep({**(values or {}), **named}))

    def receivers(self, *names: str) -> Self:
        """Differences are measured from the first."""
        return self._with(self._inner.refreshed().with_receivers(names))

    def seed(self, seed: int) -> Self:
        """Choose other random blocks."""
        return self._with(self._inner.with_seed(seed))

    def stop(self, **rules: float) -> Self:
        """Change stop rules, such as `max_blocks` and `error_blocks`."""
        return self._with(self._inner.with_stop(rules))

    def _with(self, changed: ExperimentPlan) -> Self:
        return replace(self, _inner=documents.with_files_from(changed, Path.cwd()))

    def save(self, path: str | Path) -> None:
        """As a TOML file that `load` and `grantfree run` accept."""
        write_bytes(Path(path), documents.to_toml(self._inner).encode())

    def run(
        self,
        *,
        blocks: int | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        store: str | Path | bool = True,
        progress: Callable[[float], object] | None = None,
    ) -> "Result":
        """As `grantfree run`. An interrupt returns what there is. `progress` is told the share that is done."""
        chosen = self._with(self._inner.refreshed())._inner
        chosen = chosen if blocks is None else chosen.with_blocks(blocks)
        chosen.check()
        place = store if isinstance(store, bool) else Path(store)
        try:
            with facilities(workers=workers, scheduler=scheduler, store=place, warn=_warn) as means:
                found = Runner(*means, warn=_warn).run(chosen, progress)
        except Interrupted as interrupted:
            found = interrupted.result
            _warn("The run was interrupted, so its result is partial.")
        for message in found.failures():
            _warn(message)
        return Result(found)

    def search(
        self,
        parameter: str,
        *,
        target: float | None = None,
        metric: str | None = None,
        between: tuple[float, float] | None = None,
        max_blocks: int | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        store: str | Path | bool = True,
        progress: Callable[[float], object] | None = None,
    ) -> "SearchResult":
        """As `grantfree search`, at each value of the sweep, unless that is a sweep of `parameter` itself."""
        choices = {name: value for name, value in (("metric", metric), ("target", target)) if value is not None}
        chosen = self._with(self._inner.refreshed())._inner.with_show(choices)
        name, limit = chosen.lookup(parameter)[0], usual_block_limit(chosen) if max_blocks is None else max_blocks
        chosen = chosen.with_sweep({key: values for key, values in chosen.sweep.items() if key != name})
        search = Search(SearchPlan.of(chosen.with_stop({"max_blocks": limit}), name, between))
        place = store if isinstance(store, bool) else Path(store)
        try:
            with facilities(workers=workers, scheduler=scheduler, store=place, warn=_warn) as means:
                search.run(Runner(*means, warn=_warn), progress=progress or str)
        except Interrupted:
            _warn("The search was interrupted, so its result is partial.")
        for message in search.outcome().tried().failures():
            _warn(message)
        return SearchResult(search.outcome())

    def block(self, index: int = 0) -> Block:
        """One of the blocks at the experiment's own values, without its sweep."""
        case = self._inner.cases()[0]
        return Block(*case.system.draw(case.setup().scenario, Streams(case.seed, int(BLOCK.parse("block", index)))))

    def receive(self, receiver: str, block: int = 0, /, **arrays: ArrayLike) -> Iterator[Estimate]:
        """A receiver's estimates, iteration by iteration, on a block whose arrays are replaced by those given.

        Their names are fields of the observation, or of the truth that a bound declares.
        """
        setup = self.receivers(receiver)._inner.cases()[0].setup()
        observation, truth = self.block(block)
        indirect = hasattr(observation, "with_arrays")  # its signals are not plain fields
        seen = observation.arrays() if indirect else vars(observation)
        told = {name: getattr(truth, name) for name in setup.receiver.genie}
        templates = {name: value for name, value in (seen | told).items() if isinstance(value, np.ndarray | float)}
        own = {name: _like(templates, name, array) for name, array in arrays.items()}
        if heard := {name: own[name] for name in own.keys() & seen.keys()}:
            observation = observation.with_arrays(**heard) if indirect else replace(observation, **heard)
        return setup.receiver.run(observation, setup.settings, **{name: own.get(name, told[name]) for name in told})

    def plot(self, view: str, receiver: str | None = None, block: int = 0) -> Any:
        """A view of the inside of one block, such as `beliefs` or `exit`, as a HoloViews object."""
        case = self.receivers(receiver or self._inner.receivers[0])._inner.cases()[0]
        view = one_of(view, [each.name for each in case.system.views], "view")
        traced = trace(case, int(BLOCK.parse("block", block)), [view], backdrops=True)
        if traced.failure:
            _warn(f"{case.receiver} failed on this block:\n{traced.failure}")
        return _figure(traced.charts[view].at(traced.iterations), self._inner)


@dataclass(frozen=True, repr=False)
class Result:
    """The rows of a run. Its `experiment` is the one that made them."""

    _inner: ResultSet

    def __repr__(self) -> str:
        return f"<Result of {self._inner.experiment.system_name}: {len(self._inner.rows)} rows>"

    @property
    def experiment(self) -> Experiment:
        return Experiment(self._inner.experiment)

    def table(self) -> Any:
        """A pandas `DataFrame` with the CSV's columns, indexed by the receiver and the swept parameters."""
        import pandas

        frame = pandas.DataFrame(result_records(self._inner))
        return frame.set_index(["receiver", *self._inner.experiment.sweep]).sort_index() if len(frame) else frame

    def plot(self, metric: str | None = None, against: str | None = None, overlay: Sequence[str | Path] = ()) -> Any:
        """A HoloViews object. `against` is `sweep`, `iteration`, `time` or a metric; `overlay` names curve files."""
        shown, curves = self._showing(metric, against, overlay)
        return _figure(overlaid(result_chart(shown), curves), shown.experiment)

    def plot_detection(self) -> Any:
        """Missed detection against false alarm over every threshold, at the sweep's last point."""
        return _figure(detection_chart(self._inner.experiment, last_rows(self._inner)), self._inner.experiment)

    def save(
        self,
        path: str | Path,
        metric: str | None = None,
        against: str | None = None,
        overlay: Sequence[str | Path] = (),
    ) -> None:
        """Data as .json, .csv or .mat, or the figure that `plot` shows as .svg, .pdf or .png."""
        form = format_of(Path(path))
        shown, curves = self._showing(metric, against, overlay)
        write_bytes(Path(path), exported(shown if form in FIGURE_FORMATS else self._inner, form, curves))

    def _showing(
        self, metric: str | None, against: str | None, overlay: Sequence[str | Path]
    ) -> tuple[ResultSet, list[Curve]]:
        choices = {name: value for name, value in (("metric", metric), ("against", against)) if value}
        shown = self._inner.experiment.with_show(choices)
        paths = [overlay] if isinstance(overlay, str | Path) else overlay
        curves = [curve for path in paths for curve in fitting_curves(CurveFile.at(Path(path)), shown)]
        return replace(self._inner, experiment=shown), curves


@dataclass(frozen=True, repr=False)
class SearchResult:
    """An `overlay` is another search with the same axes, its JSON file, or a curve file."""

    _inner: SearchOutcome

    def __repr__(self) -> str:
        return f"<Search of {self._inner.experiment.system_name}: {len(self._inner.answers)} answers>"

    def table(self) -> Any:
        """A pandas `DataFrame` with the CSV's columns, indexed by the receiver and the swept parameter."""
        import pandas

        frame = pandas.DataFrame(search_records(self._inner))
        return frame.set_index(["receiver", *self._inner.experiment.sweep]).sort_index() if len(frame) else frame

    def plot(self, overlay: Sequence[Self | str | Path] = ()) -> Any:
        """A HoloViews object."""
        return _figure(self._with(overlay).chart(self._inner), self._inner.experiment)

    def save(self, path: str | Path, overlay: Sequence[Self | str | Path] = ()) -> None:
        """Data as .json or .csv, or the figure as .svg, .pdf or .png."""
        form, found = format_of(Path(path), (*SEARCH_FORMATS, *FIGURE_FORMATS)), self._inner
        content = SEARCH_FORMATS[form](found) if form in SEARCH_FORMATS else self._with(overlay).file(found, form)
        write_bytes(Path(path), content)

    def _with(self, overlay: Sequence[Self | str | Path]) -> SearchFigure:
        given = [overlay] if isinstance(overlay, SearchResult | str | Path) else overlay
        return SearchFigure.of(
            self._inner, [Path(each) if isinstance(each, str | Path) else each._inner for each in given]
        )


def load(source: str | Path) -> Experiment:
    """A preset such as `coded-mimo/lecture`, or an experiment file."""
    plugins.load_installed()
    return Experiment(documents.load(source))


def open_result(path: str | Path) -> Result:
    """A result that was saved as JSON."""
    plugins.load_installed()
    return Result(read_result(Path(path)))


def _like(templates: Mapping[str, Any], name: str, given: ArrayLike) -> Any:
    """A user's array, with the shape and the type that the receivers' kernels rely on."""
    if name not in templates:
        raise unknown("array", name, templates)
    template, array = np.asarray(templates[name]), np.asarray(given)
    if array.shape != template.shape:
        raise InputError(f"{name} must have the shape {template.shape} in this experiment, not {array.shape}.")
    if array.dtype.kind not in "biuf" + template.dtype.kind or not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers that fit {template.dtype}.")
    return np.array(array, template.dtype, order="C") if template.ndim else float(array)


def _figure(chart: Chart, shown: ExperimentPlan) -> Any:
    from grantfree.plots.drawing.figure import notebook_figure  # HoloViews takes seconds to import

    inks = Inks.of(shown.system)
    return notebook_figure(chart, inks, legend(chart, with_full_labels(shown), inks))


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
