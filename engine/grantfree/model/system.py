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
    """Which users or preambles are in use, [candidates]. None if the system detects no activity."""


@dataclass(frozen=True)
class Activity:
    """A receiver's view of who is there. Each array has one entry a candidate."""

    belief: Reals
    """How sure the receiver is that each is active, from 0 to 1, [candidates]."""
    score: Reals
    """What the decision rests on, [candidates]: log-odds where there are any, since probabilities saturate."""
    threshold: Reals | float
    """The least score of one that is declared active: one number, or [candidates]."""
    steps: Sequence[Reals] = field(default=(), kw_only=True)
    """The score after each of the inner iterations that led to this one, each [candidates]."""
    side_information: Reals | None = field(default=None, kw_only=True)
    """The score that this round started from, where the round before fed one back, [candidates]."""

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
    upper_bounds: tuple[str, ...] = ()
    """The metrics that it only bounds from above, which the legend then says."""


@dataclass(frozen=True)
class Receiver:
    """One of a `System`'s receivers."""

    name: str
    """In small letters, digits and hyphens."""
    label: str
    """For legends."""
    help: str
    """One sentence on what it does."""
    run: Callable[..., Iterator[Estimate]]
    """A generator (observation, settings) that yields after each outer iteration. The last is its answer."""
    settings: type[Parameters] = Parameters
    """Its own parameters."""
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
    """Predictions, which are drawn beside its curve."""
    check: Callable[[Any, Any], None] | None = None
    """(scenario, settings): raises `InputError` at once for a scenario that is beyond this receiver."""
    diagram: Diagram | Callable[[Any], Diagram] | None = None
    """Its block diagram, or a function of the settings where they choose the stages."""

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
    """A scenario, a way to draw and score its blocks, and the receivers that compete on them."""

    name: str
    """In small letters, digits and hyphens."""
    title: str
    """For the page."""
    source: str
    """The paper, by authors and title."""
    scenario: type[ScenarioT]
    """Its parameters."""
    draw: Callable[[ScenarioT, Streams], tuple[ObservationT, TruthT]]
    """(scenario, streams) → one block's observation, which is all that a receiver sees, and its truth."""
    score: Callable[[TruthT, EstimateT], Score]
    """(truth, estimate) → a numerator and a denominator for each metric that applies, by its name."""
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
        wanted = plain(name)
        for receiver in self.receivers:
            if plain(receiver.name) == wanted:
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
