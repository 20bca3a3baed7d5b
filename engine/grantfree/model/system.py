"""A system is a scenario, a way to draw and score its blocks, and the receivers that compete on them.

Scenario ─draw→ Observation ─receiver→ Estimate, Estimate, … ─score→ counts
              └→ Truth ────────────────────────────────────────┘
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from grantfree.base.arrays import Mask, Reals
from grantfree.base.errors import unknown
from grantfree.model.chart import Chart, Mark
from grantfree.model.diagram import Diagram
from grantfree.model.metrics import Metric, Score
from grantfree.model.parameters import Parameters, plain
from grantfree.model.streams import Streams


@dataclass(frozen=True, kw_only=True)
class Truth:
    """What was really sent. Systems add their own fields."""

    active: Mask | None = None
    """Which candidates (users, or preambles) are in use. None if the system detects no activity."""


@dataclass(frozen=True)
class Activity:
    """A receiver's view of who is there. Each array has one entry a candidate."""

    belief: Reals
    """From 0 to 1: how sure the receiver is that the candidate is active."""
    score: Reals
    """What the decision rests on: log-odds where there are any, since probabilities saturate."""
    threshold: Reals | float
    steps: Sequence[Reals] = field(default=(), kw_only=True)
    """The score after each of the inner iterations that led to this one."""
    side_information: Reals | None = field(default=None, kw_only=True)
    """The score that this round started from, where the round before fed one back."""

    @property
    def detected(self) -> Mask:
        return self.score >= self.threshold


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What a receiver believes after one outer iteration. Systems add their own fields.

    Arrays among the fields must be finite, and must not be changed once the estimate has been yielded.
    """

    activity: Activity | None = None


ScenarioT = TypeVar("ScenarioT", bound=Parameters)
ObservationT = TypeVar("ObservationT")
TruthT = TypeVar("TruthT", bound=Truth)
EstimateT = TypeVar("EstimateT", bound=Estimate)


@dataclass(frozen=True)
class Theory:
    """A prediction or a bound, drawn dotted beside a receiver's simulated curve."""

    label: str
    predict: Callable[[Any, Any], Mapping[str, float]]
    """(scenario, settings) → metrics, as they are shown. It leaves out whatever it cannot predict."""


@dataclass(frozen=True)
class Receiver:
    name: str
    label: str
    help: str
    run: Callable[..., Iterator[Estimate]]
    """A generator (observation, settings) that yields after each outer iteration. The last is its answer."""
    settings: type[Parameters] = Parameters
    genie: tuple[str, ...] = ()
    """Fields of the truth that `run` is also given, by keyword. Such a receiver is a bound, and is dashed."""
    metrics: tuple[str, ...] | None = None
    """The metrics that apply to it, if not all the system's: a mere detector has no BLER."""
    ours: bool = False
    """Whether it is this project's own design, and not the paper's."""
    on_request: bool = False
    """It is left out of an experiment that names no receivers, as all are that came after the first release."""
    first_round_of: str = ""
    """A receiver whose first iteration it is, where their settings agree. That is then computed once for both."""
    theories: tuple[Theory, ...] = ()
    check: Callable[[Any, Any], None] | None = None
    """(scenario, settings): raises `InputError` at once for a scenario that is beyond this receiver."""
    diagram: Diagram | Callable[[Any], Diagram] | None = None
    """Or a function of the settings, where they choose the stages."""

    def estimates(self, observation: object, settings: Parameters, truth: Truth) -> Iterator[Estimate]:
        """Start the receiver. This is the only place where it can be given any of the truth."""
        return self.run(observation, settings, **{name: getattr(truth, name) for name in self.genie})


@dataclass(frozen=True)
class Setup(Generic[ScenarioT]):
    """One receiver in one scenario."""

    scenario: ScenarioT
    receiver: Receiver
    settings: Any
    seed: int

    @property
    def diagram(self) -> Diagram | None:
        drawn = self.receiver.diagram
        return drawn(self.settings) if callable(drawn) else drawn


@dataclass(frozen=True)
class Replay(Generic[ScenarioT, ObservationT, TruthT, EstimateT]):
    """All that happened when one receiver met one block."""

    setup: Setup[ScenarioT]
    observation: ObservationT
    truth: TruthT
    estimates: Sequence[EstimateT]
    """At least one. `estimates[0]` is iteration 1."""
    block: int = 0

    @property
    def streams(self) -> Streams:
        return Streams(self.setup.seed, self.block)


@dataclass(frozen=True)
class View:
    """A picture of the inside of one block. It must cope with every receiver of its system."""

    name: str
    title: str
    help: str
    draw: Callable[[Replay[Any, Any, Any, Any]], Chart]
    """Follows a slider, so it should take a few milliseconds."""
    backdrop: Callable[[Replay[Any, Any, Any, Any]], Sequence[Mark]] | None = None
    """A slower analysis of the same block, such as its transfer curves. It is drawn underneath."""


@dataclass(frozen=True, eq=False)
class System(Generic[ScenarioT, ObservationT, TruthT, EstimateT]):
    name: str
    title: str
    source: str
    """The paper, by authors and title."""
    scenario: type[ScenarioT]
    draw: Callable[[ScenarioT, Streams], tuple[ObservationT, TruthT]]
    score: Callable[[TruthT, EstimateT], Score]
    """Counts for every metric that applies to the receiver behind the estimate."""
    give_up: Callable[[ObservationT], EstimateT]
    """The estimate of a receiver that found nothing. One that fails on a block is scored on this."""
    metrics: tuple[Metric, ...]
    """The headline rate comes first."""
    receivers: tuple[Receiver, ...]
    """A receiver's place here fixes its colour and marker."""
    views: tuple[View, ...] = field(default=())
    """The first two are on the first screen: the beliefs, then the EXIT chart or what stands for it."""
    candidates: str = "users"
    """What its receivers declare active or idle."""

    def receiver(self, name: str) -> Receiver:
        for receiver in self.receivers:
            if plain(receiver.name) == plain(name):
                return receiver
        raise unknown(f"{self.name} receiver", name, (receiver.name for receiver in self.receivers))

    def metric(self, name: str) -> Metric:
        for metric in self.metrics:
            if plain(metric.name) == plain(name):
                return metric
        raise unknown(f"{self.name} metric", name, (metric.name for metric in self.metrics))

    def metrics_of(self, receiver: Receiver) -> tuple[Metric, ...]:
        return tuple(m for m in self.metrics if receiver.metrics is None or m.name in receiver.metrics)


AnySystem = System[Any, Any, Any, Any]
