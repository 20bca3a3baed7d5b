"""Equalisers: separate the users whose channels have been estimated.

Each takes `received` [time, antennas], the `channels` [users, antennas] and the variance of the `noise` at one antenna.
Symbols have unit power. Given a `prior` for them, such as a decoder's feedback, an equaliser first cancels what is
known of the other users. Its answer is unbiased, and owes nothing to a symbol's own prior.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from grantfree.base.arrays import Complexes, Reals
from grantfree.inference.denoisers import symbol_posterior
from grantfree.inference.linear import mmse_equalise
from grantfree.phy.signals import power
from grantfree.stages.shapes import Shapes, constellation_of, numbers, positive

_TINY = 1e-9
_EP_DAMPING = 0.5
_EP_LEAST_VARIANCE = 1e-4


class SoftSymbols(NamedTuple):
    """Symbols that are known up to a Gaussian error."""

    mean: Complexes
    """[users, time]."""
    variance: Reals
    """[users, time], or [users, 1] where it is the same at all times."""


def matched_filter(
    received: ArrayLike, channels: ArrayLike, noise: float = 1.0, prior: SoftSymbols | None = None
) -> SoftSymbols:
    """Maximum-ratio combining, which takes the other users for noise."""
    return _filtered(np.conj, *_checked(received, channels, noise, prior))


def zero_forcing(
    received: ArrayLike, channels: ArrayLike, noise: float = 1.0, prior: SoftSymbols | None = None
) -> SoftSymbols:
    """Nulls the users who are not known for certain, whatever that does to the noise.

    With more of them than antennas it is the least-squares filter, and the variance counts what leaks through.
    """
    heard, rows, noise, prior = _checked(received, channels, noise, prior)
    unknown = np.ones(len(rows), bool) if prior is None else prior.variance.any(axis=1)

    def nulling(rows: Complexes) -> Complexes:
        filters = rows.conj()
        filters[unknown] = np.linalg.pinv(rows[unknown].T) if unknown.any() else 0
        return filters

    return _filtered(nulling, heard, rows, noise, prior)


def mmse(received: ArrayLike, channels: ArrayLike, noise: float = 1.0, prior: SoftSymbols | None = None) -> SoftSymbols:
    """The linear filter with the highest SINR. With a `prior`, it is built against each user's mean variance."""
    heard, rows, noise, prior = _checked(received, channels, noise, prior)
    if prior is None:
        symbols, variance = mmse_equalise(heard, rows, noise)
        return SoftSymbols(symbols, variance[:, None])
    return _cancel_and_mmse(heard, rows, noise, prior.mean, prior.variance.mean(axis=1))


def expectation_propagation(
    received: ArrayLike,
    channels: ArrayLike,
    noise: float = 1.0,
    prior: SoftSymbols | None = None,
    *,
    modulation: str = "qpsk",
    llrs: ArrayLike | None = None,
    iterations: int = 5,
) -> SoftSymbols:
    """The MMSE filter and the constellation take turns, and each tells the other only what is new.

    It starts from the `prior`. `llrs` [users, bits] are what a decoder knows of the bits.
    """
    heard, rows, noise, prior = _checked(received, channels, noise, prior)
    constellation, shape = constellation_of(modulation), (len(rows), len(heard))
    bits = np.zeros((shape[0], shape[1] * constellation.bits_per_symbol)) if llrs is None else llrs
    known = Shapes(users=(shape[0], "channels"), bits=(shape[1] * constellation.bits_per_symbol, "received"))
    priors = known.matched("llrs", numbers("llrs", bits, np.float32), "users", "bits")
    mean = np.zeros(shape, np.complex64) if prior is None else prior.mean
    unsure = np.ones(len(rows)) if prior is None else prior.variance.mean(axis=1)
    seen = _cancel_and_mmse(heard, rows, noise, mean, unsure)
    for _ in range(round(positive("iterations", iterations)) - 1):
        posterior, spread = symbol_posterior(constellation, seen.mean, seen.variance, priors)
        before, after = seen.variance[:, 0], np.maximum(spread.mean(axis=1), _EP_LEAST_VARIANCE * seen.variance[:, 0])
        # A user keeps its message if it is certain, or if the constellation has taught nothing about it.
        step = _EP_DAMPING * ((unsure > 0) & (after < 0.99 * before))
        ratio = np.minimum(after / before, 0.99)
        new_mean = (posterior - ratio[:, None] * seen.mean) / (1 - ratio[:, None])
        mean = (mean + step[:, None] * (new_mean - mean)).astype(np.complex64)
        unsure = unsure + step * (after / (1 - ratio) - unsure)
        seen = _cancel_and_mmse(heard, rows, noise, mean, unsure)
    return seen


def _checked(
    received: ArrayLike, channels: ArrayLike, noise: float, prior: SoftSymbols | None
) -> tuple[Complexes, Complexes, float, SoftSymbols | None]:
    shapes = Shapes()
    heard = shapes.complexes("received", received, "time", "antennas")
    rows = shapes.complexes("channels", channels, "users", "antennas")
    if prior is not None:
        mean = shapes.complexes("prior.mean", prior[0], "users", "time")
        prior = SoftSymbols(mean, shapes.reals("prior.variance", prior[1], "users", "time"))
    return heard, rows, positive("noise", noise), prior


def _filtered(
    design: Callable[[Complexes], Complexes],
    received: Complexes,
    channels: Complexes,
    noise: float,
    prior: SoftSymbols | None,
) -> SoftSymbols:
    """`design` gives one filter for each user, [users, antennas]."""
    exact = channels.astype(np.complex128)
    filters = design(exact)
    through = filters @ exact.T
    gain = np.maximum(through.diagonal().real, _TINY)[:, None]
    leak = power(through) * (1 - np.eye(len(exact)))
    unsure = np.ones((len(exact), 1)) if prior is None else prior.variance
    variance = (leak @ unsure + noise * power(filters).sum(axis=1, keepdims=True) + _TINY) / gain**2
    symbols = filters @ received.T / gain
    if prior is not None:
        symbols += prior.mean - through @ prior.mean / gain
    return SoftSymbols(symbols.astype(np.complex64), variance.astype(np.float32))


def _cancel_and_mmse(
    received: Complexes, channels: Complexes, noise: float, mean: Complexes, unsure: Reals
) -> SoftSymbols:
    (users, antennas), exact = channels.shape, channels.astype(np.complex128)
    matched = exact.conj()
    if users < antennas:  # the same filter, from the smaller matrix
        filters = np.linalg.solve(matched @ exact.T * unsure + noise * np.eye(users), matched)
    else:
        filters = matched @ np.linalg.inv((exact.T * unsure) @ matched + noise * np.eye(antennas))
    gain = np.maximum(np.einsum("ua,ua->u", filters, exact).real, _TINY)
    symbols = mean + (filters / gain[:, None]).astype(np.complex64) @ (received - mean.T @ channels).T
    return SoftSymbols(symbols, np.maximum(1 / gain - unsure, _TINY).astype(np.float32)[:, None])
