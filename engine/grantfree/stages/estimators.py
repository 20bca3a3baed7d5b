"""Channel estimators, for users who are taken to be active.

Each takes `received` [time, antennas], what those users sent, [users, time], and their `gains`, the mean received
powers. `noise` is the variance at one antenna.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from grantfree.base.arrays import Complexes, Reals
from grantfree.inference.linear import lmmse_channels
from grantfree.stages.shapes import Shapes, positive

_TINY = 1e-9


@dataclass(frozen=True)
class ChannelFit:
    """An estimator's answer."""

    channels: Complexes
    """[users, antennas]."""
    variance: Reals
    """That of each user's error at one antenna, [users]."""


@dataclass(frozen=True)
class DataAidedFit(ChannelFit):
    """A fit that can also say what it would have made of each column without seeing it."""

    covariance: Complexes
    """That of the errors at one antenna, [users, users]."""
    residual: Complexes
    """What is left of each column, had the channels been fitted without that column, [time, antennas]."""
    misfit: Reals
    """The power that the channels' errors add to it, [time]."""


def lmmse(received: ArrayLike, pilots: ArrayLike, gains: ArrayLike, *, noise: float = 1.0) -> ChannelFit:
    """The linear MMSE estimate from known `pilots`. There may be more users than symbols."""
    shapes, noise = Shapes(), positive("noise", noise)
    heard = shapes.complexes("received", received, "time", "antennas")
    sent = shapes.complexes("pilots", pilots, "users", "time")
    channels, variance = lmmse_channels(heard, sent, shapes.reals("gains", gains, "users") / noise)
    return ChannelFit(channels, variance * noise)


def data_aided(
    received: ArrayLike, symbols: ArrayLike, variance: ArrayLike, gains: ArrayLike, *, noise: float = 1.0
) -> DataAidedFit:
    """The linear MMSE estimate from soft `symbols`. A pilot is a symbol whose `variance` [users, time] is 0.

    A column counts for less while its symbols are unsure.
    """
    shapes = Shapes()
    heard = shapes.complexes("received", received, "time", "antennas")
    training = shapes.complexes("symbols", symbols, "users", "time").astype(np.complex128)
    powers = np.maximum(shapes.reals("gains", gains, "users"), 1e-30)
    column_noise = positive("noise", noise) + powers @ shapes.reals("variance", variance, "users", "time")
    matched = training.conj() * (1 / column_noise)
    error = np.linalg.inv(matched @ training.T + np.diag(1 / powers))
    weights = error @ matched
    channels = weights @ heard
    # A column has pulled the fit towards itself by its leverage. Taking that out keeps an equaliser's LLRs extrinsic.
    leverage = np.clip(np.einsum("ut,ut->t", training, weights).real, 0, 1 - _TINY)
    residual = (heard - training.T @ channels) * (1 / (1 - leverage[:, None]))
    misfit = column_noise * leverage / (1 - leverage)
    return DataAidedFit(channels, np.maximum(error.diagonal().real, 0), error, residual, misfit)
