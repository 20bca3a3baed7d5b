"""The ways in which a chain of stages can work with the decoder: once, with side information, or with cancellation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grantfree import stages
from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.inference.denoisers import symbol_posterior
from grantfree.model import Activity
from grantfree.stages import DataAidedFit, SoftSymbols
from grantfree.systems.coded_mimo.block import Estimate, Observation
from grantfree.systems.coded_mimo.chains import Chain, Found, everyones
from grantfree.systems.coded_mimo.packets import Packets
from grantfree.systems.coded_mimo.settings import Hybrid, SideInformation
from grantfree.systems.coded_mimo.stages import finite_log_odds, settled, side_information
from grantfree.systems.coded_mimo.symbols import Symbols, no_surer_than_they_look, with_pilots


def once(block: Observation, chain: Chain) -> Iterator[Estimate]:
    yield _one_pass(block, chain, chain.detect(block, block.activity_prior), block.format.none_decoded(block.users))


def with_side_information(block: Observation, chain: Chain, settings: SideInformation) -> Iterator[Estimate]:
    """Decoding results go back to the detector as activity priors (Bian, Mao and Zhang, Algorithm 3)."""
    belief, packets, previous = block.activity_prior, block.format.none_decoded(block.users), None
    for _ in range(settings.outer_iterations):
        found = chain.detect(block, belief)
        estimate = _one_pass(block, chain, found, packets)
        packets = estimate.packets
        given, belief = belief, side_information(belief, found.belief, found.detected, packets, settings)
        entering = finite_log_odds(given) if found.score.min() < 0 else None
        yield replace(estimate, activity=replace(estimate.activity, belief=belief, side_information=entering))
        symbols = everyones(block, found.detected, estimate.equalised)
        if settled(symbols, previous, settings.outer_tolerance):
            return
        previous = symbols


def with_cancellation(block: Observation, chain: Chain, settings: Hybrid, *, soft: bool) -> Iterator[Estimate]:
    """Decoded packets are cancelled, and if `soft`, the others as far as they are known.

    A data-aided estimator also learns the channels from them, which lets the detector look again without them.
    """
    packets, symbols = block.format.none_decoded(block.users), Symbols.unknown(block)
    found, fruitless = chain.detect(block, block.activity_prior), 0
    for _ in range(settings.most_rounds):
        detected, feedback = found.detected, packets.feedback * soft
        pending = detected & ~packets.accepted
        channels, equalised = _hear(block, chain, found, symbols.of(detected), feedback[detected])
        seen = no_surer_than_they_look(equalised, pending[detected])
        llrs = block.format.constellation.demodulate(*seen, feedback[pending])
        packets = block.format.decode(llrs, pending, packets, require_codeword=chain.require_codeword)
        if soft:
            symbols.learn(pending, seen, packets.feedback[pending])
        symbols.fix(pending & packets.accepted, packets)
        yield _estimate(block, chain, found, channels, equalised, packets)
        fruitless = 0 if packets.accepted[pending].any() else fruitless + 1
        if not pending.any() or fruitless >= (settings.patience if soft else 1):
            return
        if not fruitless and chain.estimator is None:
            found = _detect_again(block, chain, found, symbols, packets.accepted)


def hear_given(block: Observation, chain: Chain, packets: Packets) -> tuple[Mask, Complexes]:
    """The chain alone, for its transfer curve: who is detected and their symbols, given the accepted `packets`."""
    symbols, known, found = Symbols.unknown(block), packets.accepted, chain.detect(block, block.activity_prior)
    symbols.fix(known, packets)
    found = replace(found, score=np.where(known, _certain(found), found.score))
    if known.any() and chain.estimator is None:
        found = _detect_again(block, chain, found, symbols, known)
    return found.detected, _hear(block, chain, found, symbols.of(found.detected))[1].mean


def _one_pass(block: Observation, chain: Chain, found: Found, earlier: Packets) -> Estimate:
    detected = found.detected
    channels, equalised = _hear(block, chain, found)
    pending = detected & ~earlier.accepted
    llrs = block.format.constellation.demodulate(
        equalised.mean[pending[detected]], equalised.variance[pending[detected]]
    )
    packets = block.format.decode(llrs, pending, earlier, require_codeword=chain.require_codeword)
    return _estimate(block, chain, found, channels, equalised, packets)


def _hear(
    block: Observation, chain: Chain, found: Found, known: SoftSymbols | None = None, llrs: Reals | None = None
) -> tuple[Complexes, SoftSymbols]:
    """The detected users' channels and symbols. What the estimator leaves unexplained counts as noise."""
    users, received, noise = found.detected, block.received_data, found.noise
    if chain.estimator is not None:
        fit = chain.estimator(block, users, found)
        noise += float(fit.variance.sum())
    else:
        training, first = known or _first_guess(block, chain, found), len(block.received_pilots)
        sent, both = with_pilots(block.pilots[users], training), np.vstack([block.received_pilots, received])
        fit = aided = stages.data_aided(both, *sent, block.gains[users], noise=noise)
        received = aided.residual[first:] + training.mean.T @ aided.channels
        noise += float(aided.variance @ training.variance.mean(axis=1) + aided.misfit[first:].mean())
    if chain.printed_llrs and known is None:
        return fit.channels, _as_printed(received, fit.channels, block.gains[users])
    more = {"llrs": llrs} if chain.takes_llrs else {}
    return fit.channels, chain.equaliser(received, fit.channels, noise, known, **more)


def _first_guess(block: Observation, chain: Chain, found: Found) -> SoftSymbols:
    """Without the decoder's help, a data-aided estimator trains on what the equaliser makes of the pilots' channels."""
    _, seen = _hear(block, chain, found, Symbols.unknown(block).of(found.detected))
    nothing = np.zeros((len(seen.mean), block.format.code.length), np.float32)
    return SoftSymbols(*symbol_posterior(block.format.constellation, *seen, nothing))


def _as_printed(received: Complexes, channels: Complexes, gains: Reals) -> SoftSymbols:
    """Line 4 of Algorithm 3 leaves the bias in, and eq. (28) counts only the noise, which is far too confident."""
    mean, variance = stages.mmse(received, channels)
    return SoftSymbols(mean / (1 + variance), (1 / gains[:, None]).astype(np.float32))


def _estimate(
    block: Observation, chain: Chain, found: Found, channels: Complexes, equalised: SoftSymbols, packets: Packets
) -> Estimate:
    whole = found.fit.channels if found.fit and chain.keeps_channels else everyones(block, found.detected, channels)
    activity = Activity(found.belief, found.score, found.threshold, steps=found.steps)
    return Estimate(activity=activity, channels=whole, packets=packets, equalised=equalised.mean)


def _detect_again(block: Observation, chain: Chain, found: Found, symbols: Symbols, decoded: Mask) -> Found:
    """The detector's view of the other users, once the `decoded` have been taken out of the pilots."""
    users, others = found.detected, ~decoded
    score, belief, powers = np.full(block.users, _certain(found)), np.ones(block.users), block.gains.copy()
    if others.any():
        fit = stages.data_aided(block.received_data, *symbols.of(users), block.gains[users], noise=found.noise)
        left, pilots = without(block.received_pilots, block.pilots, decoded, fit, decoded[users])
        rest = chain.detect_in(left, pilots, block.gains[others], block.activity_prior[others])
        score[others], belief[others], powers[others] = rest.score, rest.belief, rest.powers
    return Found(score, found.threshold, powers=powers, belief=belief)


def without(
    received: Complexes, pilots: Complexes, decoded: Mask, from_data: DataAidedFit, rows: Mask
) -> tuple[Complexes, Complexes]:
    """The received pilots less the `decoded` users', and the others' pilots, both whitened against what that leaves.

    Their channels, these `rows` of a fit, must come from the data alone. Fitted to the pilots too, they would swallow
    a user who is still hidden.
    """
    theirs = pilots[decoded].astype(np.complex128)
    levels, axes = np.linalg.eigh(theirs.T @ from_data.covariance[np.ix_(rows, rows)] @ theirs.conj())
    whiten = axes.conj().T / np.sqrt(1 + np.maximum(levels, 0))[:, None]
    left = whiten @ (received - theirs.T @ from_data.channels[rows])
    return left.astype(np.complex64), (pilots[~decoded] @ whiten.T).astype(np.complex64)


def _certain(found: Found) -> float:
    """A score for a user whose packet has passed."""
    return max(1.0, found.threshold, float(found.score.max()))
