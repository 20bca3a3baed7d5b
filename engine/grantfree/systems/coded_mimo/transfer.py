"""Transfer curves of one block: each stage is run on its own, on inputs that are made from the truth.

Users are unequal, and a packet is decoded or it is not. So the inputs are not the textbook's Gaussian LLRs, alike for
everyone: the users who are heard best are revealed first. Nothing here looks at the receiver's own rounds.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.inference.denoisers import Channels
from grantfree.model import Streams
from grantfree.model.transfer import TransferCurve, rising
from grantfree.phy.information import mutual_information, word_information
from grantfree.phy.ldpc.decoder import LLR_LIMIT
from grantfree.phy.signals import power
from grantfree.systems.coded_mimo import loops, stages
from grantfree.systems.coded_mimo.block import Observation, Truth
from grantfree.systems.coded_mimo.chains import Chain
from grantfree.systems.coded_mimo.packets import Packets
from grantfree.systems.coded_mimo.settings import SideInformation, Turbo

_RUNS = 9  # of the estimator, for its curve
_ERASED = (1.0, 0.7, 0.5, 0.35, 0.2, 0.1)  # shares of the bits, where the decoder's curve goes beyond the estimator's
_REVEALED = (0.1, 0.25, 0.5, 1.0)
_STAGGER = 3.0  # how far the best user's λ leads the worst's, in whole ways from K/N to 1


class Curves(NamedTuple):
    estimator: TransferCurve
    decoder: TransferCurve


class _Run(NamedTuple):
    """The estimator on one input, and the decoder on its output."""

    given: float
    llrs: Reals
    """[active users, coded bits]."""
    heard: Reals
    """The information in each user's LLRs."""
    returned: float


def turbo_curves(block: Observation, truth: Truth, settings: Turbo) -> Curves:
    """The estimator is given exact priors for the bits of some users, and none for the others.

    It remembers λ and the channels. So each run goes on from the first run after which the decoder could have
    delivered that many users, or else from the last.
    """
    runs: list[_Run] = []
    memories: list[tuple[Reals, Channels, Reals]] = []
    belief = block.activity_prior
    merit: Reals = np.zeros(len(truth.words))
    channels = stages.estimate_from_pilots(block, belief, settings)
    for count in _counts(truth):
        if runs:
            enough = (at for at, run in enumerate(runs) if run.returned * len(merit) >= count - 0.5)
            belief, channels, merit = memories[next(enough, -1)]
        known = _ranks(merit) < count
        priors = np.zeros((block.users, block.format.code.length), np.float32)
        priors[truth.active] = _exact_llrs(truth) * known[:, None]
        joint = stages.estimate_jointly(block, belief, channels, priors, settings)
        detected = stages.detect(joint.channels, settings)[truth.active]
        llrs = stages.extrinsic_llrs(block, joint, priors, truth.active) * detected[:, None]
        runs.append(_decoded(block, truth, known.mean(), llrs))
        belief = stages.blend(joint.channels.activity, belief, settings.learning_rate)
        memories.append((belief, channels if joint.diverged else joint.channels, runs[-1].heard + known))
    return _bit_curves(block, truth, runs, "estimator")


def cancellation_curves(block: Observation, truth: Truth, hear: Callable[[Packets], tuple[Mask, Complexes]]) -> Curves:
    """The estimator, `hear`, is given the packets of some users, and nothing of the others."""
    runs: list[_Run] = []
    merit: Reals = np.zeros(len(truth.words))
    packets = block.format.none_decoded(block.users)
    packets.payloads[truth.active] = truth.payloads
    for count in _counts(truth):
        packets.accepted[truth.active] = known = _ranks(merit) < count
        llrs = llrs_of(block, truth, *hear(packets))
        runs.append(_decoded(block, truth, known.mean(), llrs))
        merit = runs[-1].heard + known
    return _bit_curves(block, truth, runs, "estimator")


def one_pass_curves(block: Observation, truth: Truth, llrs: Reals) -> Curves:
    """An estimator that takes no feedback gives the active users these `llrs`, whatever the decoder knows."""
    run = _decoded(block, truth, 0.0, llrs)
    return _bit_curves(block, truth, [run, run._replace(given=1.0)], "estimator, which takes no feedback")


def side_information_curves(block: Observation, truth: Truth, chain: Chain, settings: SideInformation) -> Curves:
    """The detector is given a λ that moves from K/N to the truth, and the decoder returns λ by (29).

    The users who are heard best reach λ = 1 first. Both are measured by `certainty`.
    """
    runs: list[_Run] = []
    rounds: list[tuple[Reals, Reals]] = []
    prior, lag = block.activity_prior, np.zeros(len(truth.words))
    for progress in np.linspace(0, 1, _RUNS):
        way = np.full(block.users, progress / 2)  # no CRC ever proves a user idle
        way[truth.active] = np.clip(progress + _STAGGER * (progress - lag), 0, 1)
        belief = prior + way * (truth.active - prior)
        estimate = next(loops.with_side_information(replace(block, activity_prior=belief), chain, settings))
        llrs = estimate.packets.llrs[truth.active]
        heard, returned = word_information(llrs, truth.words), estimate.activity.belief[truth.active]
        runs.append(_Run(certainty(block, belief[truth.active]), llrs, heard, certainty(block, returned)))
        rounds.append((belief, chain.detect(block, belief).belief))
        if not progress:
            lag = (_ranks(heard + returned) + 0.5) / len(lag)

    def decoder(llrs: Reals, run: int, erased: float) -> float:
        belief, found = rounds[run]
        activity = stages.blend(prior, found, erased)[truth.active]
        packets = block.format.decode(llrs, np.ones(len(llrs), bool))
        detected = activity >= settings.threshold
        return certainty(block, stages.side_information(belief[truth.active], activity, detected, packets, settings))

    return _curves(truth, runs, decoder, "detector and equaliser", "decoder, by (29)")


def certainty(block: Observation, beliefs: Reals) -> float:
    """How far the active users' mean λ has come, from K/N at 0 to certainty at 1."""
    prior = block.activity_prior.mean()
    return float(max(beliefs.mean() - prior, 0) / (1 - prior)) if prior < 1 else 1.0


def llrs_of(block: Observation, truth: Truth, detected: Mask, equalised: Complexes) -> Reals:
    """The active users' LLRs from the detected users' symbols, for receivers that stop demodulating a decoded user."""
    constellation, found = block.format.constellation, detected[truth.active]
    symbols, llrs = equalised[truth.active[detected]], np.zeros(truth.words.shape, np.float32)
    noise = power(symbols - constellation.modulate(truth.words)[found]).mean(axis=1, keepdims=True)
    llrs[found] = constellation.demodulate(symbols, noise + 1e-9)
    return llrs


def _counts(truth: Truth) -> list[int]:
    return sorted({round(count) for count in np.linspace(0, len(truth.words), _RUNS)})


def _ranks(merit: Reals) -> Ints:
    return np.argsort(np.argsort(-merit, kind="stable"))


def _exact_llrs(truth: Truth) -> Reals:
    return np.where(truth.words, -LLR_LIMIT, LLR_LIMIT).astype(np.float32)


def _feedback(block: Observation, truth: Truth, llrs: Reals) -> float:
    return mutual_information(block.format.decode(llrs, np.ones(len(llrs), bool)).feedback, truth.words)


def _decoded(block: Observation, truth: Truth, given: float, llrs: Reals) -> _Run:
    return _Run(given, llrs, word_information(llrs, truth.words), _feedback(block, truth, llrs))


def _bit_curves(block: Observation, truth: Truth, runs: Sequence[_Run], estimator: str) -> Curves:
    return _curves(truth, runs, lambda llrs, *_: _feedback(block, truth, llrs), estimator, "decoder")


def _curves(truth: Truth, runs: Sequence[_Run], decoder: Callable[[Reals, int, float], float], *labels: str) -> Curves:
    """The decoder's curve goes on to 0 by erasing bits of the worst run, and to 1 by revealing bits of the best.

    `decoder` takes those LLRs, the number of their run and the share that is erased. Its curve is made monotone by
    least squares, since a run with more information in all may decode one user fewer.
    """
    heard = [float(run.heard.mean()) for run in runs]
    worst, best = int(np.argmin(heard)), int(np.argmax(heard))
    lots = Streams(0, 0)("erasures").random(truth.words.shape)
    inputs = [(runs[worst].llrs * (lots >= share), worst, share) for share in _ERASED]
    inputs += [(np.where(lots < share, _exact_llrs(truth), runs[best].llrs), best, 0.0) for share in _REVEALED]
    points = [(mutual_information(each[0], truth.words), decoder(*each)) for each in inputs]
    y, x = np.transpose(sorted(points + [(each, run.returned) for each, run in zip(heard, runs, strict=True)]))
    return Curves(
        TransferCurve([run.given for run in runs], heard, labels[0]),
        TransferCurve(rising(x), y, labels[1]),
    )
