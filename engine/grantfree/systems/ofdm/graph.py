"""The factor graph of Fig. 3: one plane of messages for each user, joined at the observations."""

from collections.abc import Iterator
from copy import copy

import numpy as np
from scipy.special import expit, logit

from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.model import Activity
from grantfree.phy.signals import power
from grantfree.systems.ofdm.block import Estimate, Observation
from grantfree.systems.ofdm.gaussians import Gaussian, cancel, fit, smooth
from grantfree.systems.ofdm.symbols import extrinsic_llrs, fill_moments, symbol_probabilities

_CERTAIN = 50.0  # log-odds; beyond this, products of probabilities would turn subnormal and slow


class User:
    """One user's messages to the observations, and the steps that renew them.

    Each step takes `rest`: the received signal less the other users' expected signals, with the covariance
    of the noise and of all that is uncertain about them. A step replaces arrays and never writes into them, so
    a shallow copy of a user can try one out.
    """

    def __init__(self, block: Observation, index: int, channel: Gaussian) -> None:
        frame = self.frame = block.frame
        self.index, self._interleaver = index, block.interleavers[index]
        amplitude = self._amplitude = np.sqrt(block.energies[index])
        self._points = amplitude * frame.points
        self.channel = channel
        """(23)."""
        self.presence = np.ones(frame.subcarriers)
        """The probability of being active, as the other subcarriers see it: (12)."""
        self.log_odds = self._prior_log_odds = float(logit(block.activity_prior))
        """Of being active, from all subcarriers: (13)."""
        self.symbol_mean = amplitude * frame.pilots[index].astype(np.complex128)
        self.symbol_energy = power(self.symbol_mean)
        self._best_gains: Complexes = np.zeros(frame.subcarriers, np.complex128)
        self.llrs: Reals = np.zeros(frame.word_length)
        self.payload = np.zeros(frame.payload_length, np.uint8)
        self.believe_bits(self.llrs)

    @property
    def equalised(self) -> Complexes:
        return self._best_gains[self.frame.data] * (1 / self._amplitude)

    def believe_bits(self, feedback: Reals) -> None:
        """Take these LLRs of the coded bits as the decoder's message."""
        frame, self.feedback = self.frame, feedback
        self._priors = np.zeros(frame.slots)
        self._priors[self._interleaver] = feedback
        self._probabilities = symbol_probabilities(self._priors, frame.constellation.bits_per_symbol)
        self.symbol_mean, self.symbol_energy = self.symbol_mean.copy(), self.symbol_energy.copy()
        fill_moments(self._probabilities, self._points, frame.data, self.symbol_mean, self.symbol_energy)

    def become(self, trial: "User") -> None:
        """Keep the messages of a copy."""
        vars(self).update(vars(trial))

    def know_symbols(self, symbols: Complexes) -> None:
        """`symbols` includes the user's amplitude."""
        self.symbol_mean, self.symbol_energy = symbols, power(symbols)

    def moments(self) -> tuple[Complexes, Reals]:
        """The mean (15) and the mean square of θ √Es d."""
        return self.presence * self.symbol_mean, self.presence * self.symbol_energy

    def estimate_channel(self, rest: Gaussian, drift: float) -> None:
        """(20) to (23)."""
        gain, energy = self.moments()
        self.channel = smooth(rest, gain, np.maximum(energy - power(gain), 0), drift)

    def demodulate(self, rest: Gaussian) -> None:
        """(25) to (27). Points of equal energy share a covariance."""
        table = np.empty((len(self._points), self.frame.subcarriers))
        for ring in self.frame.rings:
            points = self._points[ring]
            energy = self.presence * abs(points[0]) ** 2
            gains = points[:, None] * self.presence
            table[ring], self._best_gains = fit(rest, self.channel, gains, energy, energy * (1 - self.presence))
        llrs = extrinsic_llrs(table.take(self.frame.data, axis=1), self._probabilities, self._priors)
        self.llrs = llrs[self._interleaver]

    def decode(self) -> None:
        """Only extrinsic LLRs go back. Posteriors would let an idle user explain the noise that made them."""
        decoded = self.frame.code.decode(self.llrs[None])
        self.payload = (decoded.payload[0] < 0).view(np.uint8)
        self.believe_bits(decoded.extrinsic[0])

    def activity_votes(self, rest: Gaussian) -> Reals:
        """Each subcarrier's log-likelihood ratio of active to idle: (29) to (31)."""
        spread = np.maximum(self.symbol_energy - power(self.symbol_mean), 0)
        active = fit(rest, self.channel, self.symbol_mean[None], self.symbol_energy, spread)
        nothing = np.zeros_like(spread)
        idle = fit(rest, self.channel, nothing[None].astype(np.complex128), nothing, nothing)
        return active.log_likelihoods[0] - idle.log_likelihoods[0]

    def detect(self, rest: Gaussian, *, pilots_only: bool = False, posteriors: bool = False) -> None:
        voter = self
        if posteriors:
            voter = copy(self)
            voter.believe_bits(self.feedback + self.llrs)
        votes = voter.activity_votes(rest)
        if pilots_only:
            votes *= self.frame.pilots[self.index]
        self.count_votes(votes)

    def count_votes(self, votes: Reals, earlier: float = 0.0) -> None:
        """(12) and (13), with the prior and any `earlier` log-likelihood ratio."""
        self.log_odds = self._prior_log_odds + earlier + float(votes.sum())
        self.presence = expit(np.minimum(np.maximum(self.log_odds - votes, -_CERTAIN), _CERTAIN))


class Graph:
    """All users' messages, which start as in Section III-E. Those outside `present` are known to be idle."""

    def __init__(self, block: Observation, present: Mask | None = None) -> None:
        self._block = block
        prior = Gaussian.white(np.zeros_like(block.received), 1.0)
        self._everyone = [User(block, index, prior) for index in range(block.frame.users)]
        self.users = [user for user in self._everyone if present is None or present[user.index]]
        self._rest: Gaussian | None = None
        self._before_turns = self._log_odds()

    def residual(self) -> Gaussian:
        """The received signal with every user cancelled."""
        rest = Gaussian.white(self._block.received, 1.0)
        for user in self.users:
            cancel(rest, user.channel, *user.moments(), sign=1.0)
        return rest

    def turns(self) -> Iterator[tuple[User, Gaussian]]:
        """Each user in turn, strongest first, with all the others cancelled.

        One running residual serves them all, so that a turn costs the same however many users there are. Once
        turns have begun, a user's messages may therefore change only during its own.
        """
        rest = self._rest = self._rest or self.residual()
        self._before_turns = self._log_odds()
        for user in self.users:
            cancel(rest, user.channel, *user.moments(), sign=-1.0)
            yield user, rest
            cancel(rest, user.channel, *user.moments(), sign=1.0)

    def activity(self, threshold: float) -> Activity:
        """(14), with a probability of choice in place of its ½. Its steps are the log-odds before each user's turn."""
        log_odds = self._log_odds()
        steps = np.where(np.tri(len(log_odds), k=-1, dtype=bool), log_odds, self._before_turns)
        return Activity(expit(log_odds), log_odds, float(logit(threshold)), steps=tuple(steps))

    def _log_odds(self) -> Reals:
        return np.array([user.log_odds for user in self._everyone])

    def estimate(self, activity: Activity) -> Estimate:
        users = self._everyone
        return Estimate(
            activity=activity,
            channels=np.array([user.channel.mean for user in users]),
            channel_variances=np.array([user.channel.variances for user in users]),
            equalised=np.array([user.equalised for user in users]),
            llrs=np.array([user.llrs for user in users]),
            feedback=np.array([user.feedback for user in users]),
            payloads=np.array([user.payload for user in users]),
        )
