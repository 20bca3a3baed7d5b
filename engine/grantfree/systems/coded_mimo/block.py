"""One block: what is sent, what the base station sees, and how an answer is scored.

Signals are scaled so that the noise, as the receiver is told it, has variance 1.
"""

from dataclasses import dataclass

import numpy as np

from grantfree import model
from grantfree.base.arrays import Bits, Complexes, Mask, Reals
from grantfree.model import Activity, Score, Streams
from grantfree.model.metrics import BER, BLER, NMSE, score_activity, share
from grantfree.phy.signals import energy, random_bits
from grantfree.systems.coded_mimo.packets import PacketFormat, Packets
from grantfree.systems.coded_mimo.scenario import Scenario


@dataclass(frozen=True)
class Observation:
    received_pilots: Complexes
    """Yp, [pilot_length, antennas]."""
    received_data: Complexes
    """Yd, [data_length, antennas]."""
    pilots: Complexes
    """[users, pilot_length]."""
    gains: Reals
    """β, each user's mean received power if it is active, [users]."""
    activity_prior: Reals
    """K/N for everyone, [users]."""
    format: PacketFormat
    """How packets are coded. It has `encode(payloads)`, `decode(llrs, users)` and the name of its `modulation`."""

    @property
    def users(self) -> int:
        return len(self.pilots)


@dataclass(frozen=True, kw_only=True)
class Truth(model.Truth):
    active: Mask
    channels: Complexes
    """[users, antennas], zero for the idle."""
    payloads: Bits
    """One row for each active user, in the order of their numbers."""
    words: Bits


@dataclass(frozen=True, kw_only=True)
class Estimate(model.Estimate):
    activity: Activity
    channels: Complexes
    """Zero for those taken to be idle, [users, antennas]."""
    packets: Packets
    equalised: Complexes
    """The data symbols as the demodulator saw them, [detected users, data_length]."""


def draw(scenario: Scenario, streams: Streams) -> tuple[Observation, Truth]:
    users, count, antennas, packets = scenario.users, scenario.active_users, scenario.antennas, scenario.packet_format
    senders = np.argsort(streams("activity order").random(users))[:count]
    gains = scenario.gains(streams("positions").random(users))
    pilots = scenario.sent_pilots(streams, users)
    channels = np.zeros((users, antennas), np.complex64)
    channels[senders] = np.sqrt(gains[senders, None]) * scenario.faded(streams, count)
    payloads = random_bits(streams("payload"), count, packets.payload_length)[np.argsort(senders)]
    active = np.isin(np.arange(users), senders)
    words = packets.encode(payloads)
    sent = pilots[active], packets.constellation.modulate(words)
    received = scenario.received(sent, channels[active], np.flatnonzero(active), streams)
    told = scenario.told_gains(gains, streams), np.full(users, scenario.told_activity(count / users))
    return (
        Observation(*received, pilots, *told, packets),
        Truth(active=active, channels=scenario.in_receiver_units(channels), payloads=payloads, words=words),
    )


def score(truth: Truth, estimate: Estimate) -> Score:
    wrong_bits = estimate.packets.payloads[truth.active] != truth.payloads
    return score_activity(truth.active, estimate.activity.detected) | {
        BLER.name: share(wrong_bits.any(axis=1) | ~estimate.packets.accepted[truth.active]),
        BER.name: share(wrong_bits),
        NMSE.name: (energy(estimate.channels - truth.channels), energy(truth.channels)),
    }


def decoded(truth: Truth, estimate: Estimate) -> Mask:
    """Whose packet is accepted and right."""
    right = np.zeros_like(truth.active)
    right[truth.active] = (estimate.packets.payloads[truth.active] == truth.payloads).all(axis=1)
    return right & estimate.packets.accepted


def give_up(block: Observation) -> Estimate:
    nobody = np.zeros(block.users)
    return Estimate(
        activity=Activity(nobody, nobody, threshold=1e12),
        channels=np.zeros((block.users, block.received_data.shape[1]), np.complex64),
        packets=block.format.none_decoded(block.users),
        equalised=np.zeros((0, len(block.received_data)), np.complex64),
    )
