"""The unit of work and of results: one receiver in one scenario, as plain values."""

from dataclasses import dataclass
from typing import Any

from grantfree.model import Metric, Setup
from grantfree.model.parameters import Values
from grantfree.model.system import AnySystem
from grantfree.systems import find_system


@dataclass(frozen=True)
class Case:
    """Equal cases give equal results, and cases that differ only in the receiver meet the same blocks."""

    system_name: str
    scenario: Values
    seed: int
    receiver: str
    settings: Values

    @property
    def system(self) -> AnySystem:
        return find_system(self.system_name)

    @property
    def metrics(self) -> tuple[Metric, ...]:
        return self.system.metrics_of(self.system.receiver(self.receiver))

    def setup(self) -> Setup[Any]:
        """Raises `InputError` if the values are impossible together, or beyond the receiver."""
        receiver = self.system.receiver(self.receiver)
        scenario, settings = self.system.scenario.checked(self.scenario), receiver.settings.checked(self.settings)
        if receiver.check:
            receiver.check(scenario, settings)
        return Setup(scenario, receiver, settings, self.seed)
