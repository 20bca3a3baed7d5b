"""Coded massive MIMO: activity detection, channel estimation and LDPC decoding in one loop."""

from dataclasses import replace

from grantfree.model import Receiver, System
from grantfree.model.metrics import ACTIVITY_ERROR, BER, BLER, FALSE_ALARM, MISSED_DETECTION, NMSE
from grantfree.systems.coded_mimo import block, diagrams, receivers, robust, settings, views
from grantfree.systems.coded_mimo.block import Estimate, Observation
from grantfree.systems.coded_mimo.scenario import Scenario

__all__ = ["SYSTEM", "Estimate", "Observation"]

_CUSTOM = Receiver(
    "custom",
    "Custom",
    "A receiver that you build, by choosing its detector, channel estimator, equaliser and feedback.",
    receivers.custom,
    settings.Custom,
    ours=True,
    on_request=True,
    diagram=diagrams.custom,
)

SYSTEM = System(
    name="coded-mimo",
    title="Coded massive MIMO",
    source="Bian, Mao and Zhang, “Joint Activity Detection, Channel Estimation, and Data Decoding for "
    "Grant-free Massive Random Access”",
    scenario=Scenario,
    draw=block.draw,
    score=block.score,
    give_up=block.give_up,
    metrics=(BLER, BER, MISSED_DETECTION, FALSE_ALARM, ACTIVITY_ERROR, NMSE),
    receivers=(
        Receiver(
            "turbo",
            "Turbo",
            "BiG-AMP on pilots and data takes turns with the decoder, and each feeds the other.",
            receivers.turbo,
            settings.Turbo,
            diagram=diagrams.TURBO,
        ),
        Receiver(
            "si-aided",
            "SI-aided",
            "AMP on the pilots, run again with what decoding has shown about who is active.",
            receivers.si_aided,
            settings.SideInformation,
            diagram=diagrams.SI_AIDED,
        ),
        Receiver(
            "data-assisted",
            "Data-assisted",
            "BiG-AMP on pilots and data, then the decoder, once.",
            receivers.data_assisted,
            settings.BigAmp,
            first_round_of="turbo",
            diagram=diagrams.DATA_ASSISTED,
        ),
        Receiver(
            "separate",
            "Separate",
            "AMP on the pilots, an MMSE equaliser, then the decoder, once.",
            receivers.separate,
            settings.Separate,
            first_round_of="si-aided",
            diagram=diagrams.SEPARATE,
        ),
        Receiver(
            "covariance",
            "Covariance",
            "Activity from the pilots' sample covariance, an MMSE channel estimate and equaliser, then the decoder.",
            receivers.covariance,
            settings.Covariance,
            diagram=diagrams.COVARIANCE,
        ),
        Receiver(
            "known-activity",
            "Known activity",
            "The turbo receiver, told who is active.",
            receivers.known_activity,
            settings.Turbo,
            genie=("active",),
            diagram=diagrams.TURBO,
        ),
        Receiver(
            "hybrid",
            "Hybrid",
            "Covariance detection and exact linear estimators, in a loop with the decoder.",
            receivers.hybrid,
            settings.Hybrid,
            ours=True,
            diagram=diagrams.HYBRID,
        ),
        Receiver(
            "robust",
            "Robust",
            "Like hybrid, but it learns the gains, the noise and the load from the block, and tracks phases.",
            robust.robust,
            settings.Robust,
            ours=True,
            on_request=True,
            diagram=diagrams.ROBUST,
        ),
        _CUSTOM,
        replace(_CUSTOM, name="custom-b", label="Custom B", help="A second built receiver, to compare with the first."),
    ),
    views=(views.BELIEFS, views.EXIT, views.USERS, views.SYMBOLS, views.CELL),
)
