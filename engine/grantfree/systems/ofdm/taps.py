"""Channel estimation in the delay domain, where a channel is a few taps whose place and spread are unknown.

A path between two samples leaks into every whole delay, so no few taps at whole samples can stand for it. The search
for the place and spread is on whole samples, and the fit is on taps half a sample apart, which can.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import kernel
from grantfree.phy.signals import energy, power
from grantfree.systems.ofdm.frame import Frame
from grantfree.systems.ofdm.gaussians import Gaussian

_LONGEST_PROFILE = 1024
_FAINT = 0.02  # a tap whose mean power is this far below the noise is left out of the solve
_RIVAL_MARGIN = 10.0  # in log-odds
_MOST_RIVALS = 8
_LEAKAGE_MARGIN = 4  # over its mean, since all taps leak from the same few subcarriers, which may be strong
_SIDELOBES = 0.003  # the share of its power that a path between samples shows, on average, four samples away
_EARLIEST = -3  # such a path also shows before the prefix begins
_LEAD_IN = 0.02 ** np.arange(5, 0, -1)  # the search may miss faint paths before the onset, as shares of the first


class Profile(NamedTuple):
    """The mean power of each tap from a first delay on."""

    onset: int
    powers: Reals
    log_odds: float = 0.0
    """Of a channel with this profile, against none."""

    def between_samples(self) -> tuple[Ints, Reals]:
        """Delays in half samples, and their mean powers. Each tap shares its power with the half samples beside it."""
        whole = np.concatenate([self.powers[0] * _LEAD_IN, self.powers])
        powers = np.convolve(whole.repeat(2), [0.25, 0.25])
        return 2 * (self.onset - len(_LEAD_IN)) - 1 + np.arange(len(powers)), powers * (self.powers.sum() / whole.sum())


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
        log_odds = self._log_odds(sidelobes=0)
        peak = log_odds.max()
        return float(peak + np.log(np.exp(log_odds - peak).sum()))

    def likely_profiles(self, sidelobes: float = _SIDELOBES) -> list[Profile]:
        """The likeliest, and then its rivals far away: pilots P apart cannot tell delays that differ by N/P."""
        shapes, log_odds = _shapes(self.frame), self._log_odds(sidelobes)
        scores = log_odds.max(axis=1)
        enough, reach = max(scores.max(), 0) - _RIVAL_MARGIN, self.frame.subcarriers // (2 * self.frame.pilot_period)
        profiles: list[Profile] = []
        while not profiles or (len(profiles) < _MOST_RIVALS and scores.max() > enough):
            best = int(scores.argmax())
            profiles.append(Profile(_EARLIEST + best, shapes[log_odds[best].argmax()], scores[best]))
            scores[max(best - reach, 0) : best + reach + 1] = -np.inf
        return profiles

    def channel(self, profile: Profile) -> Gaussian:
        """What all the other subcarriers say about the channel on each one, if its taps have this profile."""
        count, (delays, powers) = self.frame.subcarriers, profile.between_samples()
        solved = powers >= min(_FAINT / max(self.weights.sum(), _FAINT), powers.max())
        spread, delays = np.sqrt(powers[solved]), delays[solved] % (2 * count)
        lags = np.subtract.outer(delays, delays) % (2 * count)
        # Close taps are nearly dependent. A plain inverse would lose the small variances at high SNR.
        factor = np.linalg.cholesky(np.eye(len(spread)) + np.outer(spread, spread) * self._overlaps[lags])
        root = lapack.ztrtri(factor, lower=True)[0] * spread
        taps = self._matched[:, delays] @ root.T @ root.conj()
        response = fft.fft(_laid_out(taps, delays, root.conj().T @ root, lags, 2 * count))[:, :count]
        mean, variance = response[:-1], np.maximum(response[-1].real, 0)
        others = 1 / np.maximum(1 - variance * self.weights, 1e-9)  # takes each subcarrier's own say back out
        return Gaussian.white((mean - variance * self.weighted) * others, variance * others + powers[~solved].sum())

    @cached_property
    def _matched(self) -> Complexes:
        """The matched filter's output at each half sample of delay."""
        return fft.ifft(self.weighted, 2 * self.frame.subcarriers, norm="forward")

    @cached_property
    def _overlaps(self) -> Complexes:
        """How much of a tap the matched filter shows at each distance from it, in half samples."""
        return fft.ifft(self.weights, 2 * self.frame.subcarriers, norm="forward")

    def _log_odds(self, sidelobes: float) -> Reals:
        """[onsets, shapes]. Each tap is seen apart, with its neighbours' leakage and `sidelobes` as noise.

        Pilots whose period divides N do not leak, and then this is exact for paths at whole samples.
        """
        shapes, weight = _shapes(self.frame), self.weights.sum()
        span, (delays, places, log_prior) = shapes.shape[1], _search(self.frame)
        leakage = _LEAKAGE_MARGIN * energy(self._overlaps[2 : 2 * span : 2]) / span + sidelobes * weight**2
        trust = weight / (weight + leakage)
        heard, gains = trust**2 * power(self._matched[:, delays]).sum(axis=0), 1 + trust * weight * shapes
        return heard[places] @ (shapes / gains).T - len(self.weighted) * np.log(gains).sum(axis=1) + log_prior


@kernel
def _laid_out(taps: Complexes, delays: Ints, covariance: Complexes, lags: Ints, length: int) -> Complexes:
    """Each antenna's taps at their delays, and in a last row the covariance summed at each lag."""
    rows = np.zeros((len(taps) + 1, length), np.complex128)
    for i in range(len(delays)):
        for antenna in range(len(taps)):
            rows[antenna, delays[i]] += taps[antenna, i]
        for j in range(len(delays)):
            rows[-1, lags[i, j]] += covariance[i, j]
    return rows


@lru_cache(maxsize=16)
def _search(frame: Frame) -> tuple[Ints, Ints, Reals]:
    """The half samples that the search hears, the places among them of each onset's taps, and each onset's prior."""
    shapes, onsets = _shapes(frame), np.arange(_EARLIEST, min(frame.cyclic_prefix + 1, frame.subcarriers))
    prior = 1 / (1 + np.abs(onsets))  # each doubling of the delay is as likely as the last
    heard = 2 * np.arange(_EARLIEST, onsets[-1] + shapes.shape[1]) % (2 * frame.subcarriers)
    places = np.add.outer(onsets - _EARLIEST, np.arange(shapes.shape[1]))
    return heard, places, np.log(prior / (prior.sum() * len(shapes)))[:, None]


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
