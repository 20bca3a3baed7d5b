"""Channel estimation in the delay domain, where a channel is a few taps whose place and spread are unknown.

A path between two samples leaks into every whole delay, so no few taps at whole samples can stand for it. The search
for the place and spread is on whole samples, and the fit is on taps half a sample apart, which can.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import kernel
from grantfree.systems.ofdm.frame import Frame
from grantfree.systems.ofdm.gaussians import Gaussian, scaled, squared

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
        return _between_samples(self.onset, self.powers)


class Sounding:
    """What each subcarrier says about one user's channel x there: the likelihood exp(2 Re ηᴴx − w ‖x‖²).

    This is (20), with the noise taken as white across the antennas, so that they all share one solve.
    """

    def __init__(self, frame: Frame, rest: Gaussian, gain: Complexes, spread: Reals) -> None:
        self._frame, self._said = frame, _evidence(*rest, gain, spread)
        """η for each antenna, and w in a last row, padded with zeros to twice their length."""
        self._heard = fft.ifft(self._said, norm="forward")
        """The matched filter's output at each half sample of delay. The last row is how far one tap shows in it."""

    def log_odds(self) -> float:
        """Of a channel of any profile, against none."""
        log_odds = _log_odds(self._heard, *_search(self._frame), 0.0)
        peak = log_odds.max()
        return float(peak + np.log(np.exp(log_odds - peak).sum()))

    def likely_profiles(self, sidelobes: float = _SIDELOBES) -> list[Profile]:
        """The likeliest, and then its rivals far away: pilots P apart cannot tell delays that differ by N/P."""
        shapes, log_prior = _search(self._frame)
        log_odds = _log_odds(self._heard, shapes, log_prior, float(sidelobes))
        best, reach = log_odds.argmax(axis=1).tolist(), self._frame.subcarriers // (2 * self._frame.pilot_period)
        scores, places = [row[shape] for row, shape in zip(log_odds.tolist(), best, strict=True)], list[int]()
        enough = max(*scores, 0) - _RIVAL_MARGIN
        for place in sorted(range(len(scores)), key=scores.__getitem__, reverse=True):
            if places and not (len(places) < _MOST_RIVALS and scores[place] > enough):
                break
            if all(abs(place - other) > reach for other in places):
                places.append(place)
        return [Profile(_EARLIEST + place, shapes[best[place]], scores[place]) for place in places]

    def channel(self, profile: Profile) -> Gaussian:
        """What all the other subcarriers say about the channel on each one, if its taps have this profile."""
        delays, powers = profile.between_samples()
        solved = powers >= min(_FAINT / max(self._heard[-1, 0].real, _FAINT), powers.max())
        delays, spread = delays[solved] % self._heard.shape[1], np.sqrt(powers[solved])
        # Close taps are nearly dependent. Through a plain inverse they would be lost at high SNR.
        matrix, matched = _normal_equations(self._heard, delays, spread)
        factor, taps, failed = lapack.zposv(matrix.T, matched.T, lower=True, overwrite_a=True, overwrite_b=True)
        if failed:
            raise np.linalg.LinAlgError("The taps' covariance is not positive definite.")
        covariance = lapack.zpotri(factor, lower=True, overwrite_c=True)[0]
        response = fft.fft(_laid_out(taps.T, covariance.T, delays, spread, self._heard.shape[1]), overwrite_x=True)
        return Gaussian(*_without_each(response, self._said, powers[~solved].sum()))


@kernel
def _between_samples(onset: int, powers: Reals) -> tuple[Ints, Reals]:
    lead = len(_LEAD_IN)
    halves = np.zeros(2 * (lead + len(powers)) + 1)
    delays, own, whole = np.empty(len(halves), np.int64), 0.0, 0.0
    for tap in range(lead + len(powers)):
        power = powers[0] * _LEAD_IN[tap] if tap < lead else powers[tap - lead]
        own, whole = own + power * (tap >= lead), whole + power
        for half, share in enumerate((0.25, 0.5, 0.25)):
            halves[2 * tap + half] += share * power
    for half in range(len(halves)):
        delays[half], halves[half] = 2 * (onset - lead) - 1 + half, halves[half] * own / whole
    return delays, halves


@kernel
def _evidence(z: Complexes, c: Complexes, gain: Complexes, spread: Reals) -> Complexes:
    antennas, count = z.shape
    said = np.zeros((antennas + 1, 2 * count), np.complex128)
    for n in range(count):
        noise = 0.0
        for antenna in range(antennas):
            noise += c[antenna, antenna, n].real
        weight = scaled(gain[n].conjugate(), 1 / (noise / antennas + spread[n]))
        for antenna in range(antennas):
            said[antenna, n] = z[antenna, n] * weight
        said[antennas, n] = (weight * gain[n]).real
    return said


@kernel
def _log_odds(heard: Complexes, shapes: Reals, log_prior: Reals, sidelobes: float) -> Reals:
    """[onsets, shapes]. Each tap is seen apart, with its neighbours' leakage and `sidelobes` as noise.

    Pilots whose period divides N do not leak, and then this is exact for paths at whole samples.
    """
    antennas, length, span, weight = len(heard) - 1, heard.shape[1], shapes.shape[1], heard[-1, 0].real
    leakage = sidelobes * weight**2
    for distance in range(1, span):
        leakage += _LEAKAGE_MARGIN * squared(heard[-1, 2 * distance]) / span
    trust, powers = weight / (weight + leakage), np.zeros(len(log_prior) + span)
    for place in range(len(powers)):
        for antenna in range(antennas):
            powers[place] += trust**2 * squared(heard[antenna, 2 * (_EARLIEST + place) % length])
    log_odds, shares = np.empty((len(log_prior), len(shapes))), np.empty(span)
    for shape in range(len(shapes)):
        cost = 0.0
        for tap in range(span):
            gain = 1 + trust * weight * shapes[shape, tap]
            shares[tap], cost = shapes[shape, tap] / gain, cost + antennas * np.log(gain)
        for onset in range(len(log_prior)):
            total, window = log_prior[onset] - cost, powers[onset:]
            for tap in range(span):
                total += window[tap] * shares[tap]
            log_odds[onset, shape] = total
    return log_odds


@kernel
def _normal_equations(heard: Complexes, delays: Ints, spread: Reals) -> tuple[Complexes, Complexes]:
    """Those of the taps in units of their `spread`. Both sides are transposed, as LAPACK stores them."""
    matrix = np.zeros((len(delays), len(delays)), np.complex128)
    matched = np.empty((len(heard) - 1, len(delays)), np.complex128)
    for j in range(len(delays)):
        for i in range(j, len(delays)):
            matrix[j, i] = scaled(heard[-1, delays[i] - delays[j]], spread[i] * spread[j])
        matrix[j, j] += 1
        for antenna in range(len(matched)):
            matched[antenna, j] = scaled(heard[antenna, delays[j]], spread[j])
    return matrix, matched


@kernel
def _laid_out(taps: Complexes, covariance: Complexes, delays: Ints, spread: Reals, length: int) -> Complexes:
    """Each antenna's taps at their delays, and a last row whose transform's real part is the variance."""
    rows = np.zeros((len(taps) + 1, length), np.complex128)
    for j in range(len(delays)):
        for antenna in range(len(taps)):
            rows[antenna, delays[j]] += scaled(taps[antenna, j], spread[j])
        for i in range(j, len(delays)):
            rows[-1, delays[i] - delays[j]] += scaled(covariance[j, i], spread[i] * spread[j] * (1 + (i > j)))
    return rows


@kernel
def _without_each(response: Complexes, said: Complexes, unsolved: float) -> tuple[Complexes, Complexes]:
    """Take each subcarrier's own say back out of the posterior, and add the power of the taps that were left out."""
    antennas, count = len(said) - 1, said.shape[1] // 2
    mean, covariance = np.empty((antennas, count), np.complex128), np.zeros((antennas, antennas, count), np.complex128)
    for n in range(count):
        variance = max(response[-1, n].real, 0.0)
        others = 1 / max(1 - variance * said[-1, n].real, 1e-9)
        for antenna in range(antennas):
            mean[antenna, n] = scaled(response[antenna, n] - scaled(said[antenna, n], variance), others)
            covariance[antenna, antenna, n] = variance * others + unsolved
    return mean, covariance


@lru_cache(maxsize=16)
def _search(frame: Frame) -> tuple[Reals, Reals]:
    """The profiles' shapes, and the prior log-probability of one of them at each onset."""
    shapes, onsets = _shapes(frame), np.arange(_EARLIEST, min(frame.cyclic_prefix + 1, frame.subcarriers))
    prior = 1 / (1 + np.abs(onsets))  # each doubling of the delay is as likely as the last
    return shapes, np.log(prior / (prior.sum() * len(shapes)))


def _shapes(frame: Frame) -> Reals:
    """Decaying and flat profiles of unit power, at every scale that the pilots can resolve: [shapes, delays].

    The flat ones fade out too. A sharp end would rule out faint taps, which the search may miss at high SNR.
    """
    span = max(min(frame.subcarriers // frame.pilot_period, frame.cyclic_prefix + 1, _LONGEST_PROFILE), 1)
    delays, widths = np.arange(span), 2 ** np.arange(0, np.log2(span) + 0.5, 0.5)[:, None]
    fades = np.vstack([2 * delays / widths, 4 * (delays + 1 - widths) / widths])
    shapes = np.exp(-np.clip(fades, 0, 200))
    return shapes / shapes.sum(axis=1, keepdims=True)
