"""An experiment: a system, its settings, the receivers to compare, and what to sweep."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Self, TypeAlias

from grantfree.base.errors import InputError, quoted, unknown
from grantfree.experiments.case import Case
from grantfree.experiments.plugins import METRICS_OF, SYSTEMS, Plugin, plugin_for
from grantfree.experiments.ranges import sweep_values
from grantfree.experiments.stopping import Stop
from grantfree.model import Metric, Parameters, Receiver, Registry, System, Value
from grantfree.model.parameters import Spec, one_of, plain
from grantfree.model.system import AnySystem
from grantfree.systems import find_system, system_names

Point: TypeAlias = Mapping[str, Value]
StandIns: TypeAlias = tuple[Receiver | Metric | AnySystem, ...]

MOST_POINTS = 2500
READINGS = ("repaired", "printed")
SEED = Spec("integer", 1, "Seed", "Chooses the random blocks.", bounds=(0, 2**32 - 1))
TARGET = Spec("number", 1e-3, "Target", "The error rate at which a heat map draws its contour.", bounds=(1e-12, 1))


@dataclass(frozen=True)
class Show:
    """What to plot."""

    metric: str
    against: str = "sweep"
    """`sweep`, `iteration`, `time`, or another metric, which the sweep then traces out."""
    target: float = 1e-3
    view: str = ""
    """A view of one block that is the point of the experiment."""


@dataclass(frozen=True)
class ExperimentPlan:
    """Immutable, with every value resolved. Each `with_…` method validates and returns a changed copy."""

    system_name: str
    receivers: tuple[str, ...]
    scenario: Mapping[str, Value]
    settings: Mapping[str, Mapping[str, Value]]
    """Of every receiver of the system, chosen or not."""
    stop: Mapping[str, Value]
    show: Show
    sweep: Mapping[str, tuple[Value, ...]] = field(default_factory=dict)
    seed: int = 1
    title: str = ""
    description: str = ""
    absent: StandIns = ()
    """For those parts of a saved result whose code is not here."""

    @classmethod
    def of(cls, system_name: str, absent: StandIns = ()) -> Self:
        """A system's defaults."""
        system = _system(system_name, absent)
        return cls(
            system.name,
            tuple(receiver.name for receiver in system.receivers if not receiver.on_request),
            _defaults(system.scenario.specs()),
            {receiver.name: _defaults(receiver.settings.specs()) for receiver in system.receivers},
            _defaults(Stop.specs()),
            Show(system.metrics[0].name),
            absent=absent,
        )

    @property
    def system(self) -> AnySystem:
        return _system(self.system_name, self.absent)

    @property
    def metric(self) -> Metric:
        return self.system.metric(self.show.metric)

    def specs(self) -> Mapping[str, Spec]:
        """Every name that can be set: the scenario's, `RECEIVER.NAME`, and the chosen receivers' bare names."""
        return _specs(self.system, self.receivers)

    def lookup(self, name: str) -> tuple[str, Spec]:
        """The proper spelling of a parameter's name, and its declaration."""
        specs = self.specs()
        if name in specs:
            return name, specs[name]
        for known, spec in specs.items():
            if plain(known) == plain(name):
                return known, spec
        if owners := [known.partition(".")[0] for known in specs if known.partition(".")[2] == name]:
            raise InputError(f"None of the chosen receivers has {name}. It belongs to {', '.join(owners)}.")
        raise unknown(f"{self.system_name} parameter", name, (n for n in specs if ("." in n) == ("." in name)))

    def value(self, name: str) -> Value:
        """For a bare receiver setting, that of the first chosen receiver to have it."""
        name, _ = self.lookup(name)
        return self._values_around(name)[name.rpartition(".")[2]]

    def _values_around(self, name: str) -> Mapping[str, Value]:
        if name in self.scenario:
            return self.scenario
        if "." in name:
            return self.settings[name.partition(".")[0]]
        return next(self.settings[receiver] for receiver in self.receivers if name in self.settings[receiver])

    def meaning(self, name: str) -> str:
        """A parameter's name and definition. Two experiments can share an axis if this is equal."""
        words = self.system.scenario(**self.scenario).meaning(name) if name in self.scenario else ""
        return f"{name} ({words[0].lower()}{words[1:].rstrip('.')})" if words else name

    def has_effect(self, name: str) -> bool:
        name, spec = self.lookup(name)
        if spec.when is None:
            return True
        other, wanted = spec.when
        swept = [value for key, values in self.sweep.items() if key.rpartition(".")[2] == other for value in values]
        return wanted in (swept or [{**self.scenario, **self._values_around(name)}[other]])

    def require_effect(self, names: Iterable[str]) -> None:
        """Refuse a parameter that would be silently ignored."""
        for name in names:
            if (when := self.lookup(name)[1].when) and not self.has_effect(name):
                raise InputError(f"{name} has an effect only when {when[0]} is {when[1]}.")

    def refreshed(self) -> Self:
        """With settings for the receivers that users have added or changed since it was made."""
        loaded = set(system_names())
        if self.system_name in loaded:
            system = find_system(self.system_name)
            loaded |= {each.name for each in system.receivers} | {each.name for each in system.metrics}
        if any(each.name in loaded for each in self.absent):
            return replace(self, absent=tuple(each for each in self.absent if each.name not in loaded)).refreshed()
        settings = {
            receiver.name: {
                name: self.settings.get(receiver.name, {}).get(name, spec.default)
                for name, spec in receiver.settings.specs().items()
            }
            for receiver in self.system.receivers
        }
        return self if settings == self.settings else replace(self, settings=settings)

    def with_values(self, values: Mapping[str, object]) -> Self:
        """Set scenario parameters and receiver settings. The sweep stays."""
        scenario = dict(self.scenario)
        settings = {receiver: dict(own) for receiver, own in self.settings.items()}
        spellings: dict[str, str] = {}
        for given_name, given in values.items():
            name, spec = self.lookup(given_name)
            if spellings.setdefault(name, given_name) != given_name:
                raise InputError(f"{name} is given twice, as {quoted(spellings[name])} and as {quoted(given_name)}.")
            if name in scenario:
                scenario[name] = spec.parse(name, given)
                continue
            owner, _, setting = name.rpartition(".")
            for receiver in self.system.receivers:
                own = receiver.settings.specs().get(setting)
                # A receiver that is not chosen follows along where it safely can, in case it is chosen later.
                shares = receiver.name in self.receivers or own == spec
                if own and (receiver.name == owner or (not owner and shares)):
                    settings[receiver.name][setting] = own.parse(name, given)
        return replace(self, scenario=scenario, settings=settings)

    def clamped(self) -> Self:
        """Lower each parameter to the one that it cannot exceed, as dragging that one's slider should."""
        limited = {name: spec.at_most for name, spec in self.system.scenario.specs().items() if spec.at_most}
        return self.with_values({name: min(self.scenario[name], self.scenario[most]) for name, most in limited.items()})

    def with_reading(self, reading: str) -> Self:
        """Turn every repair to the paper's algorithms off, if `printed`, or back to its default, if `repaired`."""
        printed = one_of(reading, READINGS, "reading") == "printed"
        return self.with_values({name: spec.printed if printed else spec.default for name, spec in self._repairs()})

    @property
    def reading(self) -> str:
        """One of `READINGS` for the chosen receivers, or empty where only some of their repairs are on."""
        chosen = [(name, spec) for name, spec in self._repairs() if name.partition(".")[0] in self.receivers]
        if all(self.value(name) != spec.printed for name, spec in chosen):
            return "repaired"
        return "printed" if all(self.value(name) == spec.printed for name, spec in chosen) else ""

    def _repairs(self) -> list[tuple[str, Spec]]:
        ours = {receiver.name for receiver in self.system.receivers if receiver.ours}
        switches = ((name, spec) for name, spec in self.specs().items() if spec.printed is not None and "." in name)
        return [(name, spec) for name, spec in switches if name.partition(".")[0] not in ours]

    def with_fixed(self, values: Mapping[str, object]) -> Self:
        """Set parameters as `--set` does: one that is swept then runs at that one value."""
        changed = self.with_values(values)
        changed.require_effect(values)
        names = {self.lookup(name)[0] for name in values}
        sweep = {name: (changed.value(name),) if name in names else old for name, old in self.sweep.items()}
        return replace(changed, sweep=sweep)

    def with_sweep(self, sweep: Mapping[str, object]) -> Self:
        """Replace the sweep by one or two parameters with their values, or by none."""
        if len(sweep) > 2:
            raise InputError(f"A sweep has one or two parameters, not {len(sweep)}.")
        parsed = {}
        for given_name, given in sweep.items():
            name, spec = self.lookup(given_name)
            values = list(itertools.islice(sweep_values(name, given, numeric=spec.numeric), MOST_POINTS + 1))
            if not values:
                raise InputError(f"The sweep of {name} has no values.")
            if len(values) > MOST_POINTS:
                raise InputError(f"The sweep of {name} has too many values: the limit is {MOST_POINTS}.")
            parsed[name] = tuple(dict.fromkeys(spec.parse(name, value) for value in values))
        if (points := math.prod(map(len, parsed.values()))) > MOST_POINTS:
            raise InputError(f"The sweep has {points} points, and the limit is {MOST_POINTS}.")
        return replace(self, sweep=parsed)

    def with_receivers(self, names: Sequence[str]) -> Self:
        if isinstance(names, str) or not isinstance(names, Sequence) or not all(isinstance(n, str) for n in names):
            raise InputError(f"receivers must be a list of names, not {quoted(names)}.")
        if not names:
            raise InputError("Choose at least one receiver.")
        return replace(self, receivers=tuple(dict.fromkeys(self.system.receiver(name).name for name in names)))

    def with_seed(self, seed: object) -> Self:
        return replace(self, seed=int(SEED.parse("seed", seed)))

    def with_stop(self, rules: Mapping[str, object]) -> Self:
        specs = Stop.specs()
        named = {one_of(name, list(specs), "stop rule"): given for name, given in rules.items()}
        return replace(self, stop={**self.stop, **{name: specs[name].parse(name, named[name]) for name in named}})

    def with_blocks(self, blocks: object) -> Self:
        """Exactly this many blocks a point, with no other stop rule."""
        count = Stop.specs()["max_blocks"].parse("blocks", blocks)
        return replace(self, stop={**_defaults(Stop.specs()), "max_blocks": count})

    def with_show(self, choices: Mapping[str, object]) -> Self:
        show = self.show
        for key, given in choices.items():
            name = one_of(key, list(vars(show)), "key in [show]")
            if name == "metric":
                show = replace(show, metric=self.system.metric(str(given)).name)
            elif name == "against":
                axes = ("sweep", "iteration", "time", *(metric.name for metric in self.system.metrics))
                show = replace(show, against=one_of(given, axes, "axis"))
            elif name == "view":
                show = replace(show, view=one_of(given, ("", *(view.name for view in self.system.views)), "view"))
            else:
                show = replace(show, target=float(TARGET.parse(name, given)))
        return replace(self, show=show)

    def points(self) -> list[Point]:
        """The sweep's grid, the first parameter changing fastest. Without a sweep, one empty point."""
        grid = itertools.product(*reversed(list(self.sweep.values())))
        return [dict(zip(self.sweep, reversed(values), strict=True)) for values in grid]

    def cases(self, point: Point | None = None) -> list[Case]:
        """One for each chosen receiver, at a point of the sweep or at the experiment's own values."""
        for each in self.absent:
            if each.name in self.receivers or not isinstance(each, Receiver):
                raise InputError(f"To run {each.name}, its code is needed. Load its plugin, or leave it out.")
        at = self.with_values(point) if point else self
        scenario = tuple(at.scenario.items())
        system, seed = self.system_name, self.seed
        shared, cases = _added_choices(self.system.scenario, at.scenario), []
        metrics = tuple(filter(None, (plugin_for(METRICS_OF + system, each.name) for each in self.system.metrics)))
        for name in self.receivers:
            own = at.settings_in_use(name, swept=False)
            code = plugin_for(system, name), shared + _added_choices(self.system.receiver(name).settings, own)
            cases.append(
                Case(system, scenario, seed, name, tuple(own.items()), *code, plugin_for(SYSTEMS, system), metrics)
            )
        return cases

    def settings_in_use(self, receiver: str, *, swept: bool = True) -> dict[str, Value]:
        """Without those of the users' stages that are not chosen, so that nothing depends on these being loaded."""
        specs, plan = self.system.receiver(receiver).settings.specs(), self if swept else replace(self, sweep={})

        def is_used(name: str) -> bool:
            among = (when := specs[name].when) and when[0] in specs and specs[when[0]].among
            is_added = isinstance(among, Registry) and when is not None and when[1] in among.added
            return not is_added or plan.has_effect(f"{receiver}.{name}")

        return {name: value for name, value in self.settings[receiver].items() if name not in specs or is_used(name)}

    def check(self) -> None:
        """Raise `InputError` unless every point can be run."""
        self.require_effect(self.sweep)
        for point in self.points():
            for case in self.cases(point):
                case.setup()


def _added_choices(kind: type[Parameters], values: Mapping[str, Value]) -> tuple[Plugin, ...]:
    chosen = ((spec.among, str(values[name])) for name, spec in kind.specs().items() if name in values)
    return tuple(filter(None, (plugin_for(among.kind, name) for among, name in chosen if isinstance(among, Registry))))


def _system(name: str, absent: StandIns) -> AnySystem:
    whole = next((each for each in absent if isinstance(each, System)), None)
    return whole or (_with_absent(find_system(name), absent) if absent else find_system(name))


@lru_cache(maxsize=64)
def _with_absent(system: AnySystem, absent: StandIns) -> AnySystem:
    receivers = {each.name: each for each in (*system.receivers, *absent) if isinstance(each, Receiver)}
    metrics = {each.name: each for each in (*system.metrics, *absent) if isinstance(each, Metric)}
    return replace(system, receivers=tuple(receivers.values()), metrics=tuple(metrics.values()))


@lru_cache(maxsize=256)
def _specs(system: AnySystem, chosen: tuple[str, ...]) -> Mapping[str, Spec]:
    specs = dict(system.scenario.specs())
    for receiver in system.receivers:
        specs |= {f"{receiver.name}.{name}": spec for name, spec in receiver.settings.specs().items()}
    for receiver in map(system.receiver, chosen):
        for name, spec in receiver.settings.specs().items():
            specs.setdefault(name, spec)
    return specs


def _defaults(specs: Mapping[str, Spec]) -> dict[str, Value]:
    return {name: spec.default for name, spec in specs.items()}
