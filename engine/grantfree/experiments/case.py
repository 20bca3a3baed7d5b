"""The unit of work and of results: one receiver in one scenario, as plain values."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from grantfree.base.fingerprint import fingerprint
from grantfree.experiments.plugins import Plugin, make
from grantfree.model import Metric, Receiver, Setup
from grantfree.model.parameters import Values
from grantfree.model.system import AnySystem
from grantfree.systems import find_system, with_metrics


@dataclass(frozen=True)
class Case:
    """Equal cases give equal results, and cases that differ only in the receiver meet the same blocks."""

    system_name: str
    scenario: Values
    seed: int
    receiver: str
    settings: Values
    plugin: Plugin | None = None
    choices: tuple[Plugin, ...] = ()
    """Those among its values that users have added, such as a channel."""
    own_system: Plugin | None = None
    own_metrics: tuple[Plugin, ...] = ()

    @property
    def runs_users_code(self) -> bool:
        return bool(self.plugin or self.choices or self.own_system or self.own_metrics)

    @property
    def system(self) -> AnySystem:
        """As it was when the case was made, whatever this process has loaded since."""
        for each in filter(None, (self.own_system, *self.choices)):
            make(each)
        return _measured(find_system(self.system_name), self.own_metrics)

    @property
    def definition(self) -> Receiver:
        return make(self.plugin) if self.plugin else self.system.receiver(self.receiver)

    @property
    def metrics(self) -> tuple[Metric, ...]:
        return self.system.metrics_of(self.definition)

    @cached_property
    def key(self) -> str:
        """What its results are stored under: its values, a code file's matrix, and the source of the algorithms."""
        values = [{name: getattr(v, "digest", v) for name, v in own} for own in (self.scenario, self.settings)]
        plugins = self.plugin, *self.choices, self.own_system, *self.own_metrics
        code = fingerprint(self.system_name), [each.digest for each in plugins if each]
        text = json.dumps([self.system_name, self.receiver, self.seed, values, code], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def setup(self) -> Setup[Any]:
        """Raises `InputError` if the values are impossible together, or beyond the receiver."""
        system, receiver = self.system, self.definition
        scenario, settings = system.scenario.checked(self.scenario), receiver.settings.checked(self.settings)
        if receiver.check:
            receiver.check(scenario, settings)
        return Setup(scenario, receiver, settings, self.seed)


@lru_cache(maxsize=64)
def _measured(system: AnySystem, metrics: tuple[Plugin, ...]) -> AnySystem:
    return with_metrics(system, map(make, metrics))
