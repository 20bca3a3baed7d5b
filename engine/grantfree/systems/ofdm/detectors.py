"""The benchmarks' hard tests for activity. Each threshold is set for a false-alarm rate."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import gammainccinv

from grantfree.base.arrays import Bits, Reals
from grantfree.model import Streams
from grantfree.phy.signals import complex_normal, energy, power
from grantfree.systems.ofdm.block import Observation
from grantfree.systems.ofdm.frame import Frame
from grantfree.systems.ofdm.graph import Graph, User
from grantfree.systems.ofdm.settings import Correlation

_PAPERS_THRESHOLD = 13.0508 / 2
_CALIBRATION_WORDS = 128


def energy_test(block: Observation, false_alarm: float) -> tuple[Reals, Reals]:
    """Each user's received energy, and the level that noise alone exceeds with probability `false_alarm`.

    Where users are active together the whole block counts. Otherwise only a user's own pilots show whose the
    energy is.
    """
    heard = np.ones_like(block.frame.pilots) if block.all_or_none else block.frame.pilots
    return heard @ power(block.received).sum(axis=0), gammainccinv(heard.sum(axis=1) * len(block.received), false_alarm)


def correlations(block: Observation, settings: Correlation) -> Iterator[tuple[Graph, Reals]]:
    """Decode everyone as if active. After each iteration, give the graph and each user's R/σ of (33) and (35).

    No decision is fed back: a user once taken to be idle would have no channel estimate, and could never return.
    """
    graph, drift = Graph(block), settings.drift(block)
    for _ in range(settings.outer_iterations):
        for user, rest in graph.turns():
            user.estimate_channel(rest, drift)
            user.demodulate(rest)
            user.decode()
        yield graph, _correlations(block, graph.users, settings.correlation_symbols)


def correlation_thresholds(block: Observation, settings: Correlation) -> Reals:
    """λt/σ of (34), [iterations, users]."""
    if settings.correlation_threshold == "paper":
        # (33) grows with √Es. The paper's constant is for Es = 1, and our signals are scaled to N0 = 1 instead.
        return np.tile(_PAPERS_THRESHOLD * np.sqrt(block.energies), (settings.outer_iterations, 1))
    return _calibrate(block.frame, len(block.received), tuple(block.energies), block.channel_step, settings)


def _correlations(block: Observation, users: list[User], reading: str) -> Reals:
    matched = np.array([user.channel.mean for user in users]).conj() * block.received
    symbols = block.frame.modulate(slice(None), _decided_words(block, users, reading), block.interleavers)
    variances = np.array([user.channel.variances for user in users]).mean(axis=(1, 2))
    return abs(np.vecdot(symbols, matched.sum(axis=1))) * np.sqrt(block.energies / (energy(block.received) * variances))


def _decided_words(block: Observation, users: list[User], reading: str) -> Bits:
    if reading == "re-encoded":
        return block.frame.code.encode(np.array([user.payload for user in users]))
    llrs = np.array([user.feedback + user.llrs if reading == "posterior" else user.feedback for user in users])
    return (llrs < 0).view(np.uint8)


@lru_cache(maxsize=16)
def _calibrate(
    frame: Frame, antennas: int, energies: tuple[float, ...], channel_step: float, settings: Correlation
) -> Reals:
    """Run the receiver on noise alone, and extend the tail of (R/σ)² with a gamma law of the same two moments."""
    alike = np.equal.outer(energies, energies)  # such users pool their samples
    squares = []
    for index in range(-(-_CALIBRATION_WORDS // alike.sum(axis=1).min())):
        streams = Streams(0, index)
        noise = complex_normal(streams("calibration noise"), antennas, frame.subcarriers).astype(np.complex128)
        interleavers = frame.interleavers(streams("calibration order"))
        silence = Observation(noise, np.array(energies), interleavers, channel_step, True, frame)
        squares.append([statistics**2 for _, statistics in correlations(silence, settings)])
    mean, mean_square = (np.mean(np.power(squares, k), axis=0) @ (alike / alike.sum(axis=0)) for k in (1, 2))
    scale = mean_square / mean - mean
    return np.sqrt(scale * gammainccinv(mean / scale, settings.false_alarm_target))
