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
from grantfree.world.impairments import Impairments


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
    """[users, antennas], with a mean power of 1."""
    world: Impairments

    @property
    def channels(self) -> Complexes:
        """The fading, times a data symbol's amplitude, in the receiver's units."""
        return self.world.in_receiver_units(self.fading * np.float32(np.sqrt(self.scheme.symbol_power)))

    def arrays(self) -> dict[str, np.ndarray]:
        """For a batch: what each user sends in the first round, and where its data stand."""
        places = self.scheme.positions(self.scheme.preambles(self.messages))
        sent = {"messages": self.messages, "words": self.words, "pilots": self.preambles([])[1], "positions": places}
        return sent | {"channels": self.channels}

    def rounds(self, feedback: Sequence[Ints]) -> list[Sending]:
        """The first round, and one for each broadcast. A user who hears the preamble it just sent slides its window."""
        rounds = [Sending(np.arange(len(self.messages)), self.scheme.preambles(self.messages))]
        for slides, flagged in enumerate(feedback, start=1):
            users = rounds[-1].users[(rounds[-1].preambles[:, None] == flagged).any(axis=1)]
            rounds.append(Sending(users, self.scheme.preambles(self.messages[users], slides)))
        return rounds

    def preambles(self, feedback: Sequence[Ints]) -> tuple[Ints, Complexes]:
        """Who sends in the round after the last broadcast, and what, in units of a data symbol's amplitude."""
        users, preambles = self.rounds(feedback)[-1]
        return users, self.scheme.codebook[preambles] * self.scheme.backoff ** (len(feedback) / 2)

    def data(self, feedback: Sequence[Ints]) -> Complexes:
        """What all send once the rounds are over, in the same units. Their last preambles choose the interleavers."""
        scheme, last = self.scheme, np.empty(len(self.messages), np.int64)
        amplitudes = np.empty((len(last), 1), np.float32)
        for calls, (users, preambles) in enumerate(self.rounds(feedback)):
            last[users], amplitudes[users] = preambles, scheme.backoff ** (calls / 2)
        return scheme.lay_out(scheme.positions(last), amplitudes * scheme.constellation.modulate(self.words))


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
        scheme, (users, sent) = self._users.scheme, self._users.preambles(feedback)
        noise = self._noise[: scheme.pilot_length]
        if feedback:
            noise = complex_normal(self._streams(f"round {len(feedback)} noise"), *noise.shape)
        return self._heard(sent, scheme.symbol_power, len(feedback) * scheme.pilot_length, noise, users)

    def data(self, feedback: Sequence[Ints] = ()) -> Complexes:
        """Yc, eq. (38), which is sent once the rounds are over."""
        scheme = self._users.scheme
        start, noise = (len(feedback) + 1) * scheme.pilot_length, self._noise[scheme.pilot_length :]
        return self._heard(self._users.data(feedback), scheme.symbol_power, start, noise)

    def slots(self, code: TreeCode) -> list[Complexes]:
        """The same messages over the same fading and noise, sent by the tree-coded scheme."""
        noises = np.split(self._noise[: code.slots * code.slot_length], code.slots)
        fragments, powers = code.encode(self._users.messages).T, self._users.scheme.slot_powers(code.slots)
        return [
            self._heard(code.codebook[fragments[slot]], powers[slot], slot * code.slot_length, noise)
            for slot, noise in enumerate(noises)
        ]

    def _heard(self, sent: Complexes, power: float, start: int, noise: Complexes, who: Ints | None = None) -> Complexes:
        """`sent` begins at channel use `start`. Phases go on drifting through the rounds that lengthen a frame."""
        users, who = self._users, np.arange(len(sent)) if who is None else who
        turned = users.world.drifted(sent, who, self._streams, start, users.scheme.frame_length)
        return users.world.converted(turned.T @ (users.fading[who] * np.float32(np.sqrt(power))) + noise)


@dataclass(frozen=True)
class Recording:
    """A frame that somebody has brought, in the place of `Air`. Its users hear no broadcast."""

    frame: Complexes
    """[channel uses, antennas]."""
    pilot_length: int
    """The channel uses of the preambles, which come first."""

    def preambles(self, feedback: Sequence[Ints] = ()) -> Complexes:
        if feedback:
            raise InputError("A recorded frame cannot answer a collision. Set retransmissions to 0.")
        return self.frame[: self.pilot_length]

    def data(self, _: Sequence[Ints] = ()) -> Complexes:
        return self.frame[self.pilot_length :]

    def slots(self, code: TreeCode) -> list[Complexes]:
        return np.split(self.frame[: code.slots * code.slot_length], code.slots)
