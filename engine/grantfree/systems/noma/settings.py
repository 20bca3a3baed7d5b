"""The receivers' own settings, and the sizes beyond them. The paper gives no value for any of these."""

from grantfree.base.errors import InputError
from grantfree.base.limits import require_memory
from grantfree.model import Parameters, choice, integer, number
from grantfree.systems.noma.exact import hypotheses
from grantfree.systems.noma.scenario import Scenario

_CHEAP_HYPOTHESES = 4**6
_MOST_HYPOTHESES = 4**10
_MOST_TERMS = 10**9  # in one pass over all users: a few seconds
_MOST_PURSUED = 1000
_MOST_SOLVED = 3000


def _variance_floor(default: float) -> float:
    help = "GAMP assumes at least this share of the interference that it measures. 0 is the paper's."
    return number(default, "Variance floor", help, bounds=(0, 1), step=0.05, printed=0.0)


class Amp(Parameters):
    activity_rule = choice(
        "posterior",
        "Activity rule",
        "Declare a user active by its posterior probability or, as printed, by the size of its channel estimate.",
        among=("posterior", "magnitude"),
        printed="magnitude",
    )
    threshold = number(
        0.5,
        "Threshold",
        "A user is declared active above this probability.",
        bounds=(0.001, 0.999),
        slider=(0.05, 0.95),
        step=0.05,
        when=("activity_rule", "posterior"),
    )
    magnitude_threshold = number(
        0.5,
        "Magnitude threshold",
        "A user is declared active if its channel estimate is this many times √N0.",
        symbol="gth",
        bounds=(0.001, 1e6),
        slider=(0.1, 3),
        step=0.1,
        when=("activity_rule", "magnitude"),
    )
    damping = number(
        0.7,
        "Damping",
        "The weight of each new estimate of y. 1 is undamped, as in the paper.",
        bounds=(0.05, 1),
        slider=(0.1, 1),
        step=0.05,
        printed=1.0,
    )
    restarts = integer(
        2, "Restarts", "How often GAMP may start again, more damped, if it blows up.", bounds=(0, 6), printed=0
    )
    variance_floor = _variance_floor(0.85)
    inner_iterations = integer(
        100, "GAMP iterations", "The most in one run of GAMP.", symbol="Q", bounds=(1, 2000), slider=(1, 200)
    )
    tolerance = number(
        1e-3,
        "Tolerance",
        "Stop when the change in y is below this share of the noise and interference. 0 never stops.",
        bounds=(0, 1),
        slider=(0, 0.01),
        step=1e-4,
    )


class Joint(Amp):
    schedule = choice(
        "merged",
        "Schedule",
        "Estimate channels after every GAMP iteration or, as printed, restart GAMP and let it settle in each round.",
        among=("merged", "nested"),
        printed="nested",
    )
    outer_iterations = integer(
        10,
        "Outer iterations",
        "The most rounds between multi-user detection and the combined estimation of signals and channels.",
        symbol="Q′",
        bounds=(1, 200),
        slider=(1, 30),
        when=("schedule", "nested"),
    )


class SingleGaussian(Joint):
    variance_floor = _variance_floor(0.3)  # a higher one stalls its reference slot


class Exact(Joint):
    evaluation = choice(
        "auto",
        "Evaluation",
        f"Sum over all symbol sequences, or over samples of the channel; auto sums up to {_CHEAP_HYPOTHESES}.",
        among=("auto", "enumerated", "sampled"),
    )
    samples = integer(
        32,
        "Channel samples",
        "When sampling: for each slot of the frame, since a longer one needs a finer look.",
        bounds=(4, 2048),
        slider=(4, 128),
        step=4,
    )

    def enumerates(self, points: int, slots: int) -> bool:
        cheap = hypotheses(points, slots) <= _CHEAP_HYPOTHESES
        return cheap if self.evaluation == "auto" else self.evaluation == "enumerated"


class Pursuit(Parameters):
    significance = number(
        1e-4,
        "Significance",
        "The probability that noise alone passes for a user.",
        bounds=(1e-12, 0.5),
        slider=(1e-5, 1e-2),
        step=1e-5,
    )


def check_history(scenario: Scenario, settings: Amp) -> None:
    """Every iteration's estimate is kept until the frame has been scored."""
    nested = isinstance(settings, Joint) and settings.schedule == "nested"
    name = "outer_iterations" if nested else "inner_iterations"
    kept = getattr(settings, name) * scenario.users * (13 * scenario.slots + 16)
    require_memory(scenario.block_bytes + kept, f"users, spreading_length, frame_length and {name}")


def check_exact(scenario: Scenario, settings: Exact) -> None:
    check_history(scenario, settings)
    points, slots = len(scenario.constellation.points), scenario.slots
    if settings.enumerates(points, slots):
        terms = hypotheses(points, slots)
        if terms > _MOST_HYPOTHESES:
            most = max(n for n in range(2, slots) if hypotheses(points, n) <= _MOST_HYPOTHESES)
            raise InputError(
                f"juicesd can enumerate {scenario.modulation} up to a frame_length of "
                f"{most + scenario.reference_symbols - 1}, not {scenario.frame_length}. Set evaluation to sampled."
            )
    else:
        terms = settings.samples * points * slots**2
    if scenario.users * terms > _MOST_TERMS:
        raise InputError(
            f"At this frame_length and modulation the limit of juicesd is {_MOST_TERMS // terms} users, "
            f"not {scenario.users}. Use juicesd-rigm."
        )


def check_pursuit(scenario: Scenario, _: Pursuit) -> None:
    if min(scenario.spreading_length, scenario.users) > _MOST_PURSUED:
        raise InputError(
            f"The limit of bsasp is a spreading_length of {_MOST_PURSUED}, not {scenario.spreading_length}."
        )


def check_linear(scenario: Scenario, _: Parameters) -> None:
    expected = scenario.users * scenario.activity
    if expected > _MOST_SOLVED:
        raise InputError(
            f"The limit of known-activity is {_MOST_SOLVED} active users, and users × activity is {expected:.0f}."
        )
    require_memory(scenario.block_bytes + 80 * expected * scenario.spreading_length, "users and spreading_length")
