"""What BiGAMP's two halves each make of the other's errors, measured on one block.

An iteration updates channels and symbols at once, each from the other's last value. So one turn, from channels to
symbols and back to channels, takes two iterations.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from grantfree import model
from grantfree.base.arrays import Complexes, Reals
from grantfree.inference.codewords import CodebookDenoiser, denoise_gaussian
from grantfree.inference.row_sparse import SymbolDenoiser
from grantfree.model.transfer import TransferCurve, monotone
from grantfree.phy.signals import power
from grantfree.systems.uncoded_mimo import receivers
from grantfree.systems.uncoded_mimo.block import Estimate, Observation, Truth
from grantfree.systems.uncoded_mimo.scenario import Scenario

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]
Estimator: TypeAlias = Callable[[Observation, Any, SymbolDenoiser], Iterator[Estimate]]

LABELS = ("channel estimator", "symbol detector")
_PROBES = (
    (0.0, 1, (0,)),
    (0.0, 2, (0, 2)),
    (0.2, 2, (1, 2)),
    (0.3, 3, (2, 3)),
    (0.5, 4, (2, 4)),
    (0.7, 5, (2, 4)),
    (0.85, 6, (2, 4)),
    (1.0, 10, (2, 4)),
)
"""The share of the devices that a genie helps, the last iteration in which it does, and how many iterations later a
turn is measured. By then the errors are BiGAMP's own, which mix the devices."""


def channel_errors(truth: Truth, estimate: Estimate) -> Reals:
    """Each active device's MSE over β."""
    return power(estimate.rows(estimate.channels, truth.active) - truth.channels).mean(axis=1) / truth.gain


def errors(replay: Replay, estimates: Sequence[Estimate]) -> Reals:
    """The active devices' true MSE, [channels and symbols, estimates]. There must be some."""
    truth = replay.truth
    sent = replay.observation.codebook[truth.words].reshape(len(truth.words), -1)
    channels = [channel_errors(truth, each).mean() for each in estimates]
    return np.array([channels, [power(each.rows(each.symbols, truth.active) - sent).mean() for each in estimates]])


def transfer_curves(replay: Replay) -> tuple[TransferCurve, TransferCurve] | None:
    """Symbol MSE against channel MSE, from runs of their own. None unless the receiver is a BiGAMP of this system."""
    run = replay.setup.receiver.run
    if run not in (receivers.bigamp, receivers.bigamp_codebook, receivers.shortlist) or not replay.truth.active.any():
        return None
    estimate: Estimator = receivers.estimate_shortlisted if run is receivers.shortlist else receivers.estimate_jointly
    denoise = denoise_gaussian if run is receivers.bigamp else CodebookDenoiser(replay.observation.codebook)
    turns = []
    for known, until, waits in _PROBES:
        channels, symbols = errors(replay, _probe(replay, estimate, denoise, known, until, until + max(waits) + 2))
        for i in (until - 1 + wait for wait in waits):
            turns.append([channels[i], symbols[i + 1], channels[i + 2]])
    before, between, after = np.minimum(turns, 1).T
    from_pilots = min(channels[0], 1)
    estimator = np.c_[monotone(between, after), [1, from_pilots]]
    detector = np.c_[monotone(between, before), [1, 1]]  # nothing is known of the symbols without the channels
    return TransferCurve(estimator[0], estimator[1], LABELS[0]), TransferCurve(detector[0], detector[1], LABELS[1])


def _probe(
    replay: Replay, estimate: Estimator, denoise: SymbolDenoiser, known: float, until: int, count: int
) -> list[Estimate]:
    """`count` iterations. From the second to `until`, a genie stands in for the symbol detector.

    It tells all the symbols of the devices with the best first channel estimates, and nothing of the others'.
    """
    block, truth, own = replay.observation, replay.truth, replay.setup.settings
    sent = np.zeros((len(truth.active), len(block.received_data)), np.complex64)
    sent[truth.active] = block.codebook[truth.words].reshape(len(truth.words), -1)
    estimates: list[Estimate] = []

    def with_genie(linear: Complexes, precision: Reals) -> tuple[Complexes, Reals]:
        if not 0 < len(estimates) < until:
            return denoise(linear, precision)
        ranked = np.flatnonzero(truth.active)[np.argsort(channel_errors(truth, estimates[0]))]
        users = estimates[-1].users
        told = np.isin(users, ranked[: round(known * len(ranked))])[:, None]
        return sent[users] * told, np.ones(linear.shape, np.float32) * ~told

    settings = type(own).extending(own, iterations=count, tolerance=0.0, paper_tolerance=0.0, restarts=0, warm_up=0)
    for each in islice(estimate(block, settings, with_genie), count):
        estimates.append(each)
    return estimates + estimates[-1:] * (count - len(estimates))  # one that blows up ends early
