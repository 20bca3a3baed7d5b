"""The receivers of Jiang, Yuan, Wang, Xu and Yu, and those that they compare with.

Their two modules are slot-wise multi-user detection (SMD) and combined signal and channel estimation (CSCE).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from grantfree import stages
from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.model import Activity, Parameters
from grantfree.phy.signals import energy
from grantfree.systems.noma import csce, exact
from grantfree.systems.noma.block import Estimate, Observation, give_up
from grantfree.systems.noma.csce import SpikeAndMixture
from grantfree.systems.noma.decisions import activity_score, decide, demodulate
from grantfree.systems.noma.messages import Denoiser, Gaussians, Posterior
from grantfree.systems.noma.pursuit import least_merit, pursue
from grantfree.systems.noma.settings import Amp, Exact, Joint, Pursuit
from grantfree.systems.noma.smd import gamp, settle


def iterate(
    block: Observation, combine: Callable[[Gaussians], Denoiser], settings: Joint, *, reference_known: bool = False
) -> Iterator[Estimate]:
    """SMD separates the users in each slot, and CSCE, which is `combine`, joins each user's slots."""
    prior: Denoiser = SpikeAndMixture.before(block.users, len(block.received), reference_known=reference_known)
    if settings.schedule == "merged":
        for observed, posterior in gamp(block, prior, settings, lambda observed: combine(observed)(observed)):
            yield decide(block.users, observed, posterior, settings)
        return
    previous, nothing = None, Gaussians.vague(len(block.received), len(block.signatures))
    for _ in range(settings.outer_iterations):
        observed, posterior, steps = _settle_in_steps(block, prior, settings)
        fed_back = None if previous is None else activity_score(block.users, prior(nothing), settings)
        yield decide(block.users, observed, posterior, settings, steps, fed_back)
        signals, level = posterior.moments.mean, observed.variance.mean() * block.received.size
        if previous is not None and energy(signals - previous) < settings.tolerance * level:
            return
        prior, previous = combine(observed), signals


def juicesd(block: Observation, settings: Exact) -> Iterator[Estimate]:
    """Algorithm 1."""
    return iterate(block, exact_csce(block, settings), settings)


def exact_csce(block: Observation, settings: Exact) -> Callable[[Gaussians], Denoiser]:
    """The messages (23) to (26), by enumeration or from samples."""
    joint: exact.Joint = partial(exact.sampled, block.users, samples=settings.samples * len(block.received))
    if settings.enumerates(len(block.users.points), len(block.received)):
        joint = partial(exact.enumerated, block.users)
    return partial(exact.extrinsic, joint)


def juicesd_rigm(block: Observation, settings: Joint) -> Iterator[Estimate]:
    """Algorithm 2."""
    return iterate(block, partial(csce.rigm, block.users), settings)


def juicesd_ga(block: Observation, settings: Joint) -> Iterator[Estimate]:
    """Algorithm 1 with single Gaussians."""
    return iterate(block, partial(csce.single_gaussian, block.users), settings, reference_known=True)


def rigm_evidence(block: Observation, settings: Amp) -> Iterator[Estimate]:
    """Ours: Algorithm 2 in the merged schedule, with activity judged by the evidence that it discards."""
    prior = SpikeAndMixture.before(block.users, len(block.received))
    for observed, posterior in gamp(block, prior, settings, partial(csce.rigm_with_evidence, block.users)):
        yield decide(block.users, observed, posterior, settings)


def two_phase(block: Observation, settings: Amp) -> Iterator[Estimate]:
    """AMP finds users and channels from the reference slot alone. AMP on the data slots then takes that as given."""
    users, data_slots = block.users, len(block.received) - 1
    heard, found, steps = _settle_in_steps(*reference_phase(block), settings)
    message = Gaussians(csce.reference_message(users, heard).planes.repeat(data_slots, axis=0))
    data = replace(block, received=block.received[1:], noise=block.noise[1:])
    observed, posterior = settle(data, SpikeAndMixture.given(users, message), settings)
    if_active = Gaussians(np.concatenate([found.if_active.planes, posterior.if_active.planes]))
    both = Posterior(if_active, found.log_odds.repeat(1 + data_slots, axis=0))
    yield decide(users, Gaussians(np.concatenate([heard.planes, observed.planes])), both, settings, steps)


def reference_phase(block: Observation) -> tuple[Observation, Denoiser]:
    """The reference slot alone, and its prior."""
    reference = replace(block, received=block.received[:1], noise=block.noise[:1])
    return reference, SpikeAndMixture.before(block.users, 1, reference_known=True)


def bsasp(block: Observation, settings: Pursuit) -> Iterator[Estimate]:
    """A greedy search for the users that all slots share, with least squares for their signals."""
    deviations = np.sqrt(block.noise)
    whitened = np.ascontiguousarray(block.received.T / deviations, complex).view(float)
    needed = least_merit(len(deviations), settings.significance)
    for fit in pursue(block.signatures, whitened, settings.significance):
        signals = np.zeros((len(deviations), len(block.signatures)), np.complex64)
        signals[:, fit.support] = (fit.signals.view(complex) * deviations).T
        merits = np.zeros(len(block.signatures))
        merits[fit.support] = fit.merits
        activity = Activity(merits / (merits + needed), merits, needed)
        channels = signals[0] / block.users.points[0]
        symbols = demodulate(block.users, signals[1:], channels, activity.detected)
        yield Estimate(activity=activity, channels=channels, symbols=symbols, separated=signals[1:])


def known_activity(block: Observation, _: Parameters, active: Mask) -> Iterator[Estimate]:
    """A bound on linear receivers, OracleActivity-LMMSE: channels from the reference slot, then the data."""
    estimate, signatures = give_up(block), block.signatures[active]
    separated = np.zeros(estimate.symbols.shape, np.complex64)
    if active.any():
        scale = block.noise[0] ** -0.5
        references = scale * block.users.points[0] * signatures
        fit = stages.lmmse(scale * block.received[:1].T, references, block.users.gains[active])
        channels, noise = fit.channels, 1 + fit.variance.sum() / signatures.shape[1]
        equalised = stages.mmse(block.received[1:], channels * signatures, noise).mean
        estimate.channels[active] = channels[:, 0]
        estimate.symbols[:, active] = block.users.constellation.nearest(equalised.T)
        separated[:, active] = (channels * equalised).T
    yield replace(estimate, activity=Activity(active.astype(float), active.astype(float), 0.5), separated=separated)


def known_channel(block: Observation, settings: Amp, fading: Complexes) -> Iterator[Estimate]:
    """A bound, OracleCSIR-AMP: it is told the channel that each user has, but not who uses it."""
    denoise = csce.with_known_channels(block.users, fading, len(block.received))
    for observed, posterior in gamp(block, denoise, settings):
        yield decide(block.users, observed, posterior, settings)


def _settle_in_steps(block: Observation, prior: Denoiser, settings: Amp) -> tuple[Gaussians, Posterior, list[Reals]]:
    """The last iteration of GAMP, and the activity scores after those before it."""
    scores = []
    for step in gamp(block, prior, settings):
        scores.append(activity_score(block.users, step[1], settings))
    return *step, scores[:-1]
