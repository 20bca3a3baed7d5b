"""The receivers of Bian, Mao and Zhang, and those built from the same stages."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grantfree.base.arrays import Mask
from grantfree.systems.coded_mimo import chains, loops
from grantfree.systems.coded_mimo.block import Estimate, Observation
from grantfree.systems.coded_mimo.settings import BigAmp, Covariance, Custom, Hybrid, Separate, SideInformation, Turbo
from grantfree.systems.coded_mimo.stages import (
    activity_of,
    blend,
    detect,
    estimate_from_pilots,
    estimate_jointly,
    extrinsic_llrs,
    settled,
)


def turbo(block: Observation, settings: Turbo) -> Iterator[Estimate]:
    """The joint estimator and the decoder exchange extrinsic LLRs (Algorithm 1)."""
    belief = block.activity_prior
    channels = estimate_from_pilots(block, belief, settings)
    priors = np.zeros((block.users, block.format.code.length), np.float32)
    previous, lead = None, [*channels.steps, channels.log_odds]
    for _ in range(settings.outer_iterations):
        joint = estimate_jointly(block, belief, channels, priors, settings)
        channels = joint.channels
        given, belief = belief, blend(channels.activity, belief, settings.learning_rate)
        detected = detect(channels, settings)
        llrs, saturate = extrinsic_llrs(block, joint, priors, detected), settings.codeword_feedback == "saturated"
        packets = block.format.decode(llrs, detected, require_codeword=settings.require_codeword, saturate=saturate)
        priors[detected] = packets.feedback[detected]  # the others keep their last priors
        yield Estimate(
            activity=activity_of(belief, given, channels, settings, lead),
            channels=channels.mean,
            packets=packets,
            equalised=joint.equalised[detected],
        )
        if joint.diverged or settled(joint.symbols, previous, settings.outer_tolerance):
            return
        previous, lead = joint.symbols, []


def si_aided(block: Observation, settings: SideInformation) -> Iterator[Estimate]:
    """Decoding results go back to AMP as activity priors (Algorithm 3)."""
    return loops.with_side_information(block, chains.of_si_aided(settings), settings)


def data_assisted(block: Observation, settings: BigAmp) -> Iterator[Estimate]:
    """The turbo receiver with one round. Its belief is ρ̄ itself, since no later round needs a cautious λ."""
    return turbo(block, Turbo.extending(settings, outer_iterations=1, learning_rate=1.0))


def separate(block: Observation, settings: Separate) -> Iterator[Estimate]:
    """The SI-aided receiver with one round."""
    return si_aided(block, SideInformation.extending(settings, outer_iterations=1, learning_rate=1.0, amp_weight=1.0))


def known_activity(block: Observation, settings: Turbo, active: Mask) -> Iterator[Estimate]:
    """A bound: the turbo receiver with λ = 1 for the active users and 0 for the rest."""
    return turbo(replace(block, activity_prior=active.astype(float)), settings)


def covariance(block: Observation, settings: Covariance) -> Iterator[Estimate]:
    """Maximum-likelihood powers, then the detected users' channels and symbols by linear MMSE."""
    return loops.once(block, chains.of_covariance(settings))


def hybrid(block: Observation, settings: Hybrid) -> Iterator[Estimate]:
    """Ours: covariance detection and exact linear estimators, in a loop with the decoder.

    AMP treats interference as white, which wastes antennas when users' powers differ by 40 dB. Linear MMSE does not.
    """
    return loops.with_cancellation(block, chains.of_hybrid(settings), settings, soft=True)


def custom(block: Observation, settings: Custom) -> Iterator[Estimate]:
    """Whichever stages the settings choose."""
    chain = chains.chosen(settings, block.format.modulation)
    if settings.feedback == "none":
        return loops.once(block, chain)
    if settings.feedback == "side-information":
        return loops.with_side_information(block, chain, settings)
    return loops.with_cancellation(block, chain, settings, soft=settings.feedback == "soft-symbols")
