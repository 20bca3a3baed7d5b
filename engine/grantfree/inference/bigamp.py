"""Bilinear AMP: channels, activity and data symbols together (Bian, Mao and Zhang, Algorithm 2).

Three shortcuts make it fast. The data columns leave out the users who are surely idle, whose symbols the algorithm
scales to nothing; the pilots still patrol them. A packet that the decoder is sure of is heard only in the last
iteration. And once all are, a run starts from their symbols, and stands if it leaves nothing but noise.
"""

from dataclasses import dataclass, replace

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.base.jit import inner, kernel
from grantfree.inference.amp import HOPELESS, Limits, Schedule, channels_of, is_last, looked_at, record
from grantfree.inference.columns import (
    ChannelState,
    channel_state,
    denoise_channels,
    explain_pilots,
    hear_pilots,
    output_change,
    pilot_columns,
    residual_of,
)
from grantfree.inference.data_columns import (
    DataColumns,
    accept_symbols,
    data_columns,
    explain_data,
    hear_data,
    hear_symbols,
)
from grantfree.inference.denoisers import Channels, denoise_axes, log_odds_of, priors_by_axis
from grantfree.phy.constellation import Constellation
from grantfree.phy.ldpc.decoder import LLR_LIMIT

_SURELY_IDLE = float(np.log(1e-3 / (1 - 1e-3)))  # log-odds
_TRANSIENT = 6  # iterations in which the residual may overshoot and recover
_NOISE_MARGIN = 1.05
_UNHEARD = 1e20
_F = np.float32


@dataclass(frozen=True)
class Joint:
    channels: Channels
    symbols: Complexes
    """x̂, the posterior means, [users, time]."""
    equalised: Complexes
    """Pˣ: each symbol as if it had crossed a Gaussian channel of its own, [users, time]."""
    noise: Reals
    """Qˣ, that channel's variance, [users, time]. It is huge for a user who is surely idle."""
    diverged: bool = False
    """The run was cut short, and one that went on from these estimates could overflow."""


def bigamp(
    received_pilots: Complexes,
    received_data: Complexes,
    pilots: Complexes,
    gains: Reals,
    prior: Reals,
    start: Channels,
    constellation: Constellation,
    priors: Reals,
    schedule: Schedule,
) -> Joint:
    """Refine `start`. `prior` is each user's probability of being active, and `priors` are the LLRs of its bits."""
    talkers = np.flatnonzero(start.log_odds > _SURELY_IDLE)
    signals = received_pilots, received_data, pilots, gains.astype(np.float64, copy=False), log_odds_of(prior)
    known = start.mean, start.variance, start.power, start.log_odds
    by_axis = priors_by_axis(constellation, priors := priors[talkers])
    unknown = np.flatnonzero(np.abs(priors).min(axis=1, initial=LLR_LIMIT) < LLR_LIMIT)
    confirming, only_noise = (
        not len(unknown),
        _NOISE_MARGIN * (len(received_pilots) + len(received_data) + len(talkers)),
    )
    while True:
        options = schedule.limits, bool(schedule.own_term_floor), schedule.restarts > 0, confirming
        blown_up, diverged, level, channels, symbols = _bigamp(*signals, *known, talkers, unknown, by_axis, *options)
        if confirming and (blown_up or not level < only_noise):
            confirming = False
        elif blown_up:  # a repair: with many more users than antennas it can oscillate
            schedule = replace(schedule, damping=schedule.damping * 2 / 3, restarts=schedule.restarts - 1)
        else:
            return Joint(channels_of(*channels, received_data.shape[1]), *symbols, diverged)


@kernel
def _bigamp(
    received_pilots: Complexes, received_data: Complexes, pilots: Complexes, gains: Reals, prior_log_odds: Reals,
    mean: Complexes, variance: Reals, power: Reals, log_odds: Reals, talkers: Ints, unknown: Ints, priors: Reals,
    limits: Limits, own_floor: bool, may_restart: bool, confirming: bool,
) -> tuple[bool, bool, float, tuple[Complexes, Reals, Reals, Reals], tuple[Complexes, Complexes, Reals]]:  # fmt: skip
    damping, iterations, _, watch_output, patrol, floor = limits
    state, pilot = channel_state(mean, variance, power, log_odds), pilot_columns(received_pilots, pilots)
    data, everyone = data_columns(residual_of(received_data), talkers), np.arange(len(talkers))
    talking, shares = np.zeros(len(pilots), np.bool_), np.empty(len(talkers))
    for row, user in enumerate(talkers):
        talking[user], shares[row] = True, 1 / (1 + np.exp(-log_odds[user]))
    if confirming:
        denoise_axes(data.linear.view(_F), data.precision, priors, data.mean.view(_F), data.variance)
        accept_symbols(data, shares, 1.0)
    levels, steps = np.empty(iterations), np.empty((iterations, len(pilots)))
    outputs, blown_up = (pilot.residual.scaled.copy(), data.residual.scaled.copy()), False
    for iteration in range(iterations):
        weight, change, size = damping if iteration else 1.0, 0.0, 0.0
        level = explain_pilots(pilot, state, weight, floor, 0.0) + explain_data(data, state, weight, floor, 0.0)
        levels[iteration], diverged = level, not level <= HOPELESS * (levels[0] if iteration else level)
        if may_restart and (diverged or (iteration >= _TRANSIENT and level > 1.2 * levels[0])):
            blown_up = True  # the estimates explain the signal worse than those that it started from
            break
        if watch_output:
            first, second = output_change(pilot.residual, outputs[0]), output_change(data.residual, outputs[1])
            change, size = first[0] + second[0], first[1] + second[1]
        last = is_last(levels, iteration, change, size, limits)
        heard = looked_at(state, talking, last or iteration % patrol == 0)
        hear_pilots(pilot, state, heard)
        hear_data(data, state, own_floor)
        hear_symbols(data, state, everyone if last else unknown, own_floor)
        denoise_channels(state, heard, received_data.shape[1], gains, prior_log_odds, damping)
        denoise_axes(data.linear.view(_F), data.precision, priors, data.mean.view(_F), data.variance)
        accept_symbols(data, shares, damping)
        record(steps, iteration, state.log_odds)
        if last:
            break
    channels = state.mean, state.variance, state.power, steps[: iteration + 1].copy()
    return blown_up, diverged, level, channels, _for_all_users(state, data, talking)


@inner
def _for_all_users(state: ChannelState, data: DataColumns, talking: Mask) -> tuple[Complexes, Complexes, Reals]:
    residual, shape = data.residual, (len(talking), len(data.residual.received))
    symbols, equalised, noise = (
        np.zeros(shape, np.complex64),
        np.zeros(shape, np.complex64),
        np.full(shape, _F(_UNHEARD)),
    )
    for row, user in enumerate(data.users):
        for t in range(shape[1]):
            noise[user, t] = _F(1) / (data.precision[row, 2 * t] + _F(1 / _UNHEARD))
            symbols[user, t], equalised[user, t] = data.mean[row, t], data.linear[row, t] * noise[user, t]
    # A user whom the pilots found only now has not been cancelled, so its symbols are still in the residual.
    for user in range(len(talking)):
        if not talking[user] and state.log_odds[user] > _SURELY_IDLE:
            for t in range(shape[1]):
                noise[user, t] = 1 / (state.power[user] * residual.antennas * residual.precision[t] + 1 / _UNHEARD)
                for antenna in range(residual.antennas):
                    equalised[user, t] += np.conj(state.mean[user, antenna]) * residual.scaled[t, antenna]
                equalised[user, t] *= noise[user, t]
    return symbols, equalised, noise
