"""Uncoded massive MIMO: activity, channels and data together by row-sparse BiGAMP."""

from grantfree.model import Receiver, System
from grantfree.model.metrics import ACTIVITY_ERROR, BLER, FALSE_ALARM, MISSED_DETECTION, NMSE
from grantfree.systems.uncoded_mimo import block, diagrams, receivers, settings, theory, views
from grantfree.systems.uncoded_mimo.block import Estimate, Observation
from grantfree.systems.uncoded_mimo.scenario import Scenario

__all__ = ["SYSTEM", "Estimate", "Observation"]

_METRICS = (block.SER, block.BER, BLER, ACTIVITY_ERROR, MISSED_DETECTION, FALSE_ALARM, block.CHANNEL_MSE, NMSE)
_WITHOUT_FIT = tuple(metric.name for metric in _METRICS)

SYSTEM = System(
    name="uncoded-mimo",
    title="Uncoded massive MIMO",
    source="Zhang, Cui and Chen, “Joint Device Activity Detection, Channel Estimation and Signal Detection for "
    "Massive Grant-Free Access via BiGAMP”",
    scenario=Scenario,
    draw=block.draw,
    score=block.score,
    give_up=block.give_up,
    metrics=(*_METRICS, block.TAU, block.DIVERGED),
    receivers=(
        Receiver(
            "bigamp",
            "BiGAMP",
            "Activity, channels and data together, taking the data symbols for independent Gaussians.",
            receivers.bigamp,
            settings.Bigamp,
            theories=(theory.AS_PUBLISHED, theory.WITH_KNOWN_PILOTS, theory.FLOOR),
            check=receivers.check_history,
            diagram=diagrams.BIGAMP,
        ),
        Receiver(
            "amp-mmse",
            "AMP-MMSE",
            "Activity and channels by AMP on the pilots, then an MMSE equaliser.",
            receivers.amp_mmse,
            settings.Amp,
            metrics=_WITHOUT_FIT,
            diagram=diagrams.AMP_MMSE,
        ),
        Receiver(
            "ml-mmse",
            "ML-MMSE",
            "Activity from the pilots' sample covariance, then an MMSE channel estimate and equaliser.",
            receivers.ml_mmse,
            settings.MaximumLikelihood,
            metrics=_WITHOUT_FIT,
            check=receivers.check_sweeps,
            diagram=diagrams.ML_MMSE,
        ),
        Receiver(
            "admm-mmse",
            "ADMM-MMSE",
            "Activity and channels by the group LASSO on the pilots, then an MMSE equaliser.",
            receivers.admm_mmse,
            settings.Admm,
            metrics=_WITHOUT_FIT,
            diagram=diagrams.ADMM_MMSE,
        ),
        Receiver(
            "bigamp-codebook",
            "BiGAMP, codebook",
            "BiGAMP with the real codebook as its prior on the data, which removes the floor.",
            receivers.bigamp_codebook,
            settings.Bigamp,
            ours=True,
            theories=(theory.WITH_CODEBOOK,),
            check=receivers.check_history,
            diagram=diagrams.BIGAMP_CODEBOOK,
        ),
        Receiver(
            "shortlist",
            "Shortlist",
            "The pilots' covariance picks the likeliest devices, and BiGAMP with the codebook runs on those alone.",
            receivers.shortlist,
            settings.Shortlist,
            ours=True,
            theories=(theory.WITH_CODEBOOK,),
            check=receivers.check_history,
            diagram=diagrams.SHORTLIST,
        ),
    ),
    views=(views.BELIEFS, views.STAIRCASE, views.USERS, views.SYMBOLS, views.RESIDUAL),
)
