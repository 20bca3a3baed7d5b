"""Kernels between bits and symbols. Point i carries the bits of i, and `priors` holds the LLR of each slot."""

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import kernel
from grantfree.phy.convolutional import LLR_LIMIT


def symbol_probabilities(priors: Reals, width: int) -> Reals:
    """[points, symbols], for symbols of `width` bits."""
    return _products(np.exp(priors), width)


def extrinsic_llrs(log_likelihoods: Reals, probabilities: Reals, priors: Reals) -> Reals:
    """Each slot's LLR, given the priors of its symbol's other bits only. The first two are [points, symbols]."""
    weights = np.exp(np.maximum(log_likelihoods - log_likelihoods.max(axis=0), -300)) * probabilities
    llrs = np.log(_odds(weights, len(priors) // weights.shape[1])) - priors
    return np.minimum(np.maximum(llrs, -LLR_LIMIT), LLR_LIMIT)


@kernel
def fill_moments(probabilities: Reals, points: Complexes, places: Ints, mean: Complexes, energy: Reals) -> None:
    """Write each symbol's mean and mean square at its place."""
    for symbol, place in enumerate(places):
        real = imaginary = square = 0.0
        for i, point in enumerate(points):
            real += probabilities[i, symbol] * point.real
            imaginary += probabilities[i, symbol] * point.imag
            square += probabilities[i, symbol] * (point.real**2 + point.imag**2)
        mean[place], energy[place] = complex(real, imaginary), square


@kernel
def _products(odds: Reals, width: int) -> Reals:
    symbols = len(odds) // width
    probabilities, chances = np.ones((1 << width, symbols)), np.empty((2, symbols))
    for bit in range(width):
        for symbol in range(symbols):
            chances[1, symbol] = 1 / (1 + odds[symbol * width + bit])
            chances[0, symbol] = odds[symbol * width + bit] * chances[1, symbol]
        for point in range(1 << width):
            value = point >> (width - 1 - bit) & 1
            for symbol in range(symbols):
                probabilities[point, symbol] *= chances[value, symbol]
    return probabilities


@kernel
def _odds(weights: Reals, width: int) -> Reals:
    points, symbols = weights.shape
    odds, mass = np.empty(symbols * width), np.empty((2, symbols))
    for bit in range(width):
        mass.fill(0.0)
        for point in range(points):
            value = point >> (width - 1 - bit) & 1
            for symbol in range(symbols):
                mass[value, symbol] += weights[point, symbol]
        for symbol in range(symbols):
            odds[symbol * width + bit] = mass[0, symbol] / mass[1, symbol]
    return odds
