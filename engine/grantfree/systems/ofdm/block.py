"""One OFDM block: what is sent, what the receiver sees, and how an answer is scored.

Signals are scaled so that the noise has variance 1. The subcarrier is always the last axis.
"""

from dataclasses import dataclass

import numpy as np

from grantfree import model
from grantfree.base.arrays import Bits, Complexes, Ints, Mask, Reals
from grantfree.model import Activity, Metric, Score, Streams
from grantfree.model.metrics import BLER, score_activity, share
from grantfree.phy.signals import complex_normal, energy, random_bits
from grantfree.systems.ofdm.frame import Frame
from grantfree.systems.ofdm.scenario import Scenario

BER = Metric("ber", "BER", "Wrong information bits of the users who were detected. Read it beside the share missed.")
MSE = Metric(
    "nmse_db",
    "MSE (dB)",
    "The mean squared error of the detected users' frequency responses, whose mean power is 1.",
    "decibels",
)


@dataclass(frozen=True)
class Observation:
    received: Complexes
    """y, [antennas, subcarriers]."""
    energies: Reals
    """Es of each user if it is active, as the receiver is told it, [users]."""
    interleavers: Ints
    """π, [users, word_length]."""
    channel_step: float
    """E|x_n − x_{n−1}|² at one antenna. It is all that any receiver is told of the delays."""
    all_or_none: bool
    """Whether the users are known to be active together."""
    frame: Frame
    """Where the pilots and the data stand."""
    activity_prior: float = 0.5
    """The paper's receivers are not told the load, and take this for ½. `load_factor` scales it."""


@dataclass(frozen=True, kw_only=True)
class Truth(model.Truth):
    """The idle have a channel and a packet too: those that they would have used."""

    active: Mask
    channels: Complexes
    """x, [users, antennas, subcarriers], with the timing offsets."""
    payloads: Bits
    words: Bits
    symbols: Complexes
    """d, [users, subcarriers]."""
    scored: Mask


@dataclass(frozen=True, kw_only=True)
class Estimate(model.Estimate):
    activity: Activity
    channels: Complexes
    """[users, antennas, subcarriers]."""
    channel_variances: Reals
    """How uncertain the receiver believes each entry of `channels` to be, [users, antennas, subcarriers]."""
    equalised: Complexes
    """The data symbols as the demodulator sees them, [users, data subcarriers]."""
    llrs: Reals
    """The demodulator's extrinsic LLRs, [users, word_length]."""
    feedback: Reals
    """The decoder's extrinsic LLRs, [users, word_length]."""
    payloads: Bits
    """[users, payload bits]."""


def draw(scenario: Scenario, streams: Streams) -> tuple[Observation, Truth]:
    """Equation (4). It holds because every delay is within the cyclic prefix."""
    users, frame, energies = scenario.users, scenario.frame, scenario.energies
    active = draw_activity(scenario, streams)
    interleavers = frame.interleavers(streams("interleavers"))
    payloads = random_bits(streams("payload"), users, frame.payload_length)
    words = frame.code.encode(payloads)
    symbols = frame.modulate(slice(None), words, interleavers)
    channels = frequency_responses(scenario, streams)
    received = _received(scenario, streams, (active * np.sqrt(energies))[:, None] * symbols, channels)
    told = scenario.told_gains(energies, streams)
    if told is not energies:  # a receiver's channel is what multiplies the energy that it is told
        channels = scenario.in_receiver_units(channels * np.sqrt(energies / told)[:, None, None])
    scored = np.arange(users) < (users if scenario.scored_users == "all" else 1)
    prior = scenario.told_activity(0.5)
    return (
        Observation(received, told, interleavers, scenario.channel_step, scenario.all_or_none, frame, prior),
        Truth(active=active, channels=channels, payloads=payloads, words=words, symbols=symbols, scored=scored),
    )


def _received(scenario: Scenario, streams: Streams, symbols: Complexes, channels: Complexes) -> Complexes:
    """A carrier offset and the converter act on the samples in time, so both make subcarriers interfere."""
    noise = complex_normal(streams("noise"), *channels.shape[1:])
    if not (scenario.phase_drift or scenario.adc_bits):
        return scenario.in_receiver_units(np.einsum("un,uan->an", symbols, channels) + noise)
    samples = np.fft.ifft(symbols[:, None] * channels, norm="ortho")
    turning = scenario.drifted(np.ones_like(symbols), np.arange(len(symbols)), streams)
    samples = (samples * turning[:, None]).sum(axis=0) + np.fft.ifft(noise, norm="ortho")
    return np.fft.fft(scenario.converted(samples), norm="ortho")


def draw_activity(scenario: Scenario, streams: Streams) -> Mask:
    chances = streams("activity").random(1 if scenario.all_or_none else scenario.users)
    return np.resize(chances < scenario.activity, scenario.users)


def impulse_responses(scenario: Scenario, streams: Streams) -> Complexes:
    """c, [users, antennas, delays]. Each user's taps start at its timing offset."""
    offsets = (streams("timing").random(scenario.users) * (scenario.timing_offset + 1)).astype(int)
    responses = np.zeros((scenario.users, scenario.antennas, scenario.taps + scenario.timing_offset), np.complex128)
    bearings = scenario.bearings(streams("bearings"), scenario.users)
    for user, offset in enumerate(offsets):
        random = streams(f"fading {user}")
        if scenario.fading == "independent":
            fading = complex_normal(random, scenario.antennas, scenario.taps)
        else:
            fading = scenario.scattered(random, np.full(scenario.taps, bearings[user])).T
        responses[user, :, offset : offset + scenario.taps] = np.sqrt(scenario.tap_powers) * fading
    if scenario.rician_factor:  # the line of sight is the first path
        responses /= np.sqrt(1 + scenario.rician_factor)
        responses[np.arange(scenario.users), :, offsets] += scenario.line_of_sight(streams, bearings)
    return responses


def frequency_responses(scenario: Scenario, streams: Streams) -> Complexes:
    """x, [users, antennas, subcarriers]. A path's fraction of a sample is the same at every antenna."""
    responses, subcarriers = impulse_responses(scenario, streams), scenario.subcarriers
    if scenario.fractional_delays:
        turns = -2j * np.pi * np.arange(subcarriers) / subcarriers
        channels = []
        for user, taps in enumerate(responses):
            paths = np.flatnonzero(taps.any(axis=0))
            delays = paths + streams(f"fractional delays {user}").random(len(paths))
            channels.append(taps[:, paths] @ np.exp(np.outer(delays, turns)))
        return np.array(channels)
    whole_turn = responses[..., subcarriers:].sum(axis=-1, keepdims=True)  # a delay of N is one of 0
    return np.fft.fft(responses, subcarriers) + whole_turn


def score(truth: Truth, estimate: Estimate) -> Score:
    detected = estimate.activity.detected
    sent = truth.active & truth.scored
    found = sent & detected
    wrong_bits = estimate.payloads != truth.payloads
    errors = estimate.channels[found] - truth.channels[found]
    return score_activity(truth.active[truth.scored], detected[truth.scored]) | {
        BLER.name: share((wrong_bits.any(axis=1) | ~detected)[sent]),
        BER.name: share(wrong_bits[found]),
        MSE.name: (energy(errors), errors.size),
    }


def give_up(block: Observation) -> Estimate:
    frame = block.frame
    nobody, silence = np.zeros(frame.users), np.zeros((frame.users, frame.word_length))
    shape = (frame.users, *block.received.shape)
    return Estimate(
        activity=Activity(nobody, nobody, threshold=1e12),
        channels=np.zeros(shape, np.complex128),
        channel_variances=np.ones(shape),
        equalised=np.zeros((frame.users, len(frame.data)), np.complex128),
        llrs=silence,
        feedback=silence,
        payloads=np.zeros((frame.users, frame.payload_length), np.uint8),
    )
