"""The users' side of a block. What they send depends on what the base station tells them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from grantfree.base.arrays import Bits, Complexes, Ints
from grantfree.base.errors import InputError
from grantfree.model import Streams
from grantfree.phy.signals import complex_normal
from grantfree.systems.unsourced.scheme import Scheme
from grantfree.systems.unsourced.tree import TreeCode


class Sending(NamedTuple):
    """Who sends which preamble in one round."""

    users: Ints
    preambles: Ints


@dataclass(frozen=True)
class Users:
    scheme: Scheme
    messages: Bits
    words: Bits
    fading: Complexes
    """[users, antennas], CN(0, 1)."""

    @property
    def channels(self) -> Complexes:
        """The fading, times a symbol's amplitude."""
        return self.fading * np.float32(np.sqrt(self.scheme.symbol_power))

    def rounds(self, feedback: Sequence[Ints]) -> list[Sending]:
        """The first round, and one for each broadcast. A user who hears the preamble it just sent slides its window."""
        rounds = [Sending(np.arange(len(self.messages)), self.scheme.preambles(self.messages))]
        for slides, flagged in enumerate(feedback, start=1):
            users = rounds[-1].users[(rounds[-1].preambles[:, None] == flagged).any(axis=1)]
            rounds.append(Sending(users, self.scheme.preambles(self.messages[users], slides)))
        return rounds

    def last_preambles(self, feedback: Sequence[Ints]) -> Ints:
        """They choose the interleavers."""
        last = np.empty(len(self.messages), np.int64)
        for users, preambles in self.rounds(feedback):
            last[users] = preambles
        return last


class Air:
    """All that a receiver can do to the users: broadcast, and listen. Signals are [channel uses, antennas].

    `feedback` is every broadcast so far, each a list of preambles. The same question always gets the same answer.
    """

    def __init__(self, users: Users, streams: Streams) -> None:
        self._users, self._streams = users, streams
        scheme, antennas = users.scheme, users.fading.shape[1]
        self._noise = np.vstack(
            [
                complex_normal(streams("preamble noise"), scheme.pilot_length, antennas),
                complex_normal(streams("data noise"), scheme.data_length, antennas),
            ]
        )

    def preambles(self, feedback: Sequence[Ints] = ()) -> Complexes:
        """Yp of the round that follows the last broadcast, eq. (6)."""
        scheme = self._users.scheme
        users, preambles = self._users.rounds(feedback)[-1]
        noise = self._noise[: scheme.pilot_length]
        if feedback:
            noise = complex_normal(self._streams(f"round {len(feedback)} noise"), *noise.shape)
        return scheme.codebook[preambles].T @ self._users.channels[users] + noise

    def data(self, feedback: Sequence[Ints] = ()) -> Complexes:
        """Yc, eq. (38), which is sent once the rounds are over."""
        users, scheme = self._users, self._users.scheme
        positions = scheme.positions(users.last_preambles(feedback))
        frames = scheme.lay_out(positions, scheme.constellation.modulate(users.words))
        return frames.T @ users.channels + self._noise[scheme.pilot_length :]

    def slots(self, code: TreeCode) -> list[Complexes]:
        """The same messages over the same fading and noise, sent by the tree-coded scheme."""
        channels = self._users.fading * np.float32(np.sqrt(self._users.scheme.even_power))
        noises = np.split(self._noise[: code.slots * code.slot_length], code.slots)
        fragments = code.encode(self._users.messages).T
        return [code.codebook[sent].T @ channels + noise for sent, noise in zip(fragments, noises, strict=True)]


@dataclass(frozen=True)
class Recording:
    """A frame that somebody has brought, in the place of `Air`. Its users hear no broadcast."""

    frame: Complexes
    pilot_length: int

    def preambles(self, feedback: Sequence[Ints] = ()) -> Complexes:
        if feedback:
            raise InputError("A recorded frame cannot answer a collision. Set retransmissions to 0.")
        return self.frame[: self.pilot_length]

    def data(self, _: Sequence[Ints] = ()) -> Complexes:
        return self.frame[self.pilot_length :]

    def slots(self, code: TreeCode) -> list[Complexes]:
        return np.split(self.frame[: code.slots * code.slot_length], code.slots)
