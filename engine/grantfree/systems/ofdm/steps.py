"""The steps of a user's turn, each as one kernel: on a few hundred subcarriers, a NumPy call costs more than its work.

(z, C) is the rest of the signal and (x, P) the user's channel, laid out as in `gaussians`. The user sends each symbol
with probability `presence`, and otherwise 0. Point i carries the bits of i, and `priors` holds the LLR of each slot.
"""

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import inner, kernel
from grantfree.phy.convolutional import LLR_LIMIT
from grantfree.systems.ofdm.gaussians import fit, log_likelihood_of_silence, scaled, smooth, squared

_CERTAIN = 50.0  # log-odds; beyond this, products of probabilities would turn subnormal and slow


@kernel
def cancel(
    z: Complexes,
    c: Complexes,
    x: Complexes,
    p: Complexes,
    presence: Reals,
    mean: Complexes,
    variance: Reals,
    sign: float,
) -> None:
    """Take the user's signal out of (z, C) and add what is left of it to the noise: (15), (16). `sign` −1 undoes it."""
    (size, count), (gain, spread) = z.shape, _switched(presence, mean, variance)
    for i in range(size):
        for n in range(count):
            z[i, n] -= scaled(gain[n], sign) * x[i, n]
        for j in range(i + 1):
            for n in range(count):
                outer, energy = x[i, n] * x[j, n].conjugate(), squared(gain[n]) + spread[n]
                c[i, j, n] += scaled(p[i, j, n], sign * energy) + scaled(outer, sign * spread[n])


@kernel
def estimate_channel(
    z: Complexes, c: Complexes, presence: Reals, mean: Complexes, variance: Reals, drift: float
) -> tuple[Complexes, Complexes]:
    """(20) to (23)."""
    gain, spread = _switched(presence, mean, variance)
    return smooth(z, c, gain, spread, drift)


@kernel
def believe(
    llrs: Reals, interleaver: Ints, points: Complexes, places: Ints, priors: Reals, mean: Complexes, variance: Reals
) -> Reals:
    """Write the slots' priors, and each symbol's moments at its place. Give the probabilities, [symbols, points]."""
    for bit, slot in enumerate(interleaver):
        priors[slot] = llrs[bit]
    width, probabilities = len(priors) // len(places), np.ones((len(places), len(points)))
    for symbol, place in enumerate(places):
        for bit in range(width):
            odds = np.exp(priors[symbol * width + bit])
            for point in range(len(points)):
                probabilities[symbol, point] *= (1.0 if point >> (width - 1 - bit) & 1 else odds) / (1 + odds)
        first, second = 0j, 0.0
        for point in range(len(points)):
            first += scaled(points[point], probabilities[symbol, point])
            second += squared(points[point]) * probabilities[symbol, point]
        mean[place], variance[place] = first, max(second - squared(first), 0.0)
    return probabilities


@kernel
def demodulate(
    z: Complexes,
    c: Complexes,
    x: Complexes,
    p: Complexes,
    presence: Reals,
    points: Complexes,
    places: Ints,
    probabilities: Reals,
    priors: Reals,
) -> tuple[Reals, Complexes]:
    """(25) to (27): each slot's extrinsic LLR, and the equalised symbols. Points of equal energy share a covariance."""
    z, c, x, p = _at(z, c, places) + _at(x, p, places)
    table, done = np.empty(probabilities.shape), np.zeros(len(points), np.bool_)
    gains, spread = np.empty((len(points), len(places)), np.complex128), np.empty(len(places))
    ring = np.empty(len(points), np.int64)
    equalised: Complexes = np.empty(len(places), np.complex128)
    for first in range(len(points)):
        energy, size = squared(points[first]), 0
        for point in range(first, len(points)):
            if not done[point] and abs(squared(points[point]) - energy) <= 1e-5 * energy:
                for symbol, place in enumerate(places):
                    gains[size, symbol] = scaled(points[point], presence[place])
                    spread[symbol] = energy * presence[place] * (1 - presence[place])
                ring[size], done[point], size = point, True, size + 1
        if size:
            log_likelihoods, equalised = fit(z, c, x, p, gains[:size], spread)
            for row in range(size):
                for symbol in range(len(places)):
                    table[symbol, ring[row]] = log_likelihoods[row, symbol]
    return _extrinsic_llrs(table, probabilities, priors), equalised


@kernel
def activity_votes(z: Complexes, c: Complexes, x: Complexes, p: Complexes, mean: Complexes, variance: Reals) -> Reals:
    """Each subcarrier's log-likelihood ratio of active to idle: (29) to (31)."""
    active, votes = fit(z, c, x, p, mean.reshape(1, -1), variance)[0], log_likelihood_of_silence(z, c)
    for n in range(len(votes)):
        votes[n] = active[0, n] - votes[n]
    return votes


@kernel
def count_votes(votes: Reals, log_odds: float, presence: Reals) -> tuple[float, bool]:
    """Fill `presence` by (12). Give (13), and whether every subcarrier is certain that the user is idle."""
    for vote in votes:
        log_odds += vote
    is_silent, least = True, np.exp(-_CERTAIN)
    for n, vote in enumerate(votes):
        others = log_odds - vote
        is_silent &= others <= -_CERTAIN
        presence[n] = 1.0 if others >= _CERTAIN else least if others <= -_CERTAIN else 1 / (1 + np.exp(-others))
    return log_odds, is_silent


@inner
def _switched(presence: Reals, mean: Complexes, variance: Reals) -> tuple[Complexes, Reals]:
    """The mean and the variance of what is sent, from those of the symbols."""
    gain, spread = np.empty_like(mean), np.empty_like(variance)
    for n, chance in enumerate(presence):
        gain[n], spread[n] = scaled(mean[n], chance), chance * (variance[n] + (1 - chance) * squared(mean[n]))
    return gain, spread


@inner
def _at(mean: Complexes, covariance: Complexes, places: Ints) -> tuple[Complexes, Complexes]:
    size, count = len(mean), len(places)
    vectors, matrices = np.empty((size, count), np.complex128), np.empty((size, size, count), np.complex128)
    for i in range(size):
        for n in range(count):
            vectors[i, n] = mean[i, np.uint64(places[n])]
        for j in range(i + 1):
            for n in range(count):
                matrices[i, j, n] = covariance[i, j, np.uint64(places[n])]
    return vectors, matrices


@inner
def _extrinsic_llrs(log_likelihoods: Reals, probabilities: Reals, priors: Reals) -> Reals:
    """Each slot's LLR, given the priors of its symbol's other bits only."""
    symbols, points = probabilities.shape
    width, llrs, weights = len(priors) // symbols, np.empty_like(priors), np.empty(points)
    for symbol in range(symbols):
        peak = -np.inf
        for point in range(points):
            peak = max(peak, log_likelihoods[symbol, point])
        for point in range(points):
            weights[point] = np.exp(max(log_likelihoods[symbol, point] - peak, -300.0)) * probabilities[symbol, point]
        for bit in range(width):
            zero = one = 0.0
            for point in range(points):
                is_one = point >> (width - 1 - bit) & 1
                zero, one = zero + weights[point] * (1 - is_one), one + weights[point] * is_one
            slot = symbol * width + bit
            llrs[slot] = min(max(np.log(zero / one) - priors[slot], -LLR_LIMIT), LLR_LIMIT)
    return llrs
