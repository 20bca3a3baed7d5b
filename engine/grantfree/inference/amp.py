"""Approximate message passing on pilots: who is active, and over what channel.

It is the part of Algorithm 2 in Bian, Mao and Zhang that works on pilot columns.
"""

from dataclasses import dataclass

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.base.jit import inlined, inner, kernel
from grantfree.base.lanes import WIDTH
from grantfree.inference.columns import (
    ChannelState,
    channel_state,
    denoise_channels,
    explain_pilots,
    hear_pilots,
    output_change,
    pilot_columns,
)
from grantfree.inference.denoisers import Channels, denoise_entries, log_odds_of
from grantfree.inference.products import multiply, multiply_reals, padded

HOPELESS = 1e4  # a growth of the residual from which the next iterations might overflow
_FEWEST_ITERATIONS = 4
_F = np.float32

Limits = tuple[float, int, float, bool, int, bool]


@dataclass(frozen=True)
class Schedule:
    damping: float
    """The weight of each new value. 1 is undamped."""
    iterations: int
    tolerance: float
    watch_output: bool = False
    """Stop on the relative squared change of ẑ, as printed, and not on that of the residual's variance."""
    restarts: int = 0
    """How often BiG-AMP may start again, with a smaller step, when it blows up."""
    patrol: int = 1
    """A shortcut: users who are surely idle are looked at only once in this many iterations, and at the end."""
    residual_floor: bool = True
    """A repair: the residual's variance is never taken to be less than what is measured."""
    own_term_floor: bool = True
    """A repair to BiG-AMP: the weight of an estimate's own term, in lines 12 and 23, is never negative."""

    @property
    def limits(self) -> Limits:
        """For a kernel."""
        stop = int(self.iterations), float(self.tolerance), bool(self.watch_output)
        return float(self.damping), *stop, self.patrol, bool(self.residual_floor)


def pooled_amp(received: Complexes, pilots: Complexes, gains: Reals, prior: Reals, schedule: Schedule) -> Channels:
    """AMP in which all antennas vote on a user's activity. `prior` is each user's probability of being active."""
    gains = gains.astype(np.float64, copy=False)
    found = _pooled_amp(received, pilots, gains, prior * gains, log_odds_of(prior), schedule.limits)
    return channels_of(*found, received.shape[1])


def per_antenna_amp(received: Complexes, pilots: Complexes, gains: Reals, prior: Reals, schedule: Schedule) -> Channels:
    """AMP in which each antenna judges activity alone (line 16 without its sum)."""
    gains = gains.astype(np.float64, copy=False)
    found = _per_antenna_amp(received, pilots, gains, prior * gains, log_odds_of(prior), schedule.limits)
    return channels_of(*found, received.shape[1])


def channels_of(mean: Complexes, variance: Reals, power: Reals, steps: Reals, antennas: int) -> Channels:
    """From a kernel's arrays. `steps` are the log-odds after each iteration."""
    return Channels(np.ascontiguousarray(mean[:, :antennas]), variance, power, steps[-1], tuple(steps[:-1]))


@inlined
def is_last(levels: Reals, iteration: int, change: float, size: float, limits: Limits) -> bool:
    """From the residual's variance so far, or the `change` of ẑ. A run that diverges ends while it is finite."""
    _, iterations, tolerance, watch_output, _, _ = limits
    if iteration == iterations - 1 or not levels[iteration] <= HOPELESS * levels[0]:
        return True
    if watch_output:
        return iteration > 0 and change <= tolerance * size
    before = levels[max(iteration - 1, 0)]
    return iteration >= _FEWEST_ITERATIONS - 1 and abs(levels[iteration] - before) < tolerance * before


@inner
def looked_at(state: ChannelState, always: Mask, everyone: bool) -> Ints:
    """Between patrols, a user who is surely idle is left out. With many who are not, there is little to save."""
    users, count = np.arange(len(always)), 0
    if not everyone:
        for user in range(len(always)):
            users[count] = user
            count += always[user] or state.power[user] != 0
    return users[:count] if not everyone and 3 * count <= len(always) else np.arange(len(always))


@inlined
def record(steps: Reals, iteration: int, log_odds: Reals) -> None:
    for user in range(len(log_odds)):
        steps[iteration, user] = log_odds[user]


@kernel
def _pooled_amp(
    received: Complexes, pilots: Complexes, gains: Reals, variance: Reals, prior_log_odds: Reals, limits: Limits
) -> tuple[Complexes, Reals, Reals, Reals]:
    damping, iterations, _, watch_output, patrol, floor = limits
    users, antennas = len(pilots), received.shape[1]
    state = channel_state(np.zeros((users, antennas), np.complex64), variance, np.zeros(users), prior_log_odds)
    pilot, nobody = pilot_columns(received, pilots), np.zeros(users, np.bool_)
    levels, steps, output = np.empty(iterations), np.empty((iterations, users)), pilot.residual.scaled.copy()
    for iteration in range(iterations):
        # The first pass has nothing to be damped towards.
        levels[iteration] = explain_pilots(pilot, state, damping if iteration else 1.0, floor, 0.0)
        change, size = output_change(pilot.residual, output) if watch_output else (0.0, 0.0)
        last = is_last(levels, iteration, change, size, limits)
        heard = looked_at(state, nobody, last or iteration % patrol == 0)
        hear_pilots(pilot, state, heard)
        denoise_channels(state, heard, antennas, gains, prior_log_odds, damping)
        record(steps, iteration, state.log_odds)
        if last:
            break
    return state.mean, state.variance, state.power, steps[: iteration + 1].copy()


@kernel
def _per_antenna_amp(
    received: Complexes, pilots: Complexes, gains: Reals, start: Reals, prior_log_odds: Reals, limits: Limits
) -> tuple[Complexes, Reals, Reals, Reals]:
    damping, iterations, _, _, _, floor = limits
    antennas, received, pilot_power = received.shape[1], padded(received, WIDTH), pilot_columns(received, pilots).power
    users, time, width = np.arange(len(pilots)), np.arange(len(received)), received.shape[1]
    of_users, of_columns = np.zeros((3, len(users), width), np.complex64), np.zeros((4, len(time), width), np.complex64)
    mean, damped, linear, product, scaled = of_users[0], of_users[1], of_users[2], of_columns[0], of_columns[1]
    variance, precision = np.zeros((len(users), width), _F), np.zeros((len(users), width), _F)
    variances, summary = np.zeros((3, len(time), width), _F), np.zeros((3, len(users)))
    for user in users:
        for antenna in range(antennas):
            variance[user, antenna] = start[user]
    levels, steps = np.empty(iterations), np.empty((iterations, len(users)))
    for iteration in range(iterations):
        multiply(product, time, pilots, True, users, mean)
        multiply_reals(variances[0], pilot_power, True, users, variance)
        weight = _F(damping if iteration else 1)
        levels[iteration], change, size = _update_entries(received, of_columns, variances, antennas, weight, floor)
        multiply_reals(precision, pilot_power, False, time, variances[2])
        multiply(linear, users, pilots, False, time, scaled)
        for user in users:
            for antenna in range(antennas):
                linear[user, antenna] += precision[user, antenna] * damped[user, antenna]
        denoise_entries(linear, precision, antennas, gains, prior_log_odds, mean, variance, summary)
        damp(damped.view(_F), mean.view(_F), damping)
        record(steps, iteration, summary[2])
        if is_last(levels, iteration, change, size, limits):
            break
    return mean, summary[0], summary[1], steps[: iteration + 1].copy()


@inner
def _update_entries(
    received: Complexes, columns: Complexes, variances: Reals, antennas: int, weight: np.float32, floor: bool
) -> tuple[float, float, float]:
    """`update_residual` with a variance for each antenna. Returns their mean, and what `output_change` does."""
    product, scaled, prediction, output = columns[0], columns[1], columns[2], columns[3]
    onsager, variance, precision = variances[0], variances[1], variances[2]
    measured = predicted = change = size = _F(0)
    for t in range(len(received)):
        for m in range(antennas):
            prediction[t, m] += weight * (product[t, m] - onsager[t, m] * scaled[t, m] - prediction[t, m])
            variance[t, m] += weight * (onsager[t, m] - variance[t, m])
            scaled[t, m] = error = received[t, m] - prediction[t, m]
            measured += error.real**2 + error.imag**2
            predicted += variance[t, m] + _F(1)
    noise = _F(1 + max(float(measured - predicted), 0.0) / (len(received) * antennas) if floor else 1)
    for t in range(len(received)):
        for m in range(antennas):
            precision[t, m] = _F(1) / (variance[t, m] + noise)
            scaled[t, m] *= precision[t, m]
            old, output[t, m] = output[t, m], received[t, m] - scaled[t, m]
            change += (output[t, m] - old).real ** 2 + (output[t, m] - old).imag ** 2
            size += old.real**2 + old.imag**2
    return max(float(measured), float(predicted)), float(change), float(size)


@kernel
def damp(running: Reals, new: Reals, weight: float) -> None:
    flat, target = running.ravel(), new.ravel()
    for i in range(len(flat)):
        value = flat[i] + _F(weight) * (target[i] - flat[i])
        flat[i] = value if abs(value) > _F(1e-15) else _F(0)  # subnormal numbers are slow
