"""The messages of Algorithm 2, between each preamble and each channel use.

What is kept is the message from a preamble: its probability, and its channel's mean and covariance. The message back
is used in information form, so that nothing is divided by a codebook entry. The noise has variance 1.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import inlined, kernel
from grantfree.base.lanes import fast_exp, fast_log
from grantfree.inference.hermitian import invert
from grantfree.phy.signals import power

_F = np.float32


class Verdicts(NamedTuple):
    """What all channel uses together say of some preambles."""

    channels: Complexes
    """Eq. (32), [preambles, antennas]."""
    errors: Reals
    """Eq. (33), averaged over the antennas."""
    log_odds: Reals
    """Eq. (34)."""


class DiagonalEdges:
    """The paper's "Simplified" version. Each of `capacity` slots holds the messages of one preamble."""

    def __init__(self, received: Complexes, gain: float, capacity: int) -> None:
        length, antennas = received.shape
        self._received, self._gain = np.stack([received.real.T, received.imag.T]).copy(), _F(gain)
        self._moments = np.empty((capacity, 3, antennas, length), _F)  # the mean's two parts, and the variance
        self._activity = np.empty((capacity, length), _F)
        self._totals = np.empty((3, antennas, length), _F)

    @staticmethod
    def bytes_a_preamble(length: int, antennas: int) -> int:
        return length * (12 * antennas + 4)

    def start(self, slots: Ints, prior: float) -> None:
        """Fill slots with the prior."""
        self._moments[slots] = np.array([0, 0, self._gain], _F)[:, None, None]
        self._activity[slots] = prior

    def add_up(self, pilots: Complexes, slots: Ints, *, afresh: bool) -> tuple[Complexes, Reals]:
        """Eqs. (16) and (19) with nobody left out. Returns the residual, and its variance at each channel use."""
        if afresh:
            self._totals[:2], self._totals[2] = self._received, 1
        _add_up(_planes(pilots), slots, self._moments, self._activity, self._totals)
        return (self._totals[0] + 1j * self._totals[1]).T, self._totals[2].mean(axis=0)

    def exchange(
        self, pilots: Complexes, slots: Ints, others: float, prior_log_odds: float, damping: float
    ) -> Verdicts:
        """Lines 4 to 7, against the totals of `add_up`. `others` is the power of the preambles without a slot."""
        self._totals[2] += others
        channels = np.empty((len(slots), self._totals.shape[1]), np.complex64)
        errors, votes = np.empty(channels.shape, _F), np.empty(len(slots))
        _exchange(
            _planes(pilots), slots, self._moments, self._activity, self._totals,
            self._gain, _F(prior_log_odds), _F(damping), channels, errors, votes,
        )  # fmt: skip
        widened = errors + self._gain
        from_channel = np.log(errors / widened) + power(channels) * (1 / errors - 1 / widened)  # eq. (36)
        return Verdicts(channels, errors.mean(axis=1), votes + from_channel.sum(axis=1))


def _planes(pilots: Complexes) -> Reals:
    return np.stack([pilots.real, pilots.imag, power(pilots)], axis=1)


@inlined
def _share(pilots: Reals, moments: Reals, p: np.float32, m: int, t: int) -> tuple[np.float32, np.float32, np.float32]:
    """A·μ in two parts, and the variance that the preamble adds to the received value."""
    real, imaginary = moments[0, m, t], moments[1, m, t]
    return (
        pilots[0, t] * real - pilots[1, t] * imaginary,
        pilots[0, t] * imaginary + pilots[1, t] * real,
        pilots[2, t] * p * (moments[2, m, t] + (_F(1) - p) * (real * real + imaginary * imaginary)),
    )


@kernel
def _add_up(all_pilots: Reals, slots: Ints, all_moments: Reals, activity: Reals, totals: Reals) -> None:
    for k in range(len(slots)):
        pilots, moments, p = all_pilots[k], all_moments[slots[k]], activity[slots[k]]
        for m in range(totals.shape[1]):
            for t in range(totals.shape[2]):
                real, imaginary, variance = _share(pilots, moments, p[t], m, t)
                totals[0, m, t] -= p[t] * real
                totals[1, m, t] -= p[t] * imaginary
                totals[2, m, t] += variance


@kernel
def _exchange(
    all_pilots: Reals, slots: Ints, all_moments: Reals, activity: Reals, totals: Reals,
    gain: np.float32, prior: np.float32, damping: np.float32, channels: Complexes, errors: Reals, votes: Reals,
) -> None:  # fmt: skip
    _, antennas, length = totals.shape
    back, vote = np.empty((3, length), _F), np.empty(length, _F)
    for k in range(len(slots)):
        pilots, moments, p = all_pilots[k], all_moments[slots[k]], activity[slots[k]]
        vote[:] = 0
        for m in range(antennas):
            for t in range(length):
                real, imaginary, own = _share(pilots, moments, p[t], m, t)
                left, right = totals[0, m, t] + p[t] * real, totals[1, m, t] + p[t] * imaginary
                others = max(totals[2, m, t] - own, _F(1))
                if_idle, if_active = _F(1) / others, _F(1) / (others + pilots[2, t] * moments[2, m, t])
                real, imaginary = left - real, right - imaginary
                vote[t] += (  # eq. (26)
                    fast_log(others * if_active)
                    + (left * left + right * right) * if_idle
                    - (real * real + imaginary * imaginary) * if_active
                )
                back[0, t] = (pilots[0, t] * left + pilots[1, t] * right) * if_idle  # eqs. (20) and (21)
                back[1, t] = (pilots[0, t] * right - pilots[1, t] * left) * if_idle
                back[2, t] = pilots[2, t] * if_idle
            left = right = precision = _F(0)
            for t in range(length):
                left, right, precision = left + back[0, t], right + back[1, t], precision + back[2, t]
            errors[k, m] = error = _F(1) / (precision + _F(1) / gain)
            channels[k, m] = complex(left * error, right * error)
            for t in range(length):  # eqs. (28) and (29)
                variance = _F(1) / (max(precision - back[2, t], _F(0)) + _F(1) / gain)
                moments[0, m, t] += damping * (variance * (left - back[0, t]) - moments[0, m, t])
                moments[1, m, t] += damping * (variance * (right - back[1, t]) - moments[1, m, t])
                moments[2, m, t] = damping * variance + (_F(1) - damping) * moments[2, m, t]
        votes[k] = total = prior + vote.sum()
        for t in range(length):  # eq. (31), kept clear of subnormal numbers, which are slow
            p[t] += damping * (_F(1) / (_F(1) + fast_exp(min(vote[t] - total, _F(40)))) - p[t])


class FullEdges:
    """The paper's "Original" version, with the methods of `DiagonalEdges`. Every message has an M × M covariance."""

    def __init__(self, received: Complexes, gain: float, capacity: int) -> None:
        length, antennas = received.shape
        self._received, self._gain, self._identity = (
            received.astype(np.complex128),
            gain,
            np.eye(antennas, dtype=complex),
        )
        self._means = np.empty((capacity, length, antennas), np.complex64)
        self._covariances = np.empty((capacity, length, antennas, antennas), np.complex64)
        self._activity = np.empty((capacity, length))

    @staticmethod
    def bytes_a_preamble(length: int, antennas: int) -> int:
        return 8 * length * (antennas**2 + antennas + 1)

    def start(self, slots: Ints, prior: float) -> None:
        self._means[slots], self._covariances[slots], self._activity[slots] = 0, self._gain * self._identity, prior

    def _share(self, pilot: Complexes, slot: int) -> tuple[Complexes, Complexes]:
        """One term of eq. (16), and of eqs. (18) and (19)."""
        p, mean = self._activity[slot, :, None], self._means[slot].astype(np.complex128)
        spread = ((1 - p) * mean)[:, :, None] * mean.conj()[:, None, :]
        spread += self._covariances[slot]
        spread *= (power(pilot) * p)[:, :, None]
        return pilot * p * mean, spread

    def add_up(self, pilots: Complexes, slots: Ints, *, afresh: bool) -> tuple[Complexes, Reals]:
        if afresh:
            self._residual = self._received.copy()
            self._total = np.tile(self._identity, (len(self._received), 1, 1))
        for pilot, slot in zip(pilots[:, :, None], slots, strict=True):
            mean, spread = self._share(pilot, slot)
            self._residual -= mean
            self._total += spread
        return self._residual.astype(np.complex64), self._total.diagonal(0, 1, 2).real.mean(axis=1).astype(_F)

    def exchange(
        self, pilots: Complexes, slots: Ints, others: float, prior_log_odds: float, damping: float
    ) -> Verdicts:
        self._total += others * self._identity
        verdicts = Verdicts(np.empty((len(slots), len(self._identity)), np.complex64), *np.empty((2, len(slots))))
        for k, (pilot, slot) in enumerate(zip(pilots[:, :, None], slots, strict=True)):
            own_mean, own_spread = self._share(pilot, slot)
            residual, rest, strength = self._residual + own_mean, self._total - own_spread, power(pilot)[:, :, None]
            if_active, _ = _log_density(residual - pilot * self._means[slot], rest + strength * self._covariances[slot])
            if_idle, inverse = _log_density(residual, rest)
            votes = if_active - if_idle  # eq. (26)
            linear, precision = pilot.conj() * _times(inverse, residual), strength * inverse  # eqs. (20) and (21)
            all_linear, all_precision = linear.sum(axis=0), precision.sum(axis=0) + self._identity / self._gain
            covariances = invert(all_precision - precision)[0]  # eq. (29)
            log_odds = prior_log_odds + votes.sum()
            for kept, new in (
                (self._means, _times(covariances, all_linear - linear)),  # eq. (28)
                (self._covariances, covariances),
                (self._activity, expit(log_odds - votes)),  # eq. (31)
            ):
                kept[slot] = damping * new + (1 - damping) * kept[slot]
            error = np.linalg.inv(all_precision)
            channel = error @ all_linear
            either = np.stack([error + self._gain * self._identity, error])
            if_active, if_idle = _log_density(np.stack([channel, channel]), either)[0]  # eq. (36)
            verdicts.channels[k], verdicts.log_odds[k] = channel, log_odds + if_active - if_idle
            verdicts.errors[k] = error.diagonal().real.mean()
        return verdicts


def _times(matrices: Complexes, vectors: Complexes) -> Complexes:
    return (matrices @ vectors[..., None])[..., 0]


def _log_density(vectors: Complexes, covariances: Complexes) -> tuple[Reals, Complexes]:
    """Of eq. (25) with zero mean, but for a constant. Also returns the inverses of the covariances."""
    inverses, log_determinants = invert(covariances)
    return -log_determinants - np.vecdot(vectors, _times(inverses, vectors)).real, inverses
