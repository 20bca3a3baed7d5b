"""Experiments, for scripts and notebooks."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from grantfree.api.results import Result, SearchResult
from grantfree.base.errors import InputError, unknown
from grantfree.base.files import write_bytes
from grantfree.experiments import documents, plugins
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.model import Estimate, Streams, Value
from grantfree.model.parameters import one_of
from grantfree.plots.export import Picture
from grantfree.plots.notebook import in_notebook, live_output
from grantfree.plots.result_figure import ResultFigure
from grantfree.plots.search_figure import SearchFigure
from grantfree.running.page_server import start_page
from grantfree.running.runner import Interrupted, Runner, facilities
from grantfree.running.search import Search, SearchPlan, usual_block_limit
from grantfree.simulation.batch import batch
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
    ) -> Result:
        """As `grantfree run`. An interrupt returns what there is. `progress` is told the share that is done.

        Without it, a notebook shows a bar and the curves as they fill in.
        """
        chosen = self._with(self._inner.refreshed())._inner
        chosen = chosen if blocks is None else chosen.with_blocks(blocks)
        chosen.check()
        place = store if isinstance(store, bool) else Path(store)
        try:
            with facilities(workers=workers, scheduler=scheduler, store=place, warn=_warn) as means:
                runner = Runner(*means, warn=_warn)
                with _reporting(progress, lambda: ResultFigure().picture(runner.so_far())) as report:
                    found = runner.run(chosen, report)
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
    ) -> SearchResult:
        """As `grantfree search`, at each value of the sweep, unless that is a sweep of `parameter` itself."""
        choices = {name: value for name, value in (("metric", metric), ("target", target)) if value is not None}
        chosen = self._with(self._inner.refreshed())._inner.with_show(choices)
        name, limit = chosen.lookup(parameter)[0], usual_block_limit(chosen) if max_blocks is None else max_blocks
        chosen = chosen.with_sweep({key: values for key, values in chosen.sweep.items() if key != name})
        search = Search(SearchPlan.of(chosen.with_stop({"max_blocks": limit}), name, between))
        place = store if isinstance(store, bool) else Path(store)
        try:
            with (
                facilities(workers=workers, scheduler=scheduler, store=place, warn=_warn) as means,
                _reporting(
                    progress, lambda: SearchFigure().picture(search.outcome()) if chosen.sweep else None
                ) as report,
            ):
                search.run(Runner(*means, warn=_warn), progress=report or str)
        except Interrupted:
            _warn("The search was interrupted, so its result is partial.")
        for message in search.outcome().tried().failures():
            _warn(message)
        return SearchResult(search.outcome())

    def block(self, index: int = 0) -> Block:
        """One of the blocks at the experiment's own values, without its sweep."""
        case = self._inner.cases()[0]
        return Block(*case.system.draw(case.setup().scenario, Streams(case.seed, int(BLOCK.parse("block", index)))))

    def arrays(self, blocks: int, first: int = 0) -> dict[str, np.ndarray]:
        """As `grantfree arrays`: so many blocks, along the first axis. The truth's names start with `true_`."""
        return batch(self._inner.refreshed().cases()[0], blocks, first)

    def dashboard(
        self, *, height: int = 720, port: int = 0, workers: int | None = None, store: str | Path | bool = True
    ) -> str:
        """Serve the dashboard at this experiment, with all that this process has registered, and return its link.

        A notebook shows it under the cell. It runs until the next call, or until Python ends. Port 0 is any free one.
        """
        place = store if isinstance(store, bool) else Path(store)
        link = start_page(self._with(self._inner.refreshed())._inner, port=port, workers=workers, store=place)
        if in_notebook():
            from IPython.display import display

            frame = f'<iframe src="{escape(link)}" width="100%" height="{height:d}" style="border:0"></iframe>'
            display({"text/html": frame}, raw=True)
        return link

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
        return Picture.of(traced.charts[view].at(traced.iterations), self._inner).interactive()


def load(source: str | Path) -> Experiment:
    """A preset such as `coded-mimo/lecture`, or an experiment file."""
    plugins.load_installed()
    return Experiment(documents.load(source))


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


def _reporting(
    progress: Callable[[float], object] | None, picture: Callable[[], Picture | None]
) -> AbstractContextManager[Callable[[float], object] | None]:
    return live_output(picture) if progress is None and in_notebook() else nullcontext(progress)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
