"""The receivers' own settings."""

from grantfree.model import Parameters, choice, integer, number
from grantfree.systems.ofdm.block import Observation


class Iterative(Parameters):
    outer_iterations = integer(
        4, "Iterations", "In each, every user has one turn.", symbol="Nit", bounds=(1, 50), slider=(1, 10)
    )


class Smoother(Iterative):
    drift_factor = number(
        10,
        "Drift factor",
        "The smoother assumes that the channel changes between subcarriers by this many times its true variance.",
        symbol="ζ",
        bounds=(0.01, 1000),
        slider=(1, 50),
        step=1,
    )

    def drift(self, block: Observation) -> float:
        """Q of (3), which is this times the identity."""
        return float(self.drift_factor * block.channel_step)


class Threshold(Iterative):
    threshold = number(
        0.5,
        "Threshold",
        "A user is declared active above this probability.",
        bounds=(1e-9, 1 - 1e-9),
        slider=(0.05, 0.95),
        step=0.05,
    )


class Votes(Threshold):
    first_votes = choice(
        "all",
        "First activity votes",
        "In iteration 1 all subcarriers vote, as in the paper, or only the pilots, which show whose the energy is.",
        among=("all", "pilots"),
    )
    vote_symbols = choice(
        "extrinsic",
        "Symbols in the votes",
        "The decoder's extrinsic beliefs, as in (30), or its posteriors, with which an idle user explains the noise.",
        among=("extrinsic", "posterior"),
    )


class Joint(Smoother, Votes):
    pass


class Energy(Smoother):
    false_alarm_target = number(
        1e-5,
        "False-alarm target",
        "The detector's threshold is set to give this rate.",
        symbol="Pfa",
        bounds=(1e-12, 0.999),
        slider=(1e-5, 0.1),
        step=1e-5,
    )


class Correlation(Energy):
    correlation_threshold = choice(
        "calibrated",
        "Correlation threshold",
        "Set on noise alone for the false-alarm target, or the paper's constant, 6.5254 at Es = 1.",
        among=("calibrated", "paper"),
        printed="paper",
    )
    correlation_symbols = choice(
        "posterior",
        "Correlation symbols",
        "Which of the decoder's decisions the signal is rebuilt from. The paper's constant suits only the extrinsic.",
        among=("posterior", "re-encoded", "extrinsic"),
        printed="extrinsic",
    )
