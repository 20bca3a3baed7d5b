"""Experiments as TOML files and presets."""

import tomllib
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w

import grantfree_presets
from grantfree.base.errors import InputError, quoted, unknown
from grantfree.base.files import decode, read_bytes
from grantfree.study.experiment import Experiment
from grantfree.systems import system_names

FORMAT = 1
_PRESETS = Path(grantfree_presets.__file__).parent
_TABLES = ("scenario", "settings", "sweep", "stop", "show")
_KEYS = ("format", "system", "title", "description", "receivers", "seed", *_TABLES)


@cache
def preset_names(system: str) -> tuple[str, ...]:
    """`lecture` and `paper` first, then the rest by name, with numbers in their order."""

    def order(stem: str) -> tuple[object, ...]:
        return (
            stem != "lecture",
            stem != "paper",
            [part.zfill(4) if part.isdigit() else part for part in stem.split("-")],
        )

    stems = sorted((path.stem for path in (_PRESETS / system).glob("*.toml")), key=order)
    return tuple(f"{system}/{stem}" for stem in stems)


def all_preset_names() -> list[str]:
    return [name for system in system_names() for name in preset_names(system)]


@cache
def load_preset(name: str) -> Experiment:
    if name.lower() not in all_preset_names():
        raise unknown("preset", name, all_preset_names())
    return _load_file(_PRESETS / f"{name.lower()}.toml")


def load(source: str | Path) -> Experiment:
    """A preset by its name, or an experiment file by its path."""
    path = Path(source)
    if isinstance(source, str) and source.lower() in all_preset_names():
        return load_preset(source)
    return _load_file(path) if path.suffix or path.is_file() else load_preset(str(source))


def _load_file(path: Path) -> Experiment:
    text = decode(read_bytes(path, "experiment file"))
    try:
        return from_document(tomllib.loads(text), path.resolve().parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def from_document(document: Mapping[str, Any], folder: Path | None = None) -> Experiment:
    """The experiment in a parsed file. Relative paths in it start at `folder`."""
    _check_outline(document)
    tables = {name: _flatten(document.get(name, {})) for name in _TABLES}
    experiment = Experiment.of(document["system"])
    experiment = (
        experiment.with_receivers(document.get("receivers", experiment.receivers))
        .with_seed(document.get("seed", experiment.seed))
        .with_values(tables["scenario"] | tables["settings"])
        .with_sweep(tables["sweep"])
        .with_stop(tables["stop"])
        .with_show(tables["show"])
    )
    experiment = replace(experiment, title=document.get("title", ""), description=document.get("description", ""))
    return with_paths_from(experiment, folder) if folder else experiment


def _check_outline(document: Mapping[str, Any]) -> None:
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(f"It has format {quoted(document['format'])}, and this version reads format {FORMAT}.")
    for key, value in document.items():
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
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


def with_paths_from(experiment: Experiment, folder: Path) -> Experiment:
    """Make the paths of code files absolute, so that the experiment means the same from anywhere."""
    for name, spec in experiment.system.scenario.specs().items():
        if spec.kind != "code":
            continue
        values = (experiment.scenario[name], *experiment.sweep.get(name, ()))
        own, *swept = (value if value in spec.choices else str(folder / str(value)) for value in values)
        experiment = experiment.with_values({name: own})
        if swept:
            experiment = experiment.with_sweep({**experiment.sweep, name: swept})
    return experiment


def to_document(experiment: Experiment) -> dict[str, Any]:
    """Every resolved setting. `from_document` reads it back."""
    return {
        "format": FORMAT,
        "system": experiment.system_name,
        "title": experiment.title,
        "description": experiment.description,
        "receivers": list(experiment.receivers),
        "seed": experiment.seed,
        "scenario": dict(experiment.scenario),
        "settings": {receiver: dict(experiment.settings[receiver]) for receiver in experiment.receivers},
        "sweep": {name: list(values) for name, values in experiment.sweep.items()},
        "stop": dict(experiment.stop),
        "show": asdict(experiment.show),
    }


def to_toml(experiment: Experiment) -> str:
    return tomli_w.dumps(to_document(experiment))
