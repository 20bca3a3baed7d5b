"""`grantfree list`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from grantfree.experiments.documents import load_preset, opens_at, preset_names
from grantfree.model import Parameters
from grantfree.model.parameters import Spec
from grantfree.model.system import AnySystem
from grantfree.results.report import to_json
from grantfree.systems import find_system, system_names
from grantfree_app.commands.options import load_plugins
from grantfree_app.commands.tables import aligned


def show(plugin: Sequence[Path], form: str | None) -> None:
    load_plugins(plugin)
    systems = [find_system(name) for name in system_names()]
    if form == "json":
        click.echo(to_json({"systems": [_document(system) for system in systems]}))
    else:
        click.echo("\n".join(_text(system) for system in systems), nl=False)


def _document(system: AnySystem) -> dict[str, Any]:
    return {
        "name": system.name,
        "title": system.title,
        "receivers": [receiver.name for receiver in system.receivers],
        "presets": preset_names(system.name),
        "opens_at": opens_at(system.name),
        "metrics": [metric.name for metric in system.metrics],
        "parameters": _parameters(system.scenario),
        "settings": {receiver.name: _parameters(receiver.settings) for receiver in system.receivers},
    }


def _parameters(kind: type[Parameters]) -> dict[str, Any]:
    return {
        name: {"type": spec.kind, "default": spec.default, "unit": spec.unit, "symbol": spec.symbol, "help": spec.help}
        | ({"bounds": spec.bounds, "slider": spec.slider} if spec.numeric else {})
        | ({"choices": spec.choices} if spec.choices else {})
        for name, spec in kind.specs().items()
    }


def _text(system: AnySystem) -> str:
    owners: dict[tuple[str, Spec], list[str]] = {}
    for receiver in system.receivers:
        for setting in receiver.settings.specs().items():
            owners.setdefault(setting, []).append(receiver.name)
    sections: dict[str, list[tuple[str, ...]]] = {
        "Presets": [(name, load_preset(name).title) for name in preset_names(system.name)],
        "Receivers": [(r.name, r.help + " Ours." * r.ours + " A bound." * bool(r.genie)) for r in system.receivers],
        "Parameters": [_parameter(name, spec) for name, spec in system.scenario.specs().items()],
        "Receiver settings": [_parameter(*setting, f" ({', '.join(names)})") for setting, names in owners.items()],
        "Metrics": [(metric.name, metric.help) for metric in system.metrics],
    }
    body = "".join(f"  {heading}\n{aligned(rows, '    ')}" for heading, rows in sections.items() if rows)
    return f"{system.name}: {'. '.join(filter(None, [system.title, system.source]))}\n{body}"


def _parameter(name: str, spec: Spec, suffix: str = "") -> tuple[str, ...]:
    return f"{name} = {spec.default}", f"{spec.help} {spec.allowed[0].upper()}{spec.allowed[1:]}.{suffix}"
