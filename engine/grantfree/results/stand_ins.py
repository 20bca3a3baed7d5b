"""Stand-ins for users' receivers whose code is not here, so that their results can still be shown."""

from collections.abc import Mapping
from typing import Any

from grantfree.base.errors import InputError, quoted
from grantfree.experiments.documents import from_document
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.experiments.plugins import is_receiver_name
from grantfree.model import Parameters, Receiver, Registry, choice, flag, integer, number
from grantfree.model.parameters import Unloaded, plain
from grantfree.systems import built_in_system, find_system

_ANY = (-1e300, 1e300)


def plugins_described(experiment: ExperimentPlan) -> dict[str, Any]:
    """What a result keeps of users' receivers, besides their names and settings."""
    built_in = {each.name for each in built_in_system(experiment.system_name).receivers}
    own = (experiment.system.receiver(name) for name in experiment.receivers if name not in built_in)
    return {each.name: {"label": each.label, "genie": list(each.genie), "metrics": each.metrics} for each in own}


def saved_experiment(experiment: Mapping[str, Any], descriptions: Mapping[str, Any]) -> ExperimentPlan:
    """That of a result, with a stand-in for each receiver that is not loaded, or now has other settings."""
    system = find_system(experiment["system"])
    built_in = {plain(each.name) for each in built_in_system(system.name).receivers}
    loaded = {each.name: each.settings.specs().keys() for each in system.receivers}
    absent = tuple(
        _stand_in(name, experiment, descriptions.get(name, {}))
        for name in experiment["receivers"]
        if plain(name) not in built_in and loaded.get(name) != experiment["settings"][name].keys()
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


def _stand_in(name: str, experiment: Mapping[str, Any], description: Mapping[str, Any]) -> Receiver:
    if not is_receiver_name(name):
        raise InputError(f"{quoted(name)} is not the name of a receiver.")

    def declared(setting: str, value: Any) -> object:
        if not setting.isidentifier() or hasattr(Parameters, setting):
            raise InputError(f"{quoted(setting)} is not the name of a setting.")
        if isinstance(value, bool):
            return flag(value, setting, "")
        if isinstance(value, str):
            swept = [*experiment["sweep"].get(setting, ()), *experiment["sweep"].get(f"{name}.{setting}", ())]
            return choice(value, setting, "", among=list(dict.fromkeys([value, *swept])))
        kind: Any = integer if isinstance(value, int) else number
        return kind(value, setting, "", bounds=_ANY, slider=(value, value), step=1)

    settings = type(
        "Settings", (Parameters,), {key: declared(key, v) for key, v in experiment["settings"][name].items()}
    )
    label, metrics = str(description.get("label", name))[:100], description.get("metrics")
    genie = tuple(map(str, description.get("genie", ())))
    help = "A user's own receiver, whose code is not here."
    return Receiver(name, label, help, lambda *_: iter(()), settings, genie, metrics and tuple(metrics))
