"""The receivers' own settings, with every repair on by default."""

import math

from grantfree.inference.amp import Schedule
from grantfree.inference.row_sparse import Steps
from grantfree.model import Parameters, choice, flag, integer, number


def _tolerance(default: float) -> float:
    help = "It stops when the relative squared change of ÂX̂, over the step squared, is below this."
    return number(
        default,
        "BiGAMP tolerance",
        help,
        symbol="κ",
        bounds=(0, 1),
        slider=(0, 1e-4),
        step=1e-6,
        when=("stop_rule", "scaled"),
    )


def _residual_floor() -> bool:
    help = (
        "Never take the residual's variance for less than is measured, or idle devices claim what a missed one leaves."
    )
    return flag(True, "Residual floor", help, printed=False)


class Decision(Parameters):
    decision = choice(
        "likeliest",
        "Codeword decision",
        "Choose the likeliest codeword or, as eq. (54) does, the nearest to the shrunken estimate.",
        among=("likeliest", "printed"),
        printed="printed",
    )


class Baseline(Decision):
    mmse = choice(
        "repaired",
        "MMSE estimators",
        "Count channel errors and undetected devices as noise or, as in the paper's standard MMSE, ignore them.",
        among=("repaired", "printed"),
        printed="printed",
    )


class Bigamp(Decision):
    threshold = number(
        0,
        "BiGAMP threshold",
        "A device is declared active above this log-likelihood ratio. 0 is the paper's φ > ε.",
        bounds=(-1000, 1000),
        slider=(-10, 20),
        step=0.5,
    )
    damping = number(
        0.7,
        "BiGAMP step",
        "The weight of each new value, or the greatest weight if it adapts. 1 is undamped.",
        bounds=(0.02, 1),
        slider=(0.1, 1),
        step=0.05,
    )
    adaptive_damping = flag(True, "Adaptive step", "Halve the step when the fit gets worse, and else let it grow.")
    iterations = integer(
        100, "BiGAMP iterations", "The most in one run.", symbol="Tmax", bounds=(1, 2000), slider=(1, 200)
    )
    stop_rule = choice(
        "scaled",
        "BiGAMP stop rule",
        "Allow for the step or, as printed, do not, which can mistake a small step for convergence.",
        among=("scaled", "paper"),
        printed="paper",
    )
    tolerance = _tolerance(1e-6)
    paper_tolerance = number(
        1e-4,
        "Printed tolerance",
        "It stops when the relative squared change of ÂX̂ is below this.",
        symbol="κ",
        bounds=(0, 1),
        slider=(0, 1e-3),
        step=1e-5,
        when=("stop_rule", "paper"),
    )
    restarts = integer(
        3,
        "BiGAMP restarts",
        "How often a block whose residual outgrows the signal is run again, with half the step.",
        bounds=(0, 6),
        printed=0,
    )
    warm_up = integer(
        0,
        "BiGAMP warm-up",
        "Iterations on the pilots alone before the data join in. The paper has none.",
        bounds=(0, 2000),
        slider=(0, 30),
    )
    start = choice(
        "prior",
        "BiGAMP start",
        "Start from the priors' variances or, as printed, from far larger ones.",
        among=("prior", "printed"),
        printed="printed",
    )
    residual_floor = _residual_floor()
    own_term_floor = flag(
        True,
        "Own-term floor",
        "Keep the weight of an estimate's own term, in eqs. (32) and (34), from going negative.",
        printed=False,
    )

    @property
    def steps(self) -> Steps:
        printed_stop = self.stop_rule == "paper"
        return Steps(
            damping=self.damping,
            adaptive=self.adaptive_damping,
            iterations=self.iterations,
            tolerance=self.paper_tolerance if printed_stop else self.tolerance,
            restarts=self.restarts,
            warm_up=self.warm_up,
            residual_floor=self.residual_floor,
            own_term_floor=self.own_term_floor,
            printed_start=self.start == "printed",
            printed_stop=printed_stop,
        )


class Shortlist(Bigamp):
    tolerance = _tolerance(1e-5)  # it starts near its answer, so a slow beginning cannot be mistaken for the end
    shortlist_factor = number(
        2,
        "Shortlist length",
        "As a multiple of the mean number of active devices. A small mean gets some more, since it varies more.",
        bounds=(1, 100),
        slider=(1, 6),
        step=0.25,
    )
    shortlist_rounds = integer(
        10,
        "Shortlist rounds",
        "Each refines the powers of the devices that are left, and drops the weakest.",
        bounds=(1, 200),
        slider=(1, 30),
    )

    def size(self, mean_active: float) -> int:
        return math.ceil(max(self.shortlist_factor * mean_active, mean_active + 4 * math.sqrt(mean_active) + 2))


class Amp(Baseline):
    amp_threshold = number(
        5,
        "AMP threshold",
        "A device is declared active above this log-likelihood ratio.",
        bounds=(-1000, 1000),
        slider=(-10, 20),
        step=0.5,
    )
    amp_damping = number(
        0.4, "AMP step", "The weight of each new value. 1 is undamped.", bounds=(0.02, 1), slider=(0.1, 1), step=0.05
    )
    amp_iterations = integer(100, "AMP iterations", "The most that it may use.", bounds=(1, 2000), slider=(1, 200))
    amp_tolerance = number(
        0.005,
        "AMP tolerance",
        "It stops when the residual's variance changes by less than this share.",
        bounds=(0, 1),
        slider=(0, 0.05),
        step=0.001,
    )
    residual_floor = _residual_floor()

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.amp_damping, self.amp_iterations, self.amp_tolerance, residual_floor=self.residual_floor)


class MaximumLikelihood(Baseline):
    power_threshold = number(
        0.35,
        "ML threshold",
        "A device is declared active above this share of its known power.",
        bounds=(0.01, 0.99),
        slider=(0.05, 0.95),
        step=0.05,
    )
    sweeps = integer(20, "ML sweeps", "The most passes over all devices.", bounds=(1, 1000), slider=(1, 60))


class Admm(Baseline):
    regularisation = number(
        0.6,
        "LASSO weight",
        "The weight of the rows' norms, in units of the norm of a pilot's correlation with noise.",
        symbol="λ",
        bounds=(0.01, 1000),
        slider=(0.1, 5),
        step=0.1,
    )
    row_threshold = number(
        0.06,
        "LASSO threshold",
        "A device is declared active if its row has more than this share of its known power.",
        bounds=(1e-4, 0.99),
        slider=(0.005, 0.3),
        step=0.005,
    )
    admm_iterations = integer(100, "ADMM iterations", "The most that it may use.", bounds=(1, 5000), slider=(1, 200))
    refit = flag(
        True, "Refit after LASSO", "Estimate the detected devices' channels again, by linear MMSE.", printed=False
    )
