"""Our receiver: the paper's graph, with a few taps in place of its random walk."""

from collections.abc import Iterator

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.systems.ofdm.block import Estimate, Observation
from grantfree.systems.ofdm.gaussians import Gaussian
from grantfree.systems.ofdm.graph import Graph, User
from grantfree.systems.ofdm.settings import Threshold
from grantfree.systems.ofdm.taps import Profile, Sounding

_DATA_WEIGHT = 1 / 3  # the data's votes share one channel error, so their plain sum overstates what they know
_HOPELESS = -14.0  # the pilots' log-likelihood ratio; under one active user in a million falls below them


def delay_domain(block: Observation, settings: Threshold) -> Iterator[Estimate]:
    """Hear everyone's pilots first, so that even the first user meets interferers whose directions are known."""
    graph, from_pilots = Graph(block), {}
    for user, rest in graph.turns():
        sounding = _sound(user, rest)
        user.channel = sounding.channel(sounding.likely_profiles()[0])
        from_pilots[user.index] = sounding.log_odds()
        user.count_votes(np.zeros(block.frame.subcarriers), from_pilots[user.index])
    for _ in range(settings.outer_iterations):
        for user, rest in graph.turns():
            if from_pilots[user.index] > _HOPELESS:
                best, votes = best_explanation(user, rest)
                user.become(best)
                user.count_votes(votes, from_pilots[user.index])
        yield graph.estimate(graph.activity(settings.threshold))


def best_explanation(user: User, rest: Gaussian) -> tuple[User, Reals]:
    """The user's messages if it is active, under the delay profile that decodes best, and the data's votes for that."""
    sounding = _sound(user, rest)

    def explain(profile: Profile) -> tuple[float, User, Reals]:
        trial = user.copy()
        trial.presence, trial.channel = np.ones(len(user.presence)), sounding.channel(profile)
        trial.demodulate(rest)
        trial.decode()
        votes = _DATA_WEIGHT * trial.activity_votes(rest) * ~user.frame.pilots[user.index]
        return profile.log_odds + votes.sum(), trial, votes

    return max(map(explain, sounding.likely_profiles()), key=lambda each: each[0])[1:]


def _sound(user: User, rest: Gaussian) -> Sounding:
    return Sounding(user.frame, rest, user.symbol_mean, user.symbol_variance)
