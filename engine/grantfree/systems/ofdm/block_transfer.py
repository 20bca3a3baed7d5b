"""The two curves of the EXIT chart, measured on the block that is shown. They never look at what the receiver did."""

from collections.abc import Iterator

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.model import Setup, Streams
from grantfree.model.transfer import TransferCurve
from grantfree.phy.convolutional import LLR_LIMIT
from grantfree.phy.information import gaussian_llrs, mutual_information
from grantfree.systems.ofdm.block import Observation, Truth
from grantfree.systems.ofdm.detectors import energy_test
from grantfree.systems.ofdm.graph import Graph
from grantfree.systems.ofdm.scenario import Scenario
from grantfree.systems.ofdm.settings import Energy, Threshold
from grantfree.systems.ofdm.transfer import channel_estimator

_GIVEN = np.linspace(0, 1, 9)
_KEPT = (0.0, 0.2, 0.35, 0.5, 0.7, 0.85)  # shares of the SNR of the demodulator's poorest output
_ADDED = (0.15, 0.3, 0.5, 0.75, 1.0)  # bits, in a second look beside its best


def transfer_curves(setup: Setup[Scenario], block: Observation, truth: Truth) -> tuple[TransferCurve, TransferCurve]:
    """The decoder is given the demodulator's outputs, and beyond their range, noisier and cleaner copies of them."""
    words = truth.words[truth.active]
    noise = Streams(setup.seed, 0)("priors").standard_normal((2, *truth.words.shape))
    outputs = list(_demodulated(setup, block, truth, noise[0]))
    worse = [_degraded(outputs[0], kept, noise[1, truth.active]) for kept in _KEPT]
    heard = outputs[-1].any(axis=1, keepdims=True)
    better = [outputs[-1] + heard * gaussian_llrs(words, added, noise[1, truth.active]) for added in _ADDED]
    inputs = [np.clip(llrs, -LLR_LIMIT, LLR_LIMIT) for llrs in (*worse, *outputs, *better)]
    given = np.array([mutual_information(llrs, words) for llrs in inputs])
    decoded = np.array([mutual_information(block.frame.code.decode(llrs).extrinsic, words) for llrs in inputs])
    order = np.argsort(given, kind="stable")
    return (
        TransferCurve(_GIVEN, given[len(worse) : -len(better)], "channel estimator and demodulator"),
        TransferCurve(decoded[order], given[order], "decoder"),
    )


def _demodulated(setup: Setup[Scenario], block: Observation, truth: Truth, noise: Reals) -> Iterator[Reals]:
    """The active users' LLRs, as Gaussian priors grow in the decoder's place. Channel estimates carry over."""
    settings, present = setup.settings, None
    if "active" in setup.receiver.genie:
        present = truth.active
    elif type(settings) is Energy:
        present = np.greater_equal(*energy_test(block, settings.false_alarm_target))
    graph, estimate_channel = Graph(block, present), channel_estimator(setup, block, truth)
    for information in _GIVEN:
        priors = np.clip(gaussian_llrs(truth.words, information, noise), -LLR_LIMIT, LLR_LIMIT)
        for user, _ in graph.turns():
            user.believe_bits(priors[user.index] * truth.active[user.index])
        llrs = np.zeros(truth.words.shape)
        for user, rest in graph.turns():
            estimate_channel(user, rest)
            user.demodulate(rest)
            llrs[user.index] = user.llrs
            if isinstance(settings, Threshold):
                user.detect(rest)
        yield llrs[truth.active]


def _degraded(llrs: Reals, kept: float, noise: Reals) -> Reals:
    """Gaussian LLRs of mean m have variance 2m. These have mean `kept` × m, and still do."""
    mean = np.sqrt(1 + np.mean(llrs**2, axis=1, keepdims=True)) - 1
    return kept * llrs + np.sqrt(2 * kept * (1 - kept) * mean) * noise
