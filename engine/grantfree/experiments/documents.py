"""Experiments as TOML files and presets."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w

import grantfree_presets
from grantfree.base.errors import InputError, quoted
from grantfree.base.files import blaming, decode, read_bytes
from grantfree.experiments.experiment import ExperimentPlan, StandIns
from grantfree.formats.array_file import ArrayFile
from grantfree.formats.codes import CodeFile
from grantfree.model.parameters import Value, one_of, plain
from grantfree.systems import built_in_names, system_names

FORMAT = 1
PRESETS = Path(grantfree_presets.__file__).parent
LARGEST_EXPERIMENT = 1_000_000  # bytes
_TABLES = ("scenario", "settings", "sweep", "stop", "show")
_KEYS = ("format", "system", "title", "description", "receivers", "seed", *_TABLES)
_PLAINLY = {"−": "-", "–": "-", "\u00a0": " ", "\u202f": " "}
_STRINGS = r""""{3}[\s\S]*?(?:"{3}|\Z)|'{3}[\s\S]*?(?:'{3}|\Z)|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#.*"""
_OUTSIDE_QUOTES = re.compile(f"{_STRINGS}|[“„][^“”„\\n]*[”“]|‘[^‘’\\n]*’|[{''.join(_PLAINLY)}]")


@cache
def preset_names(system: str) -> tuple[str, ...]:
    """The one that it opens at, `lecture` and `paper` first, then the rest by name, with numbers in their order."""

    def order(stem: str) -> tuple[object, ...]:
        return (
            stem != "projector",
            stem != "lecture",
            stem != "paper",
            [part.zfill(4) if part.isdigit() else part for part in stem.split("-")],
        )

    stems = sorted((path.stem for path in (PRESETS / system).glob("*.toml")), key=order)
    return tuple(f"{system}/{stem}" for stem in stems or ["default"])


def opens_at(system: str) -> str:
    """The preset that choosing a system opens."""
    return preset_names(system)[0]


def all_preset_names() -> list[str]:
    return [name for system in system_names() for name in preset_names(system)]


def load_preset(name: str) -> ExperimentPlan:
    system = (name := preset_named(name)).partition("/")[0]
    if system in built_in_names():
        return _preset(name).refreshed()
    defaults = ExperimentPlan.of(system)
    return replace(defaults, title=defaults.system.title)


def preset_named(name: str) -> str:
    return one_of(name, all_preset_names(), "preset")


@cache
def _preset(name: str) -> ExperimentPlan:
    return _load_file(PRESETS / f"{name}.toml")


def load(source: str | Path) -> ExperimentPlan:
    """A preset by its name, or an experiment file by its path."""
    path = Path(source)
    if isinstance(source, str) and plain(source) in map(plain, all_preset_names()):
        return load_preset(source)
    return _load_file(path) if path.suffix or os.path.isfile(path) else load_preset(str(source))  # noqa: PTH113


def _load_file(path: Path) -> ExperimentPlan:
    content = read_bytes(path, "experiment file", LARGEST_EXPERIMENT)
    with blaming(path):
        return with_files_from(from_document(parse_toml(content)), path.resolve().parent)


def parse_toml(content: bytes) -> dict[str, Any]:
    """Also as a word processor leaves it, with typographic minus signs, quotes and spaces."""
    text = _OUTSIDE_QUOTES.sub(lambda found: _PLAINLY.get(found[0], _straightened(found[0])), decode(content))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
        raise InputError(f"It is not valid TOML: {error}{f', in {quoted(line)}' * bool(line)}.") from None


def _straightened(piece: str) -> str:
    return f'"{piece[1:-1]}"' if piece[0] in "“„‘" else piece


def from_document(given: Mapping[str, Any], absent: StandIns = ()) -> ExperimentPlan:
    """The experiment in a parsed file. The files that it names are not opened."""
    document = spelled_right(given, _KEYS)
    _check_outline(document)
    tables = {name: _flatten(document.get(name, {})) for name in _TABLES}
    experiment = ExperimentPlan.of(document["system"], absent)
    experiment = (
        experiment.with_receivers(document.get("receivers", experiment.receivers))
        .with_seed(document.get("seed", experiment.seed))
        .with_values(_implied(experiment, [*tables["scenario"], *tables["sweep"]]))
        .with_values(tables["scenario"])
        .with_values(tables["settings"])
        .with_sweep(tables["sweep"])
        .with_stop(tables["stop"])
        .with_show(tables["show"])
    )
    return replace(experiment, title=document.get("title", ""), description=document.get("description", ""))


def _implied(experiment: ExperimentPlan, names: Sequence[str]) -> dict[str, Value]:
    """A file that sets `snr_db` and says nothing of `path_loss` means the path loss under which that has an effect."""
    given = set(map(plain, names))
    wanted = {
        spec.when for name, spec in experiment.system.scenario.specs().items() if spec.when and plain(name) in given
    }
    switches = [switch for switch, _ in wanted]
    return {switch: value for switch, value in wanted if plain(switch) not in given and switches.count(switch) == 1}


def spelled_right(table: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    """The table under the proper spelling of its keys. None is ever ignored."""
    proper = [one_of(key, keys, "key") for key in table]
    if twice := [key for key in keys if proper.count(key) > 1]:
        raise InputError(f"{twice[0]} is given twice.")
    return dict(zip(proper, table.values(), strict=True))


def _check_outline(document: Mapping[str, Any]) -> None:
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(f"It has format {quoted(document['format'])}, and this version reads format {FORMAT}.")
    for key, value in document.items():
        if key in _TABLES and not isinstance(value, Mapping):
            raise InputError(f"{key} must be a table, [{key}], not {quoted(value)}.")
        if key in ("system", "title", "description") and not isinstance(value, str):
            raise InputError(f"{key} must be text in quotes, not {quoted(value)}.")
    if "system" not in document:
        raise InputError(f'It names no system. Add a line such as system = "{system_names()[0]}".')


def _flatten(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads `turbo.threshold = 0.5` as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            {f"{key}.{name}": inner for name, inner in value.items()} if isinstance(value, Mapping) else {key: value}
        )
    return flat


def with_files_from(experiment: ExperimentPlan, folder: Path) -> ExperimentPlan:
    """Read the files that it names. Relative paths start at `folder`."""
    for name, spec in experiment.system.scenario.specs().items():
        if spec.takes_arrays:
            experiment = _fetched(experiment, name, lambda value: _array_at(folder, value))
    return with_codes(experiment, lambda name: CodeFile.at(folder / name))


def with_codes(experiment: ExperimentPlan, fetch: Callable[[str], CodeFile]) -> ExperimentPlan:
    """Replace each name of a code that is not built in by the code itself."""
    for name, spec in experiment.system.scenario.specs().items():
        if spec.kind == "code":
            experiment = _fetched(
                experiment, name, lambda value: value if isinstance(value, CodeFile) else fetch(value)
            )
    return experiment


def _array_at(folder: Path, name: str) -> str:
    return ArrayFile.at(folder / name) if type(name) is str else name


def _fetched(experiment: ExperimentPlan, name: str, fetch: Callable[[Any], str]) -> ExperimentPlan:
    values, built_in = (experiment.scenario[name], *experiment.sweep.get(name, ())), experiment.lookup(name)[1].choices
    own, *swept = (value if value in built_in else fetch(value) for value in values)
    experiment = experiment.with_values({name: own})
    return experiment.with_sweep({**experiment.sweep, name: swept}) if swept else experiment


def to_document(experiment: ExperimentPlan) -> dict[str, Any]:
    """Every resolved setting. `from_document` reads it back."""
    return {
        "format": FORMAT,
        "system": experiment.system_name,
        "title": experiment.title,
        "description": experiment.description,
        "receivers": list(experiment.receivers),
        "seed": experiment.seed,
        "scenario": {name: _plain(value) for name, value in experiment.scenario.items()},
        "settings": {receiver: experiment.settings_in_use(receiver) for receiver in experiment.receivers},
        "sweep": {name: [*map(_plain, values)] for name, values in experiment.sweep.items()},
        "stop": dict(experiment.stop),
        "show": asdict(experiment.show),
    }


def _plain(value: object) -> object:
    return str(value) if isinstance(value, str) else value


def to_toml(experiment: ExperimentPlan) -> str:
    return tomli_w.dumps(to_document(experiment))
