"""The steps that AMP and BiG-AMP share. Line numbers are those of Algorithm 2 in Bian, Mao and Zhang.

They are kernels, so that a whole run can be one. Each works in place on a tuple of arrays, whose rows are padded with
zeros to whole lanes. A user has one channel variance for all antennas, so variances need no matrix product.
"""

from typing import NamedTuple

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import inner, kernel
from grantfree.base.lanes import WIDTH, load_at, multiply_add, spread, store_at, total
from grantfree.inference.denoisers import row_posterior
from grantfree.inference.products import PAIRS, multiply, padded, where, whole

_FADED = 1e-12  # subnormal numbers are slow
_F = np.float32


class Residual(NamedTuple):
    """What the estimates leave unexplained in some received columns, [time, antennas]."""

    received: Complexes
    product: Complexes
    """symbolsᵀ · channels."""
    prediction: Complexes
    """That product with its Onsager correction, damped."""
    scaled: Complexes
    """ŝ, the residual over its variance."""
    variance: Reals
    """That of the prediction, [time]."""
    precision: Reals
    """Vˢ, one over the residual's variance, [time]."""
    antennas: int


class ChannelState(NamedTuple):
    """The fields of `Channels`, and the evidence that they come from."""

    mean: Complexes
    variance: Reals
    power: Reals
    log_odds: Reals
    damped: Complexes
    fading: Reals
    """What is left in `damped` of the last mean that was not zero."""
    linear: Complexes
    """Each user's correlation with the residual."""
    precision: Reals
    own: Reals
    """The weight of a user's own estimate, which was cancelled from the residual and is given back."""


class PilotColumns(NamedTuple):
    residual: Residual
    pilots: Complexes
    power: Reals
    """|pilots|²."""


@kernel
def residual_of(received: Complexes) -> Residual:
    columns, time = padded(received, PAIRS), whole(len(received), WIDTH)
    blank = np.zeros((3, *columns.shape), np.complex64)
    return Residual(columns, blank[0], blank[1], blank[2], np.zeros(time, _F), np.zeros(time, _F), received.shape[1])


@kernel
def pilot_columns(received: Complexes, pilots: Complexes) -> PilotColumns:
    power = np.zeros((len(pilots), whole(pilots.shape[1], WIDTH)), _F)
    for user in range(len(pilots)):
        for t in range(pilots.shape[1]):
            power[user, t] = pilots[user, t].real ** 2 + pilots[user, t].imag ** 2
    return PilotColumns(residual_of(received), padded(pilots, 1), power)


@kernel
def channel_state(mean: Complexes, variance: Reals, power: Reals, log_odds: Reals) -> ChannelState:
    rows, users = padded(mean, PAIRS), len(mean)
    linear, precision, own = np.zeros(rows.shape, np.complex64), np.zeros(users, _F), np.zeros(users, _F)
    return ChannelState(
        rows, variance.copy(), power.copy(), log_odds.copy(), rows.copy(), np.ones(users), linear, precision, own
    )


@kernel
def update_residual(residual: Residual, onsager: Reals, variance: Reals, weight: float, floor: bool) -> float:
    """Lines 3 to 8, from a new `residual.product`. Returns the residual's variance, summed over time."""
    columns, width = len(residual.received), 2 * residual.received.shape[1]
    squares, predicted = spread(0.0), 0.0
    for t in range(columns):
        for at in range(t * width, (t + 1) * width, WIDTH):
            old = load_at(residual.prediction, at)
            new = multiply_add(-onsager[t], load_at(residual.scaled, at), load_at(residual.product, at))
            prediction = multiply_add(weight, new - old, old)
            error = load_at(residual.received, at) - prediction
            store_at(residual.prediction, at, prediction)
            store_at(residual.scaled, at, error)
            squares = multiply_add(error, error, squares)
        residual.variance[t] += weight * (variance[t] - residual.variance[t])
        predicted += residual.variance[t] + 1
    measured = total(squares) / residual.antennas
    # A repair: a missed user leaves more in the residual than is predicted, and all idle users would claim it.
    noise = _F(1 + max(measured - predicted, 0.0) / columns if floor else 1)
    for t in range(columns):
        residual.precision[t] = scale = _F(1) / (residual.variance[t] + noise)
        for at in range(t * width, (t + 1) * width, WIDTH):
            store_at(residual.scaled, at, scale * load_at(residual.scaled, at))
    return max(measured, predicted)


@inner
def explain_pilots(pilot: PilotColumns, state: ChannelState, weight: float, floor: bool, excess: float) -> float:
    """Update the pilots' residual. `excess` is added to the variance that the channels predict."""
    width = pilot.power.shape[1]
    onsager, variance = np.zeros(width, _F), np.zeros(width, _F)
    for column in range(0, width, WIDTH):
        lane = spread(0.0)
        for user in range(len(pilot.power)):
            lane = multiply_add(state.variance[user], load_at(pilot.power, user * width + column), lane)
        store_at(onsager, column, lane)
        store_at(variance, column, lane + excess)
    live = where(state.power)
    multiply(pilot.residual.product, np.arange(pilot.pilots.shape[1]), pilot.pilots, True, live, state.mean)
    return update_residual(pilot.residual, onsager, variance, weight, floor)


@inner
def hear_pilots(pilot: PilotColumns, state: ChannelState, users: Ints) -> None:
    """Lines 9 and 10, for these `users`."""
    multiply(state.linear, users, pilot.pilots, False, np.arange(pilot.pilots.shape[1]), pilot.residual.scaled)
    width = pilot.power.shape[1]
    for user in users:
        lane = spread(0.0)
        for t in range(0, width, WIDTH):
            lane = multiply_add(load_at(pilot.power, user * width + t), load_at(pilot.residual.precision, t), lane)
        state.precision[user] = state.own[user] = total(lane)


@kernel
def denoise_channels(
    state: ChannelState, users: Ints, antennas: int, gains: Reals, prior_log_odds: Reals, weight: float
) -> None:
    """Lines 15 to 21 for these `users`, and then everyone's damping."""
    width = 2 * state.mean.shape[1]
    for user in users:
        squares, row = spread(0.0), range(user * width, (user + 1) * width, WIDTH)
        for at in row:
            linear = multiply_add(state.own[user], load_at(state.damped, at), load_at(state.linear, at))
            store_at(state.linear, at, linear)
            squares = multiply_add(linear, linear, squares)
        scale, state.variance[user], state.power[user], state.log_odds[user] = row_posterior(
            total(squares), antennas, state.precision[user], gains[user], prior_log_odds[user]
        )
        for at in row:
            store_at(state.mean, at, scale * load_at(state.linear, at))
    for user in range(len(state.mean)):
        if state.power[user] or state.fading[user]:
            fading = 1.0 if state.power[user] else state.fading[user] * (1 - weight)
            state.fading[user], step = (fading, weight) if fading > _FADED else (0.0, 1.0)
            for at in range(user * width, (user + 1) * width, WIDTH):
                old = load_at(state.damped, at)
                store_at(state.damped, at, multiply_add(step, load_at(state.mean, at) - old, old))


@inner
def output_change(residual: Residual, output: Complexes) -> tuple[float, float]:
    """The energy of the change of ẑ since `output`, which it overwrites, and the energy of that."""
    change = size = spread(0.0)
    for at in range(0, 2 * output.size, WIDTH):
        old, new = load_at(output, at), load_at(residual.received, at) - load_at(residual.scaled, at)
        change, size = multiply_add(new - old, new - old, change), multiply_add(old, old, size)
        store_at(output, at, new)
    return np.float64(total(change)), np.float64(total(size))
