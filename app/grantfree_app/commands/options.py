"""From flags to an experiment."""

from collections.abc import Sequence
from pathlib import Path

from grantfree.base.errors import InputError, quoted
from grantfree.study.documents import load, with_paths_from
from grantfree.study.experiment import Experiment


def experiment_from(
    source: str, *, values: Sequence[str], receivers: str | None, seed: str | None, sweeps: Sequence[str] = ()
) -> Experiment:
    experiment = load(source)
    if receivers is not None:
        experiment = experiment.with_receivers(_items(receivers))
    if seed is not None:
        experiment = experiment.with_seed(seed)
    if [sweep.lower() for sweep in sweeps] == ["none"]:
        experiment = experiment.with_sweep({})
    elif sweeps:
        swept = _assignments(sweeps, "--sweep", "NAME=V1,V2,... or none")
        experiment = experiment.with_sweep({name: _items(text) for name, text in swept.items()})
    return with_paths_from(experiment.with_fixed(_assignments(values, "--set", "NAME=VALUE")), Path.cwd())


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _assignments(texts: Sequence[str], flag: str, form: str) -> dict[str, str]:
    assignments = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} takes {form}, not {quoted(text)}.")
        assignments[name.strip()] = value.strip()
    return assignments
