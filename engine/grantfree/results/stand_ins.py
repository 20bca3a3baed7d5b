"""Stand-ins for users' code that is not here, so that its results can still be shown."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

from grantfree.base.errors import InputError, quoted
from grantfree.experiments.documents import from_document
from grantfree.experiments.experiment import ExperimentPlan, StandIns
from grantfree.experiments.plugins import is_receiver_name
from grantfree.model import Metric, Parameters, Receiver, Registry, System, choice, flag, integer, number
from grantfree.model.parameters import Unloaded, one_of, plain
from grantfree.model.system import AnySystem
from grantfree.systems import built_in_names, declared_system, find_system, system_names

_ANY = (-1e300, 1e300)
_METRICS, _SYSTEM = "its metrics", "its system"  # keys that no receiver can have


def plugins_described(experiment: ExperimentPlan) -> dict[str, Any]:
    """What a result keeps of users' code, besides names and settings."""
    system, is_ours = experiment.system, experiment.system_name in built_in_names()
    ours = declared_system(system.name) if is_ours else replace(system, receivers=(), metrics=())
    receivers = map(system.receiver, (name for name in experiment.receivers if name not in _names(ours.receivers)))
    found: dict[str, Any] = {
        each.name: {"label": each.label, "genie": list(each.genie), "metrics": each.metrics} for each in receivers
    }
    if metrics := [each for each in system.metrics if each not in ours.metrics]:
        found[_METRICS] = [{"name": each.name, "label": each.label, "kind": each.kind} for each in metrics]
    if not is_ours:
        found[_SYSTEM] = {"title": system.title, "labels": {n: s.title for n, s in system.scenario.specs().items()}}
    return found


def saved_experiment(experiment: Mapping[str, Any], descriptions: Mapping[str, Any]) -> ExperimentPlan:
    """That of a result, with a stand-in for whatever is not loaded, or now has other settings."""
    metrics = tuple(map(_metric, descriptions.get(_METRICS, ())))
    if _SYSTEM in descriptions and not _is_loaded(experiment):
        return from_document(experiment, (_system(experiment, descriptions, metrics),))
    system = find_system(experiment["system"])
    absent: StandIns = (
        *filter(None, (_receiver_for(system, name, experiment, descriptions) for name in experiment["receivers"])),
        *(each for each in metrics if each.name not in _names(system.metrics)),
    )
    specs = ExperimentPlan.of(system.name).specs()
    extensible = {name.rpartition(".")[2]: spec for name, spec in specs.items() if isinstance(spec.among, Registry)}

    def tolerant(name: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: tolerant(key, inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [tolerant(name, inner) for inner in value]
        spec = extensible.get(name.rpartition(".")[2])
        return Unloaded(value) if spec and value not in spec.choices and is_receiver_name(value) else value

    return from_document(tolerant("", experiment), absent)


def _is_loaded(experiment: Mapping[str, Any]) -> bool:
    name = experiment["system"]
    return name in system_names() and find_system(name).scenario.specs().keys() == experiment["scenario"].keys()


def _receiver_for(
    system: AnySystem, name: str, experiment: Mapping[str, Any], descriptions: Mapping[str, Any]
) -> Receiver | None:
    """None if the one that is loaded will do."""
    saved = experiment["settings"][name]
    loaded = next((each for each in system.receivers if plain(each.name) == plain(name)), None)
    if loaded and loaded.name in _names(declared_system(system.name).receivers):
        of_stages = {key: value for key, value in saved.items() if key not in loaded.settings.specs()}
        settings = _parameters(of_stages, experiment, name, loaded.settings)
        return replace(loaded, settings=settings) if of_stages else None
    if loaded and loaded.settings.specs().keys() == saved.keys():
        return None
    return _receiver(name, experiment, descriptions.get(name, {}))


def _receiver(name: str, experiment: Mapping[str, Any], description: Mapping[str, Any]) -> Receiver:
    if not is_receiver_name(name):
        raise InputError(f"{quoted(name)} is not the name of a receiver.")
    settings = _parameters(experiment["settings"][name], experiment, name)
    label, metrics = str(description.get("label", name))[:100], description.get("metrics")
    genie = tuple(map(str, description.get("genie", ())))
    help = "A user's own receiver, whose code is not here."
    return Receiver(name, label, help, _not_here, settings, genie, metrics and tuple(metrics))


def _metric(description: Mapping[str, Any]) -> Metric:
    if not description["name"].isidentifier():
        raise InputError(f"{quoted(description['name'])} is not the name of a metric.")
    kind: Any = one_of(description["kind"], ("rate", "decibels", "mean"), "kind of metric")
    return Metric(description["name"], str(description["label"])[:100], "A user's own metric.", kind)


def _system(experiment: Mapping[str, Any], descriptions: Mapping[str, Any], metrics: tuple[Metric, ...]) -> AnySystem:
    if not is_receiver_name(name := experiment["system"]):
        raise InputError(f"{quoted(name)} is not the name of a system.")
    scenario = _parameters(experiment["scenario"], experiment, labels=descriptions[_SYSTEM]["labels"])
    receivers = tuple(_receiver(each, experiment, descriptions.get(each, {})) for each in experiment["receivers"])
    title = str(descriptions[_SYSTEM]["title"])[:100]
    return System(name, title, "", scenario, _not_here, _not_here, _not_here, metrics, receivers)


def _parameters(
    values: Mapping[str, Any],
    experiment: Mapping[str, Any],
    owner: str = "",
    base: type[Parameters] = Parameters,
    labels: Mapping[str, Any] | None = None,
) -> type[Parameters]:
    def declared(name: str, value: Any) -> object:
        if not name.isidentifier() or hasattr(base, name):
            raise InputError(f"{quoted(name)} is not the name of a setting.")
        label = str((labels or {}).get(name, name))[:100]
        if isinstance(value, bool):
            return flag(value, label, "")
        if isinstance(value, str):
            swept = [*experiment["sweep"].get(name, ()), *experiment["sweep"].get(f"{owner}.{name}", ())]
            return choice(value, label, "", among=list(dict.fromkeys([value, *swept])))
        kind: Any = integer if isinstance(value, int) else number
        return kind(value, label, "", bounds=_ANY, slider=(value, value), step=1)

    return type("Saved", (base,), {name: declared(name, value) for name, value in values.items()})


def _names(things: tuple[Receiver, ...] | tuple[Metric, ...]) -> set[str]:
    return {each.name for each in things}


def _not_here(*_: object) -> NoReturn:
    raise InputError("Its code is not here. Load its plugin.")
