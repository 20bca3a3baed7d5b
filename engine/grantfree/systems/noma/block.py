"""One frame: what is sent, what the access point sees, and how an answer is scored.

Signals are scaled so that the noise has variance 1. The reference slots all carry the same signal, so their mean
holds all that they say. It stands in for them as slot 0.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from grantfree import model
from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.base.jit import kernel
from grantfree.model import Activity, Metric, Score, Streams, metrics
from grantfree.model.metrics import BLER, MISSED_DETECTION, NMSE, score_activity
from grantfree.phy.signals import complex_normal, energy, from_db
from grantfree.systems.noma.messages import Gaussians, Population
from grantfree.systems.noma.scenario import Scenario

SER = replace(metrics.SER, help="Wrong data symbols, among all users'. A miss or a false alarm makes a user's wrong.")
ACTIVITY_ERROR = replace(metrics.ACTIVITY_ERROR, help="Frames with any missed user or false alarm, among all frames.")
MSE = Metric("mse_db", "MSE (dB)", "The squared error of the effective channel, over the mean gain β.", "decibels")


@dataclass(frozen=True)
class Observation:
    received: Complexes
    """Rᵀ, [slots, spreading_length]."""
    noise: Reals
    """Its variance, [slots]."""
    signatures: Reals
    """Aᵀ, [users, spreading_length]."""
    users: Population


@dataclass(frozen=True, kw_only=True)
class Truth(model.Truth):
    active: Mask
    fading: Complexes
    """h, which an idle user has too, [users]."""
    symbols: Ints
    """Indices of the data symbols, [data slots, users]."""
    total_gain: float

    @cached_property
    def channels(self) -> Complexes:
        """g."""
        return self.fading * self.active

    def signals(self, points: Complexes) -> Complexes:
        """y, [slots, users]."""
        return self.channels * points[np.pad(self.symbols, ((1, 0), (0, 0)))]


@dataclass(frozen=True, kw_only=True)
class Estimate(model.Estimate):
    activity: Activity
    channels: Complexes
    """ĝ, [users]."""
    symbols: Ints
    """[data slots, users]. Only those of detected users mean anything."""
    observed: Gaussians | None = None
    """The multi-user detector's output (r̂, v_r), if the receiver has one."""
    separated: Complexes | None = None
    """What a linear receiver has instead: an unbiased estimate of y, [data slots, users]."""


def draw(scenario: Scenario, streams: Streams) -> tuple[Observation, Truth]:
    count, length, points = scenario.users, scenario.spreading_length, scenario.constellation.points
    gains = scenario.gains(streams("positions").random(count))
    fixed = scenario.signatures == "fixed"
    signatures = _fixed_signatures(streams.seed, count, length) if fixed else _signatures(streams, count, length)
    truth = Truth(
        active=streams("activity").random(count) < scenario.activity,
        fading=np.sqrt(gains) * complex_normal(streams("fading"), count),
        symbols=streams("payload").integers(len(points), size=(count, scenario.slots - 1), dtype=np.uint8).T,
        total_gain=float(gains.sum(dtype=float)) / from_db(scenario.noise_error_db),
    )
    received = _received(scenario, streams, truth, signatures[truth.active])
    told = scenario.told_activity(scenario.activity), scenario.told_gains(gains, streams)
    return (
        Observation(received, scenario.noise, signatures, Population(*told, scenario.constellation)),
        replace(truth, fading=scenario.in_receiver_units(truth.fading)),
    )


def _signatures(streams: Streams, users: int, length: int) -> Reals:
    signatures = streams("signatures").standard_normal((users, length), dtype=np.float32)
    signatures *= np.float32(length**-0.5)
    return signatures


@lru_cache(maxsize=1)
def _fixed_signatures(seed: int, users: int, length: int) -> Reals:
    return _signatures(Streams(seed, 0), users, length)


def _received(scenario: Scenario, streams: Streams, truth: Truth, signatures: Reals) -> Complexes:
    """Every slot of the frame, and then the mean of the reference slots in their place."""
    references, shape = scenario.reference_symbols, (scenario.frame_length, scenario.spreading_length)
    signals = truth.signals(scenario.constellation.points)[:, truth.active]
    signals = signals[np.maximum(np.arange(shape[0]) - references + 1, 0)]
    if scenario.phase_drift:
        chips = (signals.T[:, :, None] * signatures[:, None]).reshape(len(signatures), shape[0] * shape[1])
        slots = scenario.drifted(chips, np.flatnonzero(truth.active), streams).sum(axis=0).reshape(shape)
    else:
        slots = signals.real @ signatures + 1j * (signals.imag @ signatures)
    slots = scenario.converted(slots + complex_normal(streams("noise"), *shape))
    return np.vstack([slots[:references].mean(axis=0), slots[references:]])


def wrong_symbols(truth: Truth, estimate: Estimate) -> Mask:
    """[data slots, users], as Section VI-A counts them."""
    misjudged: Mask = estimate.activity.detected != truth.active
    return misjudged | (truth.active & (estimate.symbols != truth.symbols))


def score(truth: Truth, estimate: Estimate) -> Score:
    detected, symbols, channels = estimate.activity.detected, np.asarray(estimate.symbols), truth.channels
    if (detected.shape, symbols.shape) != (truth.active.shape, truth.symbols.shape):
        raise ValueError("An estimate needs a score for each user, and a symbol for each data slot and user.")
    (wrong, lost), error = (
        _compare(truth.active, truth.symbols, detected, symbols),
        energy(estimate.channels - channels),
    )
    by_user = score_activity(truth.active, detected)
    return by_user | {
        SER.name: (wrong, symbols.size),
        BLER.name: (lost, by_user[MISSED_DETECTION.name][1]),
        ACTIVITY_ERROR.name: (float(by_user[ACTIVITY_ERROR.name][0] > 0), 1),
        MSE.name: (error, truth.total_gain),
        NMSE.name: (error, energy(channels)),
    }


@kernel
def _compare(active: Mask, sent: Ints, detected: Mask, symbols: Ints) -> tuple[int, int]:
    """How many of the `wrong_symbols` there are, and how many active users have any."""
    wrong = lost = 0
    for user in range(len(active)):
        before = wrong
        for slot in range(len(sent) if active[user] or detected[user] else 0):
            wrong += active[user] != detected[user] or symbols[slot, user] != sent[slot, user]
        lost += active[user] and wrong > before
    return wrong, lost


def give_up(block: Observation) -> Estimate:
    nobody = np.zeros(len(block.signatures))
    return Estimate(
        activity=Activity(nobody, nobody, threshold=1e12),
        channels=nobody.astype(np.complex64),
        symbols=np.zeros((len(block.received) - 1, len(nobody)), np.uint8),
    )
