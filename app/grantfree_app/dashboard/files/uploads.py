"""What opening a file in the page does. Each is read in memory, away from the server's own thread."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

from grantfree.base.errors import InputError
from grantfree.base.files import blaming, decode
from grantfree.experiments.documents import LARGEST_EXPERIMENT, from_document, parse_toml, preset_names
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.formats.codes import CodeFile, LiftingError, read_code
from grantfree.formats.curves import CurveFile
from grantfree.plots.charts.overlay import fitting_curves
from grantfree.results.files import parse_result
from grantfree.results.result import ResultSet
from grantfree_app.dashboard.state.lesson import Bookmark
from grantfree_app.dashboard.state.library import Library, code_key, upload_key, without_paths
from grantfree_app.dashboard.state.links import at_step
from grantfree_app.dashboard.state.state import MOST_OVERLAYS, Overlay, State
from grantfree_app.dashboard.teaching.lessons import checked, parse_lesson

LARGEST_UPLOAD = 10_000_000  # bytes
LARGEST_MATRIX = 500_000_000  # rows times columns, which bounds the work of finding an encoder


@dataclass(frozen=True)
class Opened:
    change: Callable[[State], State]
    message: str | Callable[[State], str]
    """Perhaps about the state that follows."""
    pinned: ResultSet | None = None


class Uploads:
    """One tab's. An experiment that names a code file finds it here, if it was opened first."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._code_keys: dict[str, str] = {}

    def open(self, kind: str, name: str, content: bytes) -> Opened:
        readers = {"code": self._code, "curves": self._curves, "lesson": self._lesson}
        is_toml = kind == "lesson" or (kind == "experiment" and not _is_json(content))
        limit = LARGEST_EXPERIMENT if is_toml else LARGEST_UPLOAD
        if len(content) > limit:
            raise InputError(f"{name} is larger than the limit of {limit // 10**6} MB.")
        return readers.get(kind, self._experiment)(name, content)

    def _code(self, name: str, content: bytes) -> Opened:
        try:
            file = CodeFile.parse(name, content)
        except LiftingError as error:
            raise InputError(f"{str(error).rpartition(':')[0]} in the field, and choose it again.") from None
        rows, columns = file.checks.shape
        if rows * columns > LARGEST_MATRIX:
            raise InputError(
                f"{name} is {rows} by {columns}, past the page's {LARGEST_MATRIX:,} entries. Use grantfree run."
            )
        code = read_code(file)
        self._code_keys[name] = code_key(self._library.keep(code_key(file), file, 10 * file.checks.nnz))
        return Opened(
            lambda state: _with_code(state, file, code.length), f"{name}: n = {columns}, k = {code.dimension}."
        )

    def _curves(self, name: str, content: bytes) -> Opened:
        file, key = CurveFile.parse(name, content), upload_key(content)
        cells = sum(len(column.cells) for table in file.tables for column in table.columns)
        self._library.keep(key, file, len(content) + 100 * cells)
        return Opened(lambda state: _with_overlay(state, Overlay(key, file)), lambda state: state.account_of(file))

    def _lesson(self, name: str, content: bytes) -> Opened:
        with blaming(name):
            lesson = checked(parse_lesson(upload_key(content), content), self._library)
        self._library.keep(lesson.name, lesson, 10 * len(content))
        return Opened(lambda state: at_step(state, Bookmark(lesson), self._library), "")

    def _experiment(self, name: str, content: bytes) -> Opened:
        """A result file's curves are pinned, never taken as ours: other visitors would see them."""
        result = parse_result(name, content) if _is_json(content) else None
        with blaming(name):
            experiment = _runnable(result.experiment) if result else from_document(parse_toml(content))
            experiment = without_paths(experiment, self._opened_code)
        said = f"{name} is pinned, faint, and its experiment is running again." if result else ""
        return Opened(lambda state: _with_experiment(state, experiment, name), said, result)

    def _opened_code(self, path: str) -> CodeFile:
        name = PureWindowsPath(path).name
        return self._library.code(self._code_keys.get(name, name))


def _runnable(experiment: ExperimentPlan) -> ExperimentPlan:
    """Without the receivers whose code is not here. Their saved curves are still drawn."""
    absent, experiment = {each.name for each in experiment.absent}, replace(experiment, absent=())
    present = [name for name in experiment.receivers if name not in absent]
    return experiment.with_receivers(present or [experiment.system.receivers[0].name]).refreshed()


def _is_json(content: bytes) -> bool:
    return decode(content[:100]).lstrip().startswith("{")


def _with_code(state: State, file: CodeFile, length: int) -> State:
    """If the block is of another length, it is fitted to the code where it can be."""
    experiment = state.experiment
    name = next((name for name, spec in experiment.system.scenario.specs().items() if spec.kind == "code"), None)
    if name is None:
        raise InputError(
            f"{experiment.system.title} has no LDPC code. Choose a system that has, and open {file} there."
        )
    try:
        return state.with_values({name: file})
    except InputError:
        for bits in range(1, 9):
            with suppress(InputError):
                return state.with_values({name: file, "data_length": length / bits})
        raise


def _with_overlay(state: State, overlay: Overlay) -> State:
    """The plot changes to a metric that the file holds, if it must."""
    others = [each for each in state.overlays if each.key != overlay.key]
    state = replace(state, overlays=(*others, overlay)[-MOST_OVERLAYS:], tab="curves", enlarged="").free()
    for metric in () if state.searching else (state.experiment.metric, *state.experiment.system.metrics):
        with suppress(InputError):
            fitting_curves(overlay.file, shown := state.experiment.with_show({"metric": metric.name}))
            return replace(state, experiment=shown)
    return state


def _with_experiment(state: State, experiment: ExperimentPlan, name: str) -> State:
    title = (experiment.title or name)[:300]
    described = replace(experiment, title=title, description=experiment.description[:300])
    return state.with_preset(preset_names(experiment.system_name)[0]).with_experiment(described)
