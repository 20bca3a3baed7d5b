"""The receivers of Bian, Mao and Zhang. Each yields its estimate after every outer iteration."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grantfree.base.arrays import Mask
from grantfree.inference.covariance import estimate_powers
from grantfree.inference.linear import lmmse_channels
from grantfree.model import Activity
from grantfree.systems.coded_mimo.block import Estimate, Observation
from grantfree.systems.coded_mimo.settings import BigAmp, Covariance, Separate, SideInformation, Turbo
from grantfree.systems.coded_mimo.stages import (
    activity_of,
    blend,
    detect,
    estimate_from_pilots,
    estimate_jointly,
    extrinsic_llrs,
    mmse_demodulate,
    settled,
    side_information,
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
    belief = block.activity_prior
    packets = block.format.none_decoded(block.users)
    previous = None
    for _ in range(settings.outer_iterations):
        channels = estimate_from_pilots(block, belief, settings)
        detected = detect(channels, settings)
        unexplained = channels.variance.sum() + channels.power[~detected].sum()
        equalised, llrs = mmse_demodulate(block, channels.mean, detected, unexplained, settings)
        pending = detected & ~packets.accepted
        packets = block.format.decode(
            llrs[pending[detected]], pending, packets, require_codeword=settings.require_codeword
        )
        given, belief = belief, side_information(belief, channels.activity, detected, packets, settings)
        yield Estimate(
            activity=activity_of(belief, given, channels, settings),
            channels=channels.mean,
            packets=packets,
            equalised=equalised,
        )
        symbols = np.zeros((block.users, equalised.shape[1]), np.complex64)
        symbols[detected] = equalised
        if settled(symbols, previous, settings.outer_tolerance):
            return
        previous = symbols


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
    powers = estimate_powers(block.received_pilots, block.pilots, block.gains, settings.sweeps)
    activity = Activity(powers / block.gains, powers / block.gains, settings.threshold)
    detected = activity.detected
    channels = np.zeros((block.users, block.received_pilots.shape[1]), np.complex64)
    channels[detected], variance = lmmse_channels(block.received_pilots, block.pilots[detected], block.gains[detected])
    equalised, llrs = mmse_demodulate(block, channels, detected, variance.sum() + powers[~detected].sum(), settings)
    packets = block.format.decode(llrs, detected, require_codeword=settings.require_codeword)
    yield Estimate(activity=activity, channels=channels, packets=packets, equalised=equalised)
