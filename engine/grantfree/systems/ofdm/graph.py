"""The factor graph of Fig. 3: one plane of messages for each user, joined at the observations."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit

from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.model import Activity
from grantfree.systems.ofdm import steps
from grantfree.systems.ofdm.block import Estimate, Observation
from grantfree.systems.ofdm.gaussians import Gaussian


class User:
    """One user's messages to the observations, and the steps that renew them.

    Each step takes `rest`: the received signal less the other users' expected signals, with the covariance
    of the noise and of all that is uncertain about them. A step replaces arrays and never writes into them, so
    a shallow copy of a user can try one out.
    """

    def __init__(self, block: Observation, index: int, channel: Gaussian) -> None:
        frame = self.frame = block.frame
        self.index, self._interleaver = index, block.interleavers[index]
        amplitude = math.sqrt(block.energies[index])
        self._points = amplitude * frame.points
        self.channel = channel
        """(23)."""
        self.presence = np.ones(frame.subcarriers)
        """The probability of being active, as the other subcarriers see it: (12)."""
        self.log_odds = self._prior_log_odds = float(logit(block.activity_prior))
        """Of being active, from all subcarriers: (13)."""
        self.symbol_mean, self.symbol_variance = complex(amplitude) * frame.pilots[index], np.zeros(frame.subcarriers)
        self.gains: Complexes = np.zeros(len(frame.data), np.complex128)
        """The equalised symbols, which include the user's amplitude."""
        self._silences = 0
        self.llrs: Reals = np.zeros(frame.word_length)
        self.payload = np.zeros(frame.payload_length, np.uint8)
        self.believe_bits(self.llrs)

    @property
    def is_surely_idle(self) -> bool:
        """By every subcarrier's presence. It then adds nothing to the observations."""
        return self._silences > 0

    @property
    def is_settled(self) -> bool:
        """Whether it has had a turn while surely idle, and still is. Another would give the same channel and bits."""
        return self._silences > 1

    def believe_bits(self, feedback: Reals) -> None:
        """Take these LLRs of the coded bits as the decoder's message."""
        self.feedback, self._priors = feedback, np.zeros(self.frame.slots)
        self.symbol_mean, self.symbol_variance = moments = self.symbol_mean.copy(), self.symbol_variance.copy()
        layout = self._interleaver, self._points, self.frame.data
        self._probabilities = steps.believe(feedback, *layout, self._priors, *moments)

    def copy(self) -> "User":
        twin = object.__new__(User)
        twin.become(self)
        return twin

    def become(self, trial: "User") -> None:
        """Keep the messages of a copy."""
        vars(self).update(vars(trial))

    def know_symbols(self, symbols: Complexes) -> None:
        """`symbols` includes the user's amplitude."""
        self.symbol_mean, self.symbol_variance = symbols, np.zeros(len(symbols))

    def estimate_channel(self, rest: Gaussian, drift: float) -> None:
        """(20) to (23)."""
        self.channel = Gaussian(
            *steps.estimate_channel(*rest, self.presence, self.symbol_mean, self.symbol_variance, drift)
        )

    def demodulate(self, rest: Gaussian) -> None:
        """(25) to (27)."""
        (z, c), (x, p), beliefs = rest, self.channel, (self._probabilities, self._priors)
        llrs, self.gains = steps.demodulate(z, c, x, p, self.presence, self._points, self.frame.data, *beliefs)
        self.llrs = llrs[self._interleaver]

    def decode(self) -> None:
        """Only extrinsic LLRs go back. Posteriors would let an idle user explain the noise that made them."""
        decoded = self.frame.code.decode(self.llrs[None])
        self.payload = (decoded.payload[0] < 0).view(np.uint8)
        self.believe_bits(decoded.extrinsic[0])

    def activity_votes(self, rest: Gaussian) -> Reals:
        """Each subcarrier's log-likelihood ratio of active to idle: (29) to (31)."""
        return steps.activity_votes(*rest, *self.channel, self.symbol_mean, self.symbol_variance)

    def detect(self, rest: Gaussian, *, pilots_only: bool = False, posteriors: bool = False) -> None:
        voter = self
        if posteriors:
            voter = self.copy()
            voter.believe_bits(self.feedback + self.llrs)
        votes = voter.activity_votes(rest)
        if pilots_only:
            votes *= self.frame.pilots[self.index]
        self.count_votes(votes)

    def count_votes(self, votes: Reals, earlier: float = 0.0) -> None:
        """(12) and (13), with the prior and any `earlier` log-likelihood ratio."""
        self.presence = np.empty_like(votes)
        self.log_odds, is_silent = steps.count_votes(votes, self._prior_log_odds + earlier, self.presence)
        self._silences = self._silences + 1 if is_silent else 0

    def cancel_from(self, rest: Gaussian, sign: float) -> None:
        if not self.is_surely_idle:
            steps.cancel(*rest, *self.channel, self.presence, self.symbol_mean, self.symbol_variance, sign)


class Graph:
    """All users' messages, which start as in Section III-E. Those outside `present` are known to be idle."""

    def __init__(self, block: Observation, present: Mask | None = None) -> None:
        self._block = block
        prior = Gaussian.white(np.zeros_like(block.received), 1.0)
        self._everyone = [User(block, index, prior) for index in range(block.frame.users)]
        self.users = [user for user in self._everyone if present is None or present[user.index]]
        self._rest: Gaussian | None = None
        self._before_turns, self._has_had_its_turn = self._log_odds(), np.tri(block.frame.users, k=-1, dtype=bool)

    def residual(self) -> Gaussian:
        """The received signal with every user cancelled."""
        rest = Gaussian.white(self._block.received, 1.0)
        for user in self.users:
            user.cancel_from(rest, 1.0)
        return rest

    def turns(self) -> Iterator[tuple[User, Gaussian]]:
        """Each user in turn, strongest first, with all the others cancelled.

        One running residual serves them all, so that a turn costs the same however many users there are. Once
        turns have begun, a user's messages may therefore change only during its own.
        """
        rest = self._rest = self._rest or self.residual()
        self._before_turns = self._log_odds()
        for user in self.users:
            user.cancel_from(rest, -1.0)
            yield user, rest
            user.cancel_from(rest, 1.0)

    def activity(self, threshold: float) -> Activity:
        """(14), with a probability of choice in place of its ½. Its steps are the log-odds before each user's turn."""
        log_odds = self._log_odds()
        before_each = np.where(self._has_had_its_turn, log_odds, self._before_turns)
        return Activity(expit(log_odds), log_odds, float(logit(threshold)), steps=tuple(before_each))

    def _log_odds(self) -> Reals:
        return np.array([user.log_odds for user in self._everyone])

    def estimate(self, activity: Activity) -> Estimate:
        users = self._everyone
        return Estimate(
            activity=activity,
            channels=np.array([user.channel.mean for user in users]),
            channel_variances=np.array([user.channel.variances for user in users]),
            equalised=np.array([user.gains for user in users]) * self._block.energies[:, None] ** -0.5,
            llrs=np.array([user.llrs for user in users]),
            feedback=np.array([user.feedback for user in users]),
            payloads=np.array([user.payload for user in users]),
        )
