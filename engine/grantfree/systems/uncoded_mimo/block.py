"""One block: what is sent, what the base station sees, and how an answer is scored.

Signals are scaled so that symbols and noise have power 1, which leaves the SNR in the channels.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grantfree import model
from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.base.jit import kernel
from grantfree.inference.row_sparse import Fit
from grantfree.model import Activity, Metric, Score, Streams
from grantfree.model.metrics import BLER, NMSE, score_activity
from grantfree.phy.signals import complex_normal, energy, from_db
from grantfree.systems.uncoded_mimo.codebooks import FIXED_CODEBOOKS
from grantfree.systems.uncoded_mimo.scenario import Scenario

SER = Metric("ser", "SER", "Wrong codewords, among those of the active devices that were detected.")
BER = Metric("ber", "BER", "Wrong bits, among those of the active devices that were detected.")
CHANNEL_MSE = Metric(
    "channel_mse", "Channel MSE", "The error power over β, for the active devices that were detected.", "mean"
)
TAU = Metric("tau_db", "τ (dB)", "The power of BiGAMP's Onsager-corrected residual, over the noise.", "decibels")
DIVERGED = Metric("diverged", "Diverged", "Blocks that end with a residual larger than the received signal.")


@dataclass(frozen=True)
class Observation:
    received_pilots: Complexes
    """[pilot_length, antennas]."""
    received_data: Complexes
    """[words × codeword length, antennas]."""
    pilots: Complexes
    """[users, pilot_length]."""
    codebook: Complexes
    """The same for every device, [codewords, length]."""
    gains: Reals
    """Each device's mean received power if it is active, [users]."""
    activity_prior: Reals
    """ε for everyone, [users]."""


@dataclass(frozen=True, kw_only=True)
class Truth(model.Truth):
    """Arrays other than `active` have one row for each active device, in the order of their numbers."""

    active: Mask
    channels: Complexes
    words: Ints
    """Rows of the codebook, [active devices, words]."""
    bits_per_word: int
    gain: float


@dataclass(frozen=True, kw_only=True)
class Estimate(model.Estimate):
    """Rows are kept only for `users`. Any other device's channel and symbols are zero, and so are its words."""

    activity: Activity
    users: Ints
    """The numbers of the devices that have rows, in order, [rows]."""
    channels: Complexes
    """[rows, antennas]."""
    symbols: Complexes
    """The posterior means, [rows, time]."""
    words: Ints
    """Each word's place in the codebook, [rows, words]."""
    evidence: tuple[Complexes, Reals] | None = None
    """What they were decided on, each [rows, time]: linear terms and precisions, whose ratio is the symbol seen."""
    fit: Fit | None = None
    """Only BiGAMP has one."""

    def rows(self, values: NDArray[Any], wanted: Mask) -> NDArray[Any]:
        """One of the arrays above, for the `wanted` devices."""
        rows = np.zeros((np.count_nonzero(wanted), values.shape[1]), values.dtype)
        kept = wanted[self.users]
        rows[np.cumsum(wanted)[self.users[kept]] - 1] = values[kept]
        return rows


def draw(scenario: Scenario, streams: Streams) -> tuple[Observation, Truth]:
    users = scenario.users
    urge = streams("activity order").random(users)
    count = scenario.active_users if scenario.traffic == "fixed" else int(np.count_nonzero(urge < scenario.activity))
    senders = np.argsort(urge)[:count]
    by_number = np.argsort(senders)  # rows are drawn in the senders' order, so one more keeps the others
    active = np.isin(np.arange(users), senders)
    pilots = scenario.sent_pilots(streams, users, by_symbol=True)
    codebook = draw_codebook(scenario, streams)
    words = streams("payload").integers(len(codebook), size=(count, scenario.words))[by_number]
    channels = np.float32(np.sqrt(scenario.gain)) * scenario.faded(streams, count, bearings_from="positions")[by_number]
    sent = pilots[active], codebook[words].reshape(count, scenario.sent_length)
    received = scenario.received(sent, channels, np.flatnonzero(active), streams)
    gains = scenario.told_gains(np.full(users, scenario.gain), streams)
    prior = np.full(users, scenario.told_activity(min(scenario.mean_active / users, 1 - 1e-9)))
    bits, gain = len(codebook).bit_length() - 1, scenario.gain / from_db(scenario.noise_error_db)
    return (
        Observation(*received, pilots, codebook, gains, prior),
        Truth(active=active, channels=scenario.in_receiver_units(channels), words=words, bits_per_word=bits, gain=gain),
    )


def draw_codebook(scenario: Scenario, streams: Streams) -> Complexes:
    if scenario.modulation == "gaussian":
        return complex_normal(streams("codebook"), *scenario.codebook_shape)
    return FIXED_CODEBOOKS[scenario.modulation]


def score(truth: Truth, estimate: Estimate) -> Score:
    detected = estimate.activity.detected
    if not len(estimate.users) == len(estimate.words) == len(estimate.channels):
        raise ValueError("An estimate needs one row of words and of channels for each of its users.")
    words, channels = np.asarray(estimate.words, np.int64), np.asarray(estimate.channels, np.complex64)
    found, lost, wrong_words, wrong_bits, found_error, error = _compare(
        truth.active, truth.words, truth.channels, detected, np.arange(len(detected))[estimate.users], words, channels
    )
    fit, (senders, length), antennas = estimate.fit, truth.words.shape, truth.channels.shape[1]
    return score_activity(truth.active, detected) | {
        SER.name: (wrong_words, found * length),
        BER.name: (wrong_bits, found * length * truth.bits_per_word),
        BLER.name: (lost, senders),
        CHANNEL_MSE.name: (found_error / truth.gain, found * antennas),
        NMSE.name: (error, energy(truth.channels)),
        TAU.name: (fit.residual, 1) if fit else (0, 0),
        DIVERGED.name: (fit.blown_up, 1) if fit else (0, 0),
    }


@kernel
def _compare(
    active: Mask, sent: Ints, true_channels: Complexes, detected: Mask, users: Ints, words: Ints, channels: Complexes
) -> tuple[int, int, int, int, float, float]:
    """The active devices found and lost, the wrong words and bits and the error energy of the found, and all error."""
    row_of = np.full(len(active), -1)
    for row, user in enumerate(users):
        row_of[user] = row
    found = lost = wrong_words = wrong_bits = sender = 0
    found_error = error = 0.0
    for user, row in enumerate(row_of):
        own_error, earlier = 0.0, wrong_words
        for antenna in range(true_channels.shape[1] if active[user] or row >= 0 else 0):
            gap = (channels[row, antenna] if row >= 0 else 0) - (true_channels[sender, antenna] if active[user] else 0)
            own_error += gap.real**2 + gap.imag**2
        if active[user] and detected[user]:
            found, found_error = found + 1, found_error + own_error
            for place in range(sent.shape[1]):
                flipped = sent[sender, place] ^ (words[row, place] if row >= 0 else 0)
                wrong_words += flipped != 0
                while flipped > 0:
                    wrong_bits, flipped = wrong_bits + 1, flipped & (flipped - 1)
        lost += active[user] and (not detected[user] or wrong_words > earlier)
        sender, error = sender + active[user], error + own_error
    return found, lost, wrong_words, wrong_bits, found_error, error


def give_up(block: Observation) -> Estimate:
    nobody, (length, antennas) = np.zeros(len(block.pilots)), block.received_data.shape
    return Estimate(
        activity=Activity(nobody, nobody, threshold=1e12),
        users=np.arange(0),
        channels=np.zeros((0, antennas), np.complex64),
        symbols=np.zeros((0, length), np.complex64),
        words=np.zeros((0, length // block.codebook.shape[1]), np.int32),
    )
