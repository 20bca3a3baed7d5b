"""Channel estimation in the delay domain, where a channel is a few taps whose place and spread are unknown."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from grantfree.base.arrays import Complexes, Reals
from grantfree.phy.signals import energy, power
from grantfree.systems.ofdm.frame import Frame
from grantfree.systems.ofdm.gaussians import Gaussian

_LONGEST_PROFILE = 1024
_FAINT = 0.02  # a tap whose mean power is this far below the noise is left out of the solve
_RIVAL_MARGIN = 10.0  # in log-odds
_MOST_RIVALS = 8
_LEAKAGE_MARGIN = 4  # over its mean, since all taps leak from the same few subcarriers, which may be strong


class Profile(NamedTuple):
    """The mean power of each tap from a first delay on."""

    onset: int
    powers: Reals
    log_odds: float = 0.0
    """Of a channel with this profile, against none."""


@dataclass(frozen=True)
class Sounding:
    """What each subcarrier says about one user's channel x there: the likelihood exp(2 Re ηᴴx − w ‖x‖²)."""

    frame: Frame
    weighted: Complexes
    """η, [antennas, subcarriers]."""
    weights: Reals
    """w."""

    @classmethod
    def of(cls, frame: Frame, rest: Gaussian, gain: Complexes, mean_square: Reals) -> "Sounding":
        """(20), with the noise taken as white across the antennas, so that they all share one solve."""
        precision = 1 / (rest.variances.mean(axis=0) + np.maximum(mean_square - power(gain), 0))
        return cls(frame, rest.mean * (gain.conj() * precision), power(gain) * precision)

    def log_odds(self) -> float:
        """Of a channel of any profile, against none."""
        peak = self._log_odds.max()
        return float(peak + np.log(np.exp(self._log_odds - peak).sum()))

    def likely_profiles(self) -> list[Profile]:
        """The likeliest, and then its rivals far away: pilots P apart cannot tell delays that differ by N/P."""
        shapes, scores = _shapes(self.frame), self._log_odds.max(axis=1)
        enough, reach = max(scores.max(), 0) - _RIVAL_MARGIN, self.frame.subcarriers // (2 * self.frame.pilot_period)
        profiles: list[Profile] = []
        while not profiles or (len(profiles) < _MOST_RIVALS and scores.max() > enough):
            onset = int(scores.argmax())
            profiles.append(Profile(onset, shapes[self._log_odds[onset].argmax()], scores[onset]))
            scores[max(onset - reach, 0) : onset + reach + 1] = -np.inf
        return profiles

    def channel(self, profile: Profile) -> Gaussian:
        """What all the other subcarriers say about the channel on each one, if its taps have this profile."""
        count = self.frame.subcarriers
        length = max(int(np.count_nonzero(profile.powers * self.weights.sum() > _FAINT)), 1)
        spread, delays = np.sqrt(profile.powers[:length]), (profile.onset + np.arange(length)) % count
        lags, scale = np.subtract.outer(delays, delays) % count, np.outer(spread, spread)
        covariance = scale * np.linalg.inv(np.eye(length) + scale * self._overlaps[lags])
        taps, by_lag = np.zeros_like(self.weighted), np.zeros(count, np.complex128)
        taps[:, delays] = self._matched[:, delays] @ covariance.T
        np.add.at(by_lag, lags.ravel(), covariance.ravel())
        mean, variance = fft.fft(taps), np.maximum(fft.fft(by_lag).real, 0)
        others = 1 / np.maximum(1 - variance * self.weights, 1e-9)  # takes each subcarrier's own say back out
        return Gaussian.white(
            (mean - variance * self.weighted) * others, variance * others + profile.powers[length:].sum()
        )

    @cached_property
    def _matched(self) -> Complexes:
        """The matched filter's output at each delay."""
        return fft.ifft(self.weighted, norm="forward")

    @cached_property
    def _overlaps(self) -> Complexes:
        """How much of a tap the matched filter shows at each distance from it."""
        return fft.ifft(self.weights, norm="forward")

    @cached_property
    def _log_odds(self) -> Reals:
        """[onsets, shapes]. Each tap is seen apart, with its neighbours' leakage as noise.

        Pilots whose period divides N do not leak, and then this is exact.
        """
        shapes, onsets = _shapes(self.frame), min(self.frame.cyclic_prefix + 1, self.frame.subcarriers)
        span, weight = shapes.shape[1], self.weights.sum()
        leakage = _LEAKAGE_MARGIN * energy(self._overlaps[1:span]) / span
        trust = weight / (weight + leakage)
        heard = power(trust * self._matched.take(np.arange(onsets + span - 1), axis=1, mode="wrap")).sum(axis=0)
        gains = 1 + trust * weight * shapes
        fits = heard[np.add.outer(np.arange(onsets), np.arange(span))] @ (shapes / gains).T
        prior = 1 / np.arange(1, onsets + 1)  # each doubling of the delay is as likely as the last
        prior /= prior.sum() * len(shapes)
        return fits - len(self.weighted) * np.log(gains).sum(axis=1) + np.log(prior)[:, None]


@lru_cache(maxsize=16)
def _shapes(frame: Frame) -> Reals:
    """Decaying and flat profiles of unit power, at every scale that the pilots can resolve: [shapes, delays].

    The flat ones fade out too. A sharp end would rule out faint taps, which the search may miss at high SNR.
    """
    span = max(min(frame.subcarriers // frame.pilot_period, frame.cyclic_prefix + 1, _LONGEST_PROFILE), 1)
    delays, widths = np.arange(span), 2 ** np.arange(0, np.log2(span) + 0.5, 0.5)[:, None]
    fades = np.vstack([2 * delays / widths, 4 * (delays + 1 - widths) / widths])
    shapes = np.exp(-np.clip(fades, 0, 200))
    return shapes / shapes.sum(axis=1, keepdims=True)
