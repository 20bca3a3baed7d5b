"""Multi-user OFDM: activity detection, channel estimation and decoding on one factor graph."""

from grantfree.model import Receiver, System
from grantfree.model.metrics import ACTIVITY_ERROR, BLER, FALSE_ALARM, MISSED_DETECTION
from grantfree.systems.ofdm import block, diagrams, exit_views, receivers, settings, views
from grantfree.systems.ofdm.block import Estimate, Observation
from grantfree.systems.ofdm.delay_domain import delay_domain
from grantfree.systems.ofdm.scenario import Scenario

__all__ = ["SYSTEM", "Estimate", "Observation"]

_RATES = (BLER, block.BER, MISSED_DETECTION, FALSE_ALARM, ACTIVITY_ERROR)

SYSTEM = System(
    name="ofdm",
    title="Multi-user OFDM",
    source="Lehmann, “Joint user activity detection, channel estimation and decoding for multi-user/multi-antenna "
    "OFDM systems”",
    scenario=Scenario,
    draw=block.draw,
    score=block.score,
    give_up=block.give_up,
    metrics=(*_RATES, block.MSE),
    receivers=(
        Receiver(
            "joint",
            "Joint",
            "Each user in turn: a Kalman smoother, soft demodulation, BCJR decoding and a vote on its activity.",
            receivers.joint,
            settings.Joint,
            diagram=diagrams.JOINT,
        ),
        Receiver(
            "known-activity",
            "Known activity",
            "The joint receiver, told who is active.",
            receivers.known_activity,
            settings.Smoother,
            genie=("active",),
            diagram=diagrams.KNOWN_ACTIVITY,
        ),
        Receiver(
            "known-channel",
            "Known channel",
            "The joint receiver, told every channel but not who is active.",
            receivers.known_channel,
            settings.Votes,
            genie=("channels",),
            metrics=tuple(rate.name for rate in _RATES),
            diagram=diagrams.KNOWN_CHANNEL,
        ),
        Receiver(
            "known-data",
            "Known data",
            "The channel smoother, told every symbol that was sent. It bounds the channel's MSE.",
            receivers.known_data,
            settings.Smoother,
            genie=("active", "symbols"),
            metrics=(block.MSE.name,),
            diagram=diagrams.KNOWN_DATA,
        ),
        Receiver(
            "energy-detector",
            "Energy detector",
            "An energy test with a fixed false-alarm rate, then the joint receiver for the users who pass.",
            receivers.energy_detector,
            settings.Energy,
            diagram=diagrams.ENERGY_DETECTOR,
        ),
        Receiver(
            "correlation-detector",
            "Correlation detector",
            "Decodes every user, and keeps those whose rebuilt signal correlates with what was received.",
            receivers.correlation_detector,
            settings.Correlation,
            diagram=diagrams.CORRELATION_DETECTOR,
        ),
        Receiver(
            "delay-domain",
            "Delay domain",
            "The joint receiver with a few taps instead of the random walk, whose delay and spread it finds itself.",
            delay_domain,
            settings.Threshold,
            ours=True,
            diagram=diagrams.DELAY_DOMAIN,
        ),
    ),
    views=(
        views.BELIEFS,
        exit_views.EXIT,
        views.USERS,
        views.SYMBOLS,
        views.RESPONSE,
        exit_views.DEMODULATOR,
        exit_views.ESTIMATOR,
        exit_views.MEAN_EXIT,
    ),
)
