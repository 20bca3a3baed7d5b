"""One block: what is sent, what the base station can hear, and how a list of messages is scored.

The noise, as the receiver is told it, has variance 1, and a channel includes the amplitude of its user's data symbols.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.special import expit

from grantfree import model
from grantfree.base.arrays import Bits, Complexes, Ints, Mask
from grantfree.base.jit import kernel
from grantfree.model import Activity, Metric, Score, Streams
from grantfree.model.metrics import share
from grantfree.phy.signals import complex_normal, random_bits
from grantfree.systems.unsourced.air import Air, Recording, Users
from grantfree.systems.unsourced.candidates import Candidates
from grantfree.systems.unsourced.protocol import Hearing
from grantfree.systems.unsourced.scenario import Scenario
from grantfree.systems.unsourced.scheme import Scheme
from grantfree.systems.unsourced.tree import TreeCode
from grantfree.world.impairments import Impairments

BLER = Metric("bler", "BLER", "Sent messages that are missing from the list.")
MISSED = Metric("missed_detection", "Missed messages", "Pmd, eq. (3), which is the BLER: users have no identity.")
FALSE_ALARM = Metric(
    "false_alarm", "False messages", "Pfa, eq. (4): listed messages that nobody sent, among the listed."
)
ERROR_RATE = Metric("error_rate", "Pe", "Missed plus false messages, and at most 1 in a block.")
NMSE = Metric("nmse_db", "NMSE (dB)", "Of the channel of each first preamble, summed over its users.", "decibels")
USES = Metric("channel_uses", "Channel uses", "The frame, and one preamble's length for each extra round.", "mean")
ENERGY = Metric(
    "spent_ebn0_db",
    "Eb/N0 spent (dB)",
    "The energy really sent, retransmissions included, on the scale of Eb/N0.",
    "decibels",
)


@dataclass(frozen=True)
class Observation:
    scheme: Scheme
    """Its powers are those that the receiver is told."""
    users: int
    """Ka as the receiver expects it, from which the activity prior follows."""
    air: Air | Recording
    """The users, to listen and broadcast to, or a recording of them. Signals are [channel uses, antennas]."""

    def arrays(self) -> dict[str, Complexes]:
        """What a user may replace: the frame as it arrives if nothing is broadcast, [channel uses, antennas]."""
        return {"received": np.vstack([self.air.preambles(), self.air.data()])}

    def with_arrays(self, received: Complexes) -> Self:
        return replace(self, air=Recording(received, self.scheme.pilot_length))


@dataclass(frozen=True, kw_only=True)
class Truth(model.Truth):
    active: Mask
    """Which preambles are sent in the first round."""
    users: Users

    @cached_property
    def by_preamble(self) -> tuple[Ints, Complexes, float]:
        """Each user's first preamble and channel, and the energy of X in eq. (8)."""
        preambles, channels = self.users.scheme.preambles(self.users.messages), self.users.channels
        channels = np.ascontiguousarray(channels, np.complex64)
        return preambles, channels, _summed_energy(preambles, channels)


@dataclass(frozen=True, kw_only=True)
class Estimate(model.Estimate):
    activity: Activity
    messages: Bits
    """The list, [messages, bits]. A message that stands twice counts once."""
    hearing: Hearing | None = None
    steps: tuple[Candidates, ...] = ()
    """The candidates at the start of this pass, and at its end."""
    tree: TreeCode | None = None
    """Set if the users were asked for the baseline's slots."""


def draw(scenario: Scenario, streams: Streams) -> tuple[Observation, Truth]:
    scheme, count = scenario.scheme, scenario.active_users
    messages = random_bits(streams("payload"), count, scheme.message_bits)
    users = Users(scheme, messages, scheme.encode(messages), scenario.faded(streams, count), scenario)
    # Users have no names, so the receiver is told one gain for all, and one error is drawn for it.
    error = float(scenario.told_gains(np.ones(1), streams)[0])
    told = replace(scheme, symbol_power=error * scheme.symbol_power, even_power=error * scheme.even_power)
    return Observation(told, scenario.expected_users, Air(users, streams)), _truth(users)


def send(scheme: Scheme, messages: Bits, antennas: int, streams: Streams) -> tuple[Observation, Truth]:
    """A block with these messages, in the paper's ideal world."""
    fading = complex_normal(streams("fading"), len(messages), antennas)
    users = Users(scheme, messages, scheme.encode(messages), fading, Impairments.checked(()))
    return Observation(scheme, len(messages), Air(users, streams)), _truth(users)


def _truth(users: Users) -> Truth:
    senders = np.bincount(users.scheme.preambles(users.messages), minlength=2**users.scheme.preamble_bits)
    return Truth(active=senders > 0, users=users)


def report(block: Observation, hearing: Hearing, steps: Sequence[Candidates]) -> Estimate:
    """The front end's view of the preambles stands, except that a decoded message proves its preamble."""
    log_odds, proven = hearing.history[-1].copy(), steps[-1].preambles[steps[-1].decoded]
    log_odds[proven] = np.maximum(log_odds[proven], 30)
    return Estimate(
        activity=Activity(expit(log_odds), log_odds, 0.0),
        messages=steps[-1].messages(block.scheme),
        hearing=hearing,
        steps=tuple(steps),
    )


def compare_lists(sent: Bits, listed: Bits) -> tuple[Mask, int, int]:
    """Whether each sent message is listed, how many listed ones are false, and how many are listed."""
    wanted, found = _as_bytes(sent), set(_as_bytes(listed))
    return np.array([message in found for message in wanted], bool), len(found.difference(wanted)), len(found)


def _as_bytes(messages: Bits) -> list[bytes]:
    packed = np.ascontiguousarray(np.packbits(messages, axis=1))
    return packed.view(f"V{packed.shape[1]}")[:, 0].tolist()


def score(truth: Truth, estimate: Estimate) -> Score:
    users, scheme = truth.users, truth.users.scheme
    delivered, false, listed = compare_lists(users.messages, estimate.messages)
    missed, count = share(~delivered)
    if estimate.tree:
        uses = estimate.tree.slots * estimate.tree.slot_length
        spent = count * estimate.tree.slot_length * float(scheme.slot_powers(estimate.tree.slots).sum())
    else:
        feedback = estimate.hearing.feedback if estimate.hearing else []
        senders = [len(each.users) for each in users.rounds(feedback)] if feedback else [count]
        uses = scheme.data_length + len(senders) * scheme.pilot_length
        spent = scheme.symbol_power * sum(
            (scheme.pilot_energy * sending + scheme.symbol_count * (sending - recalled)) * scheme.backoff**calls
            for calls, (sending, recalled) in enumerate(pairwise([*senders, 0]))
        )
    return {
        BLER.name: (missed, count),
        MISSED.name: (missed, count),
        FALSE_ALARM.name: (false, listed),
        ERROR_RATE.name: (min(missed + count * false / max(listed, 1), count), count),
        NMSE.name: _channel_error(truth, estimate),
        USES.name: (uses, 1),
        ENERGY.name: (spent, (1 if scheme.physical else 2) * scheme.message_bits * count),
    }


def _channel_error(truth: Truth, estimate: Estimate) -> tuple[float, float]:
    preambles, channels, sent = truth.by_preamble
    if not estimate.steps:
        return sent, sent
    found = estimate.steps[-1]
    subtracted = found.channels * -(found.powers(truth.users.scheme)[:, None] ** -0.5)
    both = np.concatenate([channels, subtracted], dtype=np.complex64)
    return _summed_energy(np.concatenate([preambles, found.preambles]), both), sent


@kernel
def _summed_energy(preambles: Ints, channels: Complexes) -> float:
    """The channels of users who share a preamble add up."""
    total = 0.0
    for one in range(len(preambles)):
        for other in range(len(preambles)):
            for antenna in range(channels.shape[1] if preambles[one] == preambles[other] else 0):
                total += (np.complex128(channels[one, antenna]) * channels[other, antenna].conjugate()).real
    return max(total, 0.0)


def give_up(block: Observation) -> Estimate:
    nobody = np.zeros(2**block.scheme.preamble_bits)
    return Estimate(
        activity=Activity(nobody, nobody, threshold=1e12), messages=np.zeros((0, block.scheme.message_bits), np.uint8)
    )
