"""Unsourced random access: all users share one codebook, and the receiver returns a list of messages."""

from grantfree.model import Receiver, System
from grantfree.systems.unsourced import block, diagrams, feedback_free, receivers, settings, soft_sic, views
from grantfree.systems.unsourced.block import Estimate, Observation
from grantfree.systems.unsourced.scenario import Scenario
from grantfree.systems.unsourced.theory import COLLISION_FLOOR

__all__ = ["SYSTEM", "Estimate", "Observation"]

_METRICS = (block.BLER, block.MISSED, block.FALSE_ALARM, block.ERROR_RATE, block.NMSE, block.USES, block.ENERGY)

SYSTEM = System(
    name="unsourced",
    title="Unsourced random access",
    source="Li, Wu, Zheng, Zhang, Xing, An, Xia and Xiao, “Joint Device Detection, Channel Estimation, and Data "
    "Decoding with Collision Resolution for MIMO Massive Unsourced Random Access”",
    scenario=Scenario,
    draw=block.draw,
    score=block.score,
    give_up=block.give_up,
    metrics=_METRICS,
    receivers=(
        Receiver(
            "joint",
            "Joint",
            "Collisions are sent again, and decoded messages are cancelled and then used as pilots.",
            receivers.joint,
            settings.Joint,
            check=receivers.check_decoding,
            diagram=diagrams.JOINT,
        ),
        Receiver(
            "no-joint",
            "No joint update",
            "Collisions are sent again and decoded messages are cancelled, but the channels are estimated once.",
            receivers.no_joint,
            settings.Resolving,
            check=receivers.check_decoding,
            diagram=diagrams.NO_JOINT,
        ),
        Receiver(
            "no-sic",
            "No SIC",
            "Collisions are sent again, and the multi-user decoder runs once.",
            receivers.no_sic,
            settings.Resolving,
            check=receivers.check_decoding,
            diagram=diagrams.NO_SIC,
        ),
        Receiver(
            "no-collision-resolution",
            "No collision resolution",
            "With no feedback and no joint update, users who share a preamble are mostly lost.",
            receivers.no_collision_resolution,
            settings.Decoding,
            theories=(COLLISION_FLOOR,),
            check=receivers.check_decoding,
            diagram=diagrams.NO_COLLISION_RESOLUTION,
        ),
        Receiver(
            "tree-code",
            "Tree code",
            "The baseline CB-ML: users send fragments in slots, found from covariances and stitched by parity checks.",
            receivers.tree_code,
            settings.Tree,
            metrics=tuple(metric.name for metric in _METRICS if metric is not block.NMSE),
            check=receivers.check_tree_code,
            diagram=diagrams.TREE_CODE,
        ),
        Receiver(
            "feedback-free",
            "Feedback-free",
            "Soft symbols train the channels, and users who share a preamble are told apart by their data.",
            feedback_free.feedback_free,
            settings.FeedbackFree,
            ours=True,
            check=receivers.check_decoding,
            diagram=diagrams.FEEDBACK_FREE,
        ),
        Receiver(
            "soft-sic",
            "Soft SIC",
            "Unsure symbols train the channels and are cancelled, around a list decoder. It is made for polar codes.",
            soft_sic.soft_sic,
            settings.SoftSic,
            ours=True,
            on_request=True,
            diagram=diagrams.SOFT_SIC,
        ),
    ),
    candidates="preambles",
    views=(views.BELIEFS, views.EXIT, views.COLLISIONS, views.USERS, views.SYMBOLS),
)
