"""The EXIT analysis of Section V-B1: each stage alone, fed Gaussian messages made from the truth.

As in the paper, the stages are told who is active. With several users, all are fed messages of the same quality.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.model import Setup, Streams
from grantfree.phy.convolutional import LLR_LIMIT, RECURSIVE_5_7
from grantfree.phy.information import gaussian_llrs, mutual_information
from grantfree.phy.signals import complex_normal, energy, random_bits
from grantfree.systems.ofdm.block import Estimate, Observation, Truth, draw, draw_activity
from grantfree.systems.ofdm.delay_domain import best_explanation, delay_domain
from grantfree.systems.ofdm.gaussians import Gaussian
from grantfree.systems.ofdm.graph import Graph, User
from grantfree.systems.ofdm.scenario import Scenario
from grantfree.systems.ofdm.settings import Smoother

BIT_INFORMATIONS = (0, 0.25, 0.5, 0.7, 0.85, 1)
CHANNEL_INFORMATIONS = (0, 1, 2, 3, 5, 10)
"""In bits a coefficient. Each bit halves the MSE, so 10 is −30 dB."""
_MOST_BLOCKS = 400  # that are searched for active users
_SETTLING_SWEEPS = 3

Estimator: TypeAlias = Callable[[User, Gaussian], None]


class Trajectory(NamedTuple):
    """The information at each stage's output after each iteration, over the active users."""

    estimator: Reals
    demodulator: Reals
    decoder: Reals


class Surfaces(NamedTuple):
    """T^ch and T^dem of (32), each [CHANNEL_INFORMATIONS, BIT_INFORMATIONS]."""

    estimator: Reals
    demodulator: Reals


class _Sample(NamedTuple):
    block: Observation
    truth: Truth
    streams: Streams


def channel_information(estimated: Complexes, true: Complexes) -> float:
    """−log2(1 − |ρ|²), which two jointly Gaussian coefficients of correlation ρ share. At most the grid's top."""
    scale = energy(estimated) * energy(true)
    unexplained = 1 - abs(np.vdot(estimated, true)) ** 2 / scale if scale else 1.0
    return float(-np.log2(max(unexplained, 2.0 ** -CHANNEL_INFORMATIONS[-1])))


def trajectory(runs: Sequence[tuple[Truth, Sequence[Estimate]]]) -> Trajectory:
    """Of one block, or of several together."""
    channels = np.concatenate([truth.channels[truth.active] for truth, _ in runs])
    words = np.concatenate([truth.words[truth.active] for truth, _ in runs])

    def by_iteration(field: str) -> Iterator[Reals]:
        for step in range(min(len(estimates) for _, estimates in runs)):
            yield np.concatenate([getattr(estimates[step], field)[truth.active] for truth, estimates in runs])

    return Trajectory(
        np.array([channel_information(each, channels) for each in by_iteration("channels")]),  # type: ignore[arg-type]
        np.array([mutual_information(each, words) for each in by_iteration("llrs")]),
        np.array([mutual_information(each, words) for each in by_iteration("feedback")]),
    )


@lru_cache(maxsize=4)
def mean_trajectory(setup: Setup[Scenario]) -> Trajectory | None:
    """What the receiver really does on the blocks behind the curves. None if nobody is ever active."""
    runs = [
        (truth, list(setup.receiver.estimates(block, setup.settings, truth))) for block, truth, _ in _samples(setup)
    ]
    return trajectory(runs) if runs else None  # type: ignore[arg-type]


@cache
def decoder_curve() -> tuple[Reals, Reals]:
    """T^dec: the information in, and out."""
    streams, inputs = Streams(0, 0), np.linspace(0, 1, 21)
    words = RECURSIVE_5_7.encode(random_bits(streams("payload"), 16, 1000))
    noise = streams("priors").standard_normal(words.shape)
    decoded = (RECURSIVE_5_7.decode(gaussian_llrs(words, information, noise)) for information in inputs)
    return inputs, np.array([mutual_information(each.extrinsic, words) for each in decoded])


def detector_curve(setup: Setup[Scenario]) -> Reals:
    """The estimator and the demodulator as one stage: the surfaces, projected where the channel has settled."""
    informations: list[list[float]] = [[] for _ in BIT_INFORMATIONS]
    for sample in _samples(setup):
        for point, information in zip(informations, BIT_INFORMATIONS, strict=True):
            graph, estimate_channel = (
                _primed(sample, information, 0),
                channel_estimator(setup, sample.block, sample.truth),
            )
            for _ in range(_SETTLING_SWEEPS if len(graph.users) > 1 else 1):
                for user, rest in graph.turns():
                    estimate_channel(user, rest)
            for user, rest in graph.turns():
                user.demodulate(rest)
                point.append(mutual_information(user.llrs, sample.truth.words[user.index]))
    return np.mean(informations, axis=1)


@lru_cache(maxsize=4)
def surfaces(setup: Setup[Scenario]) -> Surfaces:
    samples, shape = _samples(setup), (len(CHANNEL_INFORMATIONS), len(BIT_INFORMATIONS))
    channels = np.concatenate([truth.channels[truth.active] for _, truth, _ in samples])
    words = np.concatenate([truth.words[truth.active] for _, truth, _ in samples])
    estimators = [channel_estimator(setup, block, truth) for block, truth, _ in samples]
    result = Surfaces(np.empty(shape), np.empty(shape))
    for row, column in np.ndindex(shape):
        llrs, estimates = [], []
        for sample, estimate_channel in zip(samples, estimators, strict=True):
            for user, rest in _primed(sample, BIT_INFORMATIONS[column], CHANNEL_INFORMATIONS[row]).turns():
                given = user.channel
                user.demodulate(rest)
                estimate_channel(user, rest)
                llrs.append(user.llrs)
                estimates.append(user.channel.mean)
                user.channel = given  # the next user must meet the same inputs
        result.estimator[row, column] = channel_information(np.array(estimates), channels)
        result.demodulator[row, column] = mutual_information(np.array(llrs), words)
    return result


@lru_cache(maxsize=2)
def _samples(setup: Setup[Scenario]) -> list[_Sample]:
    """The first blocks that have an active user: up to 200 of them, and fewer as they cost more."""
    scenario = setup.scenario
    work = scenario.users * scenario.subcarriers * (4 + scenario.antennas**2)
    streams = (Streams(setup.seed, index) for index in range(_MOST_BLOCKS))
    busy = (each for each in streams if draw_activity(scenario, each).any())
    return [_Sample(*draw(scenario, each), each) for each in islice(busy, min(max(500_000 // work, 1), 200))]


def _primed(sample: _Sample, bit_information: float, channel_information: float) -> Graph:
    """A graph whose messages hold this much information about the bits and the channels."""
    block, truth, streams = sample
    graph, variance = Graph(block, truth.active), 2.0**-channel_information
    llrs = gaussian_llrs(truth.words, bit_information, streams("priors").standard_normal(truth.words.shape))
    errors = complex_normal(streams("channel priors"), *truth.channels.shape)
    means = (1 - variance) * truth.channels + np.sqrt(variance * (1 - variance)) * errors
    for user in graph.users:
        user.believe_bits(np.clip(llrs[user.index], -LLR_LIMIT, LLR_LIMIT))
        user.channel = Gaussian.white(means[user.index], variance)
    return graph


def channel_estimator(setup: Setup[Scenario], block: Observation, truth: Truth) -> Estimator:
    """That of the receiver. One that we do not know is given the paper's smoother."""

    def tell(user: User, _: Gaussian) -> None:
        user.channel = Gaussian.white(truth.channels[user.index], 0.0)

    def fit_taps(user: User, rest: Gaussian) -> None:
        user.channel = best_explanation(user, rest)[0].channel

    if "channels" in setup.receiver.genie:
        return tell
    if setup.receiver.run is delay_domain:
        return fit_taps
    drift = (setup.settings if isinstance(setup.settings, Smoother) else Smoother()).drift(block)
    return lambda user, rest: user.estimate_channel(rest, drift)
