"""The receivers' own settings. The defaults are the paper's Table III, with every repair on."""

from dataclasses import replace
from functools import cached_property

from grantfree.inference.amp import Schedule
from grantfree.model import Parameters, choice, flag, integer, number
from grantfree.stages.choices import DETECTORS, EQUALISERS, ESTIMATORS
from grantfree.stages.detectors import PATROL

_STAGES = "Build a receiver"


class Detector(Parameters):
    threshold = number(
        0.4,
        "Threshold",
        "A user is declared active above this probability, or this share of its known power.",
        symbol="θ",
        bounds=(0.01, 0.99),
        slider=(0.05, 0.95),
        step=0.05,
    )
    require_codeword = flag(
        True,
        "Require a codeword",
        "Accept a packet only if it satisfies the code's checks too. CRC-8 alone passes one wrong word in 256.",
        printed=False,
    )


class Equaliser(Detector):
    llrs = choice(
        "repaired",
        "LLRs after the equaliser",
        "Use the SINR, with channel errors counted as noise, or the noise alone as eq. (28) does, which is too sure.",
        among=("repaired", "printed"),
        printed="printed",
    )


class Covariance(Equaliser):
    sweeps = integer(30, "Covariance sweeps", "The most passes over all users.", bounds=(1, 1000), slider=(1, 60))


class Amp(Detector):
    amp = choice(
        "pooled",
        "Pilot AMP",
        "All antennas vote on a user's activity together, or each judges alone.",
        among=("pooled", "per-antenna"),
    )
    damping = number(
        0.6,
        "Damping",
        "The weight of each new AMP value. 1 is undamped.",
        symbol="ω",
        bounds=(0.05, 1),
        slider=(0.1, 1),
        step=0.05,
    )
    inner_iterations = integer(
        100, "AMP iterations", "The most that AMP or BiG-AMP may use.", symbol="Q2", bounds=(1, 2000), slider=(1, 200)
    )
    stop_rule = choice(
        "residual",
        "AMP stop rule",
        "Stop when the residual's variance settles or, as printed, when ẑ does, which is too soon for far users.",
        among=("residual", "paper"),
        printed="paper",
    )
    residual_tolerance = number(
        0.01,
        "Residual tolerance",
        "AMP stops when the residual's variance changes by less than this share.",
        bounds=(0, 1),
        slider=(0, 0.05),
        step=0.001,
        when=("stop_rule", "residual"),
    )
    inner_tolerance = number(
        1e-5,
        "AMP tolerance",
        "AMP stops when the relative squared change of ẑ is below this.",
        symbol="ε2",
        bounds=(0, 1),
        slider=(0, 1e-4),
        step=1e-6,
        when=("stop_rule", "paper"),
    )
    residual_floor = flag(
        True,
        "Residual floor",
        "Never take the residual's variance for less than is measured, or idle users claim what a missed one leaves.",
        printed=False,
    )

    @cached_property
    def schedule(self) -> Schedule:
        return self._schedule()

    def _schedule(self) -> Schedule:
        printed = self.stop_rule == "paper"
        tolerance = self.inner_tolerance if printed else self.residual_tolerance
        return Schedule(
            self.damping,
            self.inner_iterations,
            tolerance,
            watch_output=printed,
            patrol=PATROL,
            residual_floor=self.residual_floor,
        )


class Separate(Amp, Equaliser):
    pass


class BigAmp(Amp):
    restarts = integer(
        2,
        "BiG-AMP restarts",
        "How often it may start again with a smaller step if it blows up. The paper has none.",
        bounds=(0, 10),
        slider=(0, 4),
        printed=0,
    )
    own_term_floor = flag(
        True,
        "Own-term floor",
        "Keep the weight of an estimate's own term, in lines 12 and 23 of Algorithm 2, from going negative.",
        printed=False,
    )

    def _schedule(self) -> Schedule:
        return replace(super()._schedule(), restarts=self.restarts, own_term_floor=self.own_term_floor)


class Rounds(Amp):
    outer_iterations = integer(
        6,
        "Outer iterations",
        "The most rounds between the estimator and the decoder.",
        symbol="Q1, Q3",
        bounds=(1, 50),
        slider=(1, 12),
    )
    outer_tolerance = number(
        1e-5,
        "Outer tolerance",
        "The rounds stop when the relative squared change of x̂ is below this. 0 never stops.",
        symbol="ε1, ε3",
        bounds=(0, 1),
        slider=(0, 1e-3),
        step=1e-5,
    )
    learning_rate = number(
        0.5,
        "Learning rate",
        "How far λ moves towards the new activity probability in each round.",
        symbol="κ, κ2",
        bounds=(0, 1),
        step=0.05,
    )


class Turbo(Rounds, BigAmp):
    codeword_feedback = choice(
        "saturated",
        "Feedback of a codeword",
        "Feed back a word that satisfies every check as certain, or by eq. (24) where the decoder stopped.",
        among=("saturated", "printed"),
        printed="printed",
    )


class SideInformation(Rounds, Separate):
    amp_weight = number(
        0.5,
        "Weight of AMP",
        "For a detected user who fails the CRC: AMP's share in λ, against the decoder's.",
        symbol="κ1",
        bounds=(0, 1),
        step=0.05,
    )


class Hybrid(Parameters):
    share_threshold = number(
        0.15,
        "Hybrid's threshold",
        "A user is taken for active above this share of its known power. Later rounds weed out false alarms.",
        bounds=(0.01, 0.99),
        slider=(0.05, 0.95),
        step=0.05,
    )
    most_rounds = integer(40, "Hybrid's rounds", "The most that it may use.", bounds=(1, 200), slider=(1, 60))
    patience = integer(
        8,
        "Hybrid's patience",
        "It gives up after this many rounds without a new packet.",
        bounds=(1, 200),
        slider=(1, 20),
    )


class Robust(Parameters):
    significance = number(
        4,
        "Robust's threshold",
        "A user is taken for active when its power stands this many standard deviations above an idle user's.",
        bounds=(0.5, 100),
        slider=(2, 10),
        step=0.5,
    )
    widest_drift = number(
        0.5,
        "Widest drift",
        "The robust receiver looks for phase drifts up to this, either way. 0 turns its tracking off.",
        unit="turns",
        bounds=(0, 2),
        slider=(0, 1),
        step=0.05,
    )
    robust_rounds = integer(40, "Robust's rounds", "The most that it may use.", bounds=(1, 200), slider=(1, 60))
    robust_patience = integer(
        8,
        "Robust's patience",
        "It gives up after this many rounds without a new packet.",
        bounds=(1, 200),
        slider=(1, 20),
    )


class Custom(SideInformation, Covariance, Hybrid):
    """It has the settings of the built-in receivers that its stages come from."""

    detector = choice("covariance", "Detector", "What finds the active users.", among=DETECTORS, section=_STAGES)
    estimator = choice(
        "lmmse",
        "Channel estimator",
        "The detector's own channels, linear MMSE on the pilots, or linear MMSE on the pilots and the data.",
        among=ESTIMATORS,
        section=_STAGES,
    )
    equaliser = choice("mmse", "Equaliser", "What separates the detected users.", among=EQUALISERS, section=_STAGES)
    feedback = choice(
        "none",
        "Feedback",
        "What the decoder sends back: nothing, who is active, its decoded packets, or soft symbols for all packets.",
        among=("none", "side-information", "cancellation", "soft-symbols"),
        section=_STAGES,
    )
    regularisation = number(
        0.6,
        "LASSO weight",
        "The weight of the rows' norms, in units of the norm of a pilot's correlation with noise.",
        bounds=(0.01, 1000),
        slider=(0.1, 5),
        step=0.1,
        when=("detector", "lasso"),
        section=_STAGES,
    )
    row_threshold = number(
        0.06,
        "LASSO threshold",
        "A user is declared active if its row has more than this share of its known power.",
        bounds=(1e-4, 0.99),
        slider=(0.005, 0.3),
        step=0.005,
        when=("detector", "lasso"),
        section=_STAGES,
    )
