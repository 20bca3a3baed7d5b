"""What users add to grantfree: a receiver, a stage, a channel, a metric or a whole system."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar

from grantfree import systems
from grantfree.base.errors import InputError, quoted
from grantfree.experiments.plugins import METRICS_OF, SYSTEMS, is_receiver_name, register
from grantfree.model import Count, Diagram, Estimate, Metric, Parameters, Receiver
from grantfree.model.parameters import one_of, plain
from grantfree.model.system import AnySystem
from grantfree.stages.choices import KINDS, UserStage
from grantfree.world.fading import CHANNELS, ChannelModel

Generator = TypeVar("Generator", bound=Callable[..., Iterator[Estimate]])
Function = TypeVar("Function", bound=Callable[..., Any])
Measure = TypeVar("Measure", bound=Callable[[Any, Any], Count])


def receiver(
    system: str,
    *,
    name: str = "",
    label: str = "",
    settings: type[Parameters] = Parameters,
    genie: Sequence[str] = (),
    metrics: Sequence[str] | None = None,
    diagram: Diagram | None = None,
) -> Callable[[Generator], Generator]:
    """Add a generator function (observation, settings) to a system's receivers.

    It yields the system's `Estimate` after each iteration. Its name is the function's unless one is given, and its
    help is the first line of its docstring. `genie` names fields of the truth that it is given by keyword, which
    makes it a bound. `metrics` names those that apply to it, if not all.
    """
    own = systems.declared_system(system)
    measured = None if metrics is None else tuple(systems.find_system(system).metric(each).name for each in metrics)

    def add(run: Generator) -> Generator:
        key = _new_name(name or run.__name__, "receiver", (each.name for each in own.receivers))
        if not bool(inspect.isgeneratorfunction(run)):
            raise InputError(f"The receiver {key} must yield its estimate, not return it.")
        help = _help(run, "receiver")
        register(
            own.name, key, Receiver(key, label or key, help, run, settings, tuple(genie), measured, diagram=diagram)
        )
        return run

    return add


def stage(
    kind: Literal["detector", "estimator", "equaliser"], *, name: str = "", settings: type[Parameters] = Parameters
) -> Callable[[Function], Function]:
    """Add a function to the choices of the `custom` receiver. In it, the noise has variance 1 unless it is given.

    | `kind` | Takes | Returns |
    |---|---|---|
    | `detector` | received, pilots, gains, prior, settings | `stages.Detection` |
    | `estimator` | received, pilots, gains, settings | `stages.ChannelFit` |
    | `equaliser` | received, channels, noise, prior, settings | `stages.SoftSymbols` |

    A setting `margin` of a stage `energy` is the receiver's setting `energy_margin`.
    """
    choices = KINDS[one_of(kind, list(KINDS), "kind of stage")]

    def add(run: Function) -> Function:
        key = _new_name(name or run.__name__, choices.kind, choices.built_in)
        register(choices.kind, key, UserStage(choices.kind, key, _help(run, choices.kind), run, settings))
        return run

    return add


def channel(model: ChannelModel) -> ChannelModel:
    """Add a function (random, users, antennas) to the choices of `fading`, under its own name.

    It returns the fading as complex numbers [users, antennas], with a mean power of about 1. It must draw from `random`
    alone, a NumPy generator, so that a block depends only on the seed. The path loss is applied afterwards.
    """
    register(CHANNELS.kind, _new_name(model.__name__, CHANNELS.kind, CHANNELS.built_in), model)
    return model


def metric(
    system: str, *, label: str = "", kind: Literal["rate", "decibels", "mean"] = "rate"
) -> Callable[[Measure], Measure]:
    """Add a function (truth, estimate) to a system's metrics, under its own name.

    It returns one block's numerator and denominator: for a rate, the errors and the trials. Lower must be better.
    """
    own = systems.declared_system(system)
    one_of(kind, ("rate", "decibels", "mean"), "kind of metric")

    def add(measure: Measure) -> Measure:
        key = _new_name(measure.__name__, "metric", (each.name for each in own.metrics)).replace("-", "_")
        register(METRICS_OF + own.name, key, Metric(key, label or key, _help(measure, "metric"), kind, measure))
        return measure

    return add


def add_system(system: AnySystem) -> None:
    """Add a whole `System`. Its defaults become the preset `NAME/default`."""
    key = _new_name(system.name, "system", systems.built_in_names())
    if not (system.receivers and system.metrics and system.metrics[0].kind == "rate"):
        raise InputError(f"The system {key} needs a receiver, and a rate as its first metric.")
    if not any(spec.numeric for spec in system.scenario.specs().values()):
        raise InputError(f"The scenario of {key} needs a number to sweep.")
    if odd := [each.name for each in system.receivers if not is_receiver_name(each.name)]:
        raise InputError(f"A receiver's name takes small letters, digits and hyphens, not {quoted(odd[0])}.")
    register(SYSTEMS, key, replace(system, name=key))


def _help(function: Callable[..., Any], kind: str) -> str:
    return (inspect.getdoc(function) or f"A user's own {kind}.").splitlines()[0]


def _new_name(name: str, kind: str, taken: Iterable[str]) -> str:
    if not is_receiver_name(key := name.lower().replace("_", "-")):
        raise InputError(f"A {kind}'s name takes letters, digits and hyphens, not {quoted(key)}.")
    if plain(key) in map(plain, taken):
        raise InputError(f"There is a {kind} called {key} already. Give yours another name.")
    return key
