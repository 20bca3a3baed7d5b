"""From flags to an experiment, and to a curve file."""

from collections.abc import Sequence
from pathlib import Path

from grantfree.base.errors import InputError, quoted
from grantfree.experiments import plugins
from grantfree.experiments.documents import load, with_files_from
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.formats.codes import lifted_name
from grantfree.formats.curves import CurveFile
from grantfree.results.files import read_result


def load_plugins(files: Sequence[Path]) -> list[tuple[str, str]]:
    """The installed ones too. It returns the system and name of each receiver from the files."""
    plugins.load_installed()
    return [added for file in files for added in plugins.load_file(file)]


def experiment_from(
    source: str,
    *,
    values: Sequence[str],
    receivers: str | None,
    seed: str | None,
    plugin: Sequence[Path],
    lifting: int | None = None,
    sweeps: Sequence[str] = (),
) -> ExperimentPlan:
    """`source` may also be a result file, for the experiment that made it."""
    added = load_plugins(plugin)
    if source.lower().endswith(".json"):
        experiment = with_files_from(read_result(Path(source)).experiment.refreshed(), Path(source).resolve().parent)
    else:
        experiment = load(source)
    own = [name for system, name in added if system == experiment.system_name]
    experiment = experiment.with_receivers([*experiment.receivers, *own] if receivers is None else items(receivers))
    if seed is not None:
        experiment = experiment.with_seed(seed)
    given = assignments(values, "--set", "NAME=VALUE")
    if lifting is not None:
        if "code" not in given:
            raise InputError("--lifting is about a base matrix: give one with --set code=FILE.")
        given["code"] = lifted_name(given["code"], lifting)
    return with_files_from(swept_by(experiment, sweeps).with_fixed(given), Path.cwd())


def swept_by(experiment: ExperimentPlan, sweeps: Sequence[str]) -> ExperimentPlan:
    """`sweeps` are the values of `--sweep`. Without any, it stays as it is."""
    if [sweep.lower() for sweep in sweeps] == ["none"]:
        return experiment.with_sweep({})
    swept = assignments(sweeps, "--sweep", "NAME=V1,V2,... or none")
    return experiment.with_sweep({name: items(text) for name, text in swept.items()}) if swept else experiment


def showing(experiment: ExperimentPlan, **choices: str | None) -> ExperimentPlan:
    return experiment.with_show({name: given for name, given in choices.items() if given is not None})


def curve_file(path: Path, columns: str | None, by: str | None) -> CurveFile:
    return CurveFile.at(path).choosing(items(columns or ""), by or "")


def items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def assignments(texts: Sequence[str], flag: str, form: str = "NAME=VALUE") -> dict[str, str]:
    found = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} takes {form}, not {quoted(text)}.")
        found[name.strip()] = value.strip()
    return found
