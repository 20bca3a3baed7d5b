"""The steps of BiG-AMP on the data columns. Line numbers are those of Algorithm 2 in Bian, Mao and Zhang.

A symbol's real values are kept for each of its two axes, [users, 2 × time], so that every loop is a plain one.
"""

from typing import NamedTuple

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import inner, kernel
from grantfree.base.lanes import WIDTH, load_at, multiply_add, spread, store_at, total
from grantfree.inference.columns import ChannelState, Residual, update_residual
from grantfree.inference.products import PAIRS, multiply, whole

_F = np.float32


class DataColumns(NamedTuple):
    """The symbols of some users, [those users, time], and the evidence that they come from."""

    residual: Residual
    users: Ints
    mean: Complexes
    variance: Reals
    damped: Complexes
    linear: Complexes
    precision: Reals
    """The same for both axes."""


@kernel
def data_columns(residual: Residual, users: Ints) -> DataColumns:
    """Nothing is known of the symbols."""
    time = len(residual.received)
    blank = np.zeros((3, len(users), whole(time, PAIRS)), np.complex64)
    variance, precision = np.zeros((len(users), 2 * blank.shape[2]), _F), np.zeros((len(users), 2 * blank.shape[2]), _F)
    for row in range(len(users)):
        for i in range(2 * time):
            variance[row, i] = 0.5
    return DataColumns(residual, users, blank[0], variance, blank[1], blank[2], precision)


@inner
def explain_data(data: DataColumns, state: ChannelState, weight: float, floor: bool, excess: float) -> float:
    """Update the data's residual. `excess` is added to the variance that these users predict."""
    time, width = len(data.residual.received), data.variance.shape[1]
    by_axis, onsager, variance = np.empty((2, width), _F), np.empty(time, _F), np.empty(time, _F)
    for column in range(0, width, WIDTH):
        first = second = spread(0.0)
        for row, user in enumerate(data.users):
            mean, unsure = load_at(data.mean, row * width + column), load_at(data.variance, row * width + column)
            first = multiply_add(state.variance[user], mean * mean, multiply_add(state.power[user], unsure, first))
            second = multiply_add(state.variance[user], unsure, second)
        store_at(by_axis, column, first)
        store_at(by_axis, width + column, second)
    for t in range(time):
        onsager[t] = by_axis[0, 2 * t] + by_axis[0, 2 * t + 1]  # line 3
        variance[t] = onsager[t] + by_axis[1, 2 * t] + by_axis[1, 2 * t + 1] + _F(excess)  # line 4
    channels = _rows(state.mean, data.users)
    multiply(data.residual.product, np.arange(time), data.mean, True, np.arange(len(channels)), channels)
    return update_residual(data.residual, onsager, variance, weight, floor)


@inner
def hear_data(data: DataColumns, state: ChannelState, floor: bool) -> None:
    """Lines 11 to 14: add the data's evidence about the channels to the pilots'."""
    precision, width, antennas = _by_axis(data), data.variance.shape[1], state.mean.shape[1]
    linear = np.empty((len(data.users), antennas), np.complex64)
    time = np.arange(len(data.residual.received))
    multiply(linear, np.arange(len(linear)), data.damped, False, time, data.residual.scaled)
    for row, user in enumerate(data.users):
        sure = unsure = spread(0.0)
        for i in range(0, width, WIDTH):
            symbols, weights = load_at(data.damped, row * width + i), load_at(precision, i)
            sure = multiply_add(symbols * symbols, weights, sure)
            unsure = multiply_add(load_at(data.variance, row * width + i), weights, unsure)
        known, unknown = total(sure), total(unsure)
        state.precision[user] += known
        state.own[user] += 0 if floor and known < unknown else known - unknown  # a negative weight can diverge
        for i in range(0, 2 * antennas, WIDTH):
            at = 2 * antennas * user + i
            store_at(state.linear, at, load_at(state.linear, at) + load_at(linear, 2 * antennas * row + i))


@inner
def hear_symbols(data: DataColumns, state: ChannelState, rows: Ints, floor: bool) -> None:
    """Lines 22 and 23: the evidence about the symbols in these `rows`."""
    if not len(rows):
        return
    residual, precision, width = data.residual, _by_axis(data), data.variance.shape[1]
    channels, across = _rows(state.damped, data.users), np.zeros((residual.antennas, width // 2), np.complex64)
    for t in range(len(residual.received)):
        for antenna in range(residual.antennas):
            across[antenna, t] = residual.scaled[t, antenna]
    multiply(data.linear, rows, channels, False, np.arange(residual.antennas), across)
    for row in rows:
        squares = spread(0.0)
        for at in range(2 * channels.shape[1] * row, 2 * channels.shape[1] * (row + 1), WIDTH):
            squares = multiply_add(load_at(channels, at), load_at(channels, at), squares)
        known, unknown = total(squares), residual.antennas * state.variance[data.users[row]]
        own = 0 if floor and known < unknown else known - unknown
        for i in range(0, width, WIDTH):
            at, weights = row * width + i, load_at(precision, i)
            store_at(data.precision, at, known * weights)
            store_at(data.linear, at, multiply_add(own * weights, load_at(data.damped, at), load_at(data.linear, at)))


@inner
def accept_symbols(data: DataColumns, shares: Reals, weight: float) -> None:
    """Lines 25 and 26, on new means and variances: a user who may be idle sends only that share of a symbol."""
    mean, damped = data.mean.view(_F), data.damped.view(_F)
    for row in range(len(mean)):
        share = _F(shares[row])
        for i in range(mean.shape[1]):
            mean[row, i] *= share
            data.variance[row, i] *= share * share
            value = damped[row, i] + _F(weight) * (mean[row, i] - damped[row, i])
            damped[row, i] = value if abs(value) > _F(1e-15) else _F(0)  # subnormal numbers are slow


@inner
def _by_axis(data: DataColumns) -> Reals:
    precision = np.zeros(data.variance.shape[1], _F)
    for t in range(len(data.residual.received)):
        precision[2 * t] = precision[2 * t + 1] = data.residual.precision[t]
    return precision


@inner
def _rows(matrix: Complexes, rows: Ints) -> Complexes:
    chosen, width = np.empty((len(rows), matrix.shape[1]), np.complex64), 2 * matrix.shape[1]
    for place, row in enumerate(rows):
        for i in range(0, width, WIDTH):
            store_at(chosen, place * width + i, load_at(matrix, row * width + i))
    return chosen
