"""Grant-free NOMA: users, channels and symbols found together, from spread signals at one antenna."""

from grantfree.model import Receiver, System, Theory
from grantfree.model.metrics import BLER, FALSE_ALARM, MISSED_DETECTION, NMSE
from grantfree.systems.noma import block, diagrams, evolution, receivers, settings, views
from grantfree.systems.noma.block import Estimate, Observation
from grantfree.systems.noma.scenario import Scenario

__all__ = ["SYSTEM", "Estimate", "Observation"]

SYSTEM = System(
    name="noma",
    title="Grant-free NOMA",
    source="Jiang, Yuan, Wang, Xu and Yu, “Joint User Identification, Channel Estimation, and Signal Detection for "
    "Grant-Free NOMA”",
    scenario=Scenario,
    draw=block.draw,
    score=block.score,
    give_up=block.give_up,
    metrics=(block.SER, BLER, block.ACTIVITY_ERROR, MISSED_DETECTION, FALSE_ALARM, block.MSE, NMSE),
    receivers=(
        Receiver(
            "juicesd-rigm",
            "JUICESD-RIGM",
            "GAMP in each slot, and four rotated Gaussians for what a user's other slots say about its channel.",
            receivers.juicesd_rigm,
            settings.Joint,
            theories=(Theory("state evolution", evolution.predict),),
            check=settings.check_history,
            diagram=diagrams.JUICESD_RIGM,
        ),
        Receiver(
            "juicesd",
            "JUICESD",
            "The same loop with exact messages: enumerated for short frames, and sampled for long ones.",
            receivers.juicesd,
            settings.Exact,
            check=settings.check_exact,
            diagram=diagrams.JUICESD,
        ),
        Receiver(
            "juicesd-ga",
            "JUICESD-GA",
            "The same loop with one Gaussian for each message.",
            receivers.juicesd_ga,
            settings.SingleGaussian,
            check=settings.check_history,
            diagram=diagrams.JUICESD_GA,
        ),
        Receiver(
            "two-phase",
            "Two-phase",
            "AMP on the reference slot for users and channels, then AMP on the data, once.",
            receivers.two_phase,
            settings.Amp,
            diagram=diagrams.TWO_PHASE,
        ),
        Receiver(
            "bsasp",
            "BSASP (reconstructed)",
            "Block-sparse adaptive subspace pursuit, rebuilt from its description and not from its own paper.",
            receivers.bsasp,
            settings.Pursuit,
            check=settings.check_pursuit,
            diagram=diagrams.BSASP,
        ),
        Receiver(
            "known-activity",
            "Known activity",
            "Linear MMSE estimates of the channels and then of the data, told who is active.",
            receivers.known_activity,
            genie=("active",),
            check=settings.check_linear,
            diagram=diagrams.KNOWN_ACTIVITY,
        ),
        Receiver(
            "known-channel",
            "Known channel",
            "AMP for activity and data, told every user's channel.",
            receivers.known_channel,
            settings.Amp,
            genie=("fading",),
            metrics=(block.SER.name, BLER.name, block.ACTIVITY_ERROR.name, MISSED_DETECTION.name, FALSE_ALARM.name),
            check=settings.check_history,
            diagram=diagrams.KNOWN_CHANNEL,
        ),
        Receiver(
            "rigm-evidence",
            "RIGM with evidence",
            "JUICESD-RIGM, but a user's activity is judged by the likelihood of all its slots together.",
            receivers.rigm_evidence,
            settings.Amp,
            ours=True,
            check=settings.check_history,
            diagram=diagrams.RIGM_EVIDENCE,
        ),
    ),
    views=(views.BELIEFS, views.EVOLUTION, views.USERS, views.SYMBOLS, views.CHANNEL, views.QUANTILES, views.CELL),
)
