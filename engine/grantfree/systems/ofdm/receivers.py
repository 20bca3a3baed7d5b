"""Lehmann's receiver, its bounds and its benchmarks. Each yields its estimate after every iteration."""

from collections.abc import Iterator

import numpy as np

from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.model import Activity
from grantfree.systems.ofdm.block import Estimate, Observation
from grantfree.systems.ofdm.detectors import correlation_thresholds, correlations, energy_test
from grantfree.systems.ofdm.gaussians import Gaussian
from grantfree.systems.ofdm.graph import Graph, User
from grantfree.systems.ofdm.settings import Correlation, Energy, Joint, Smoother, Votes


def joint(block: Observation, settings: Joint) -> Iterator[Estimate]:
    """Gaussian message passing (Section IV) on the serial schedule of Section III-D."""
    graph, drift = Graph(block), settings.drift(block)
    for iteration in range(settings.outer_iterations):
        for user, rest in graph.turns():
            if not user.is_settled:
                user.estimate_channel(rest, drift)
                user.demodulate(rest)
                user.decode()
            _vote(user, rest, settings, iteration)
        yield graph.estimate(graph.activity(settings.threshold))


def known_activity(block: Observation, settings: Smoother, active: Mask) -> Iterator[Estimate]:
    """A bound: the joint receiver, told who is active."""
    return _after_detection(block, settings, _told(active))


def known_channel(block: Observation, settings: Votes, channels: Complexes) -> Iterator[Estimate]:
    """A bound: the joint receiver, told every user's channel but not who is active."""
    graph = Graph(block)
    for user in graph.users:
        user.channel = Gaussian.white(channels[user.index], 0.0)
    for iteration in range(settings.outer_iterations):
        for user, rest in graph.turns():
            user.demodulate(rest)
            user.decode()
            _vote(user, rest, settings, iteration)
        yield graph.estimate(graph.activity(settings.threshold))


def known_data(block: Observation, settings: Smoother, active: Mask, symbols: Complexes) -> Iterator[Estimate]:
    """A bound on the channel's error: the smoother, for which every subcarrier is a pilot."""
    graph, drift = Graph(block, active), settings.drift(block)
    for user in graph.users:
        user.know_symbols(np.sqrt(block.energies[user.index]) * symbols[user.index])
    for _ in range(settings.outer_iterations):
        for user, rest in graph.turns():
            user.estimate_channel(rest, drift)
        yield graph.estimate(_told(active))


def energy_detector(block: Observation, settings: Energy) -> Iterator[Estimate]:
    """The benchmark of Section V-B: an energy test first, whose answer is then taken for the truth."""
    return _after_detection(block, settings, _tested(*energy_test(block, settings.false_alarm_target)))


def correlation_detector(block: Observation, settings: Correlation) -> Iterator[Estimate]:
    """The benchmark of Section V-C: hard decisions (34) in place of the activity messages."""
    thresholds = correlation_thresholds(block, settings)
    for (graph, statistics), threshold in zip(correlations(block, settings), thresholds, strict=True):
        yield graph.estimate(_tested(statistics, threshold))


def _vote(user: User, rest: Gaussian, settings: Votes, iteration: int) -> None:
    pilots_only = iteration == 0 and settings.first_votes == "pilots"
    user.detect(rest, pilots_only=pilots_only, posteriors=settings.vote_symbols == "posterior")


def _after_detection(block: Observation, settings: Smoother, activity: Activity) -> Iterator[Estimate]:
    graph, drift = Graph(block, activity.detected), settings.drift(block)
    for _ in range(settings.outer_iterations):
        for user, rest in graph.turns():
            user.estimate_channel(rest, drift)
            user.demodulate(rest)
            user.decode()
        yield graph.estimate(activity)


def _told(active: Mask) -> Activity:
    return Activity(active.astype(float), active.astype(float), 0.5)


def _tested(statistics: Reals, thresholds: Reals) -> Activity:
    """A test has no probability to give. Its belief only shows the margin, and is ½ at the threshold."""
    return Activity(statistics / (statistics + thresholds), statistics, thresholds)
