"""One block: what is sent, what the base station sees, and how an answer is scored.

Signals are scaled so that symbols and noise have power 1, which leaves the SNR in the channels.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grantfree import model
from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.inference.row_sparse import Fit
from grantfree.model import Activity, Metric, Score, Streams
from grantfree.model.metrics import BLER, NMSE, score_activity, share
from grantfree.phy.signals import complex_normal, energy, from_db, power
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
    found = detected[truth.active]
    flipped = np.bitwise_count(estimate.rows(estimate.words, truth.active) ^ truth.words)
    errors = power(estimate.rows(estimate.channels, truth.active) - truth.channels)
    phantoms = energy(estimate.channels[~truth.active[estimate.users]])
    fit = estimate.fit
    return score_activity(truth.active, detected) | {
        SER.name: share(flipped[found] > 0),
        BER.name: (int(flipped[found].sum()), flipped[found].size * truth.bits_per_word),
        BLER.name: share(flipped.any(axis=1) | ~found),
        CHANNEL_MSE.name: (float(errors[found].sum()) / truth.gain, errors[found].size),
        NMSE.name: (float(errors.sum()) + phantoms, energy(truth.channels)),
        TAU.name: (fit.residual, 1) if fit else (0, 0),
        DIVERGED.name: (fit.blown_up, 1) if fit else (0, 0),
    }


def give_up(block: Observation) -> Estimate:
    nobody, (length, antennas) = np.zeros(len(block.pilots)), block.received_data.shape
    return Estimate(
        activity=Activity(nobody, nobody, threshold=1e12),
        users=np.arange(0),
        channels=np.zeros((0, antennas), np.complex64),
        symbols=np.zeros((0, length), np.complex64),
        words=np.zeros((0, length // block.codebook.shape[1]), np.int32),
    )
