"""Bilinear AMP: channels, activity and data symbols together, from pilot and data columns.

Line numbers are those of Algorithm 2 in Bian, Mao and Zhang. Two shortcuts make it fast. A user has one channel
variance for all antennas, so variances need no matrix product. And the data columns leave out the users who
are surely idle, whose symbols the algorithm scales to nothing; the pilots still patrol them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import kernel
from grantfree.inference.amp import PilotColumns, Residual, Schedule, Settling, add_own_term, damp
from grantfree.inference.denoisers import Channels, denoise_rows, log_odds_of
from grantfree.phy.signals import power

SymbolDenoiser: TypeAlias = Callable[[Complexes, Reals], tuple[Complexes, Reals]]
"""(linear, precision) → (mean, variance), all [users, time]."""

_SURELY_IDLE = 1e-3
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


class DataColumns:
    """The evidence that the data columns give about the channels (lines 11, 12) and the symbols (22, 23)."""

    def __init__(
        self, received: Complexes, users: Ints, damping: float, residual_floor: bool = True, own_term_floor: bool = True
    ) -> None:
        self.users, self.residual = users, Residual(received, damping, residual_floor)
        self._own_term_floor = own_term_floor
        self.mean = np.zeros((len(users), len(received)), np.complex64)
        self.variance = np.ones(self.mean.shape, _F)
        self._damped = np.zeros_like(self.mean)

    def follow(self, users: Ints) -> None:
        """Change whose symbols are estimated. Both lists are sorted, and nothing is known of a newcomer's."""
        if np.array_equal(users, self.users):
            return
        _, old, new = np.intersect1d(self.users, users, assume_unique=True, return_indices=True)

        def moved(rows: NDArray[Any], unknown: float) -> NDArray[Any]:
            result = np.full((len(users), rows.shape[1]), unknown, rows.dtype)
            result[new] = rows[old]
            return result

        self.mean, self.variance, self._damped = moved(self.mean, 0), moved(self.variance, 1), moved(self._damped, 0)
        self.users = users

    def channel_evidence(self, channels: Channels, others: float = 0.0) -> tuple[Complexes, Reals, Reals]:
        """The correlation with the residual, its precision, and the weight of the channel's own estimate.

        `others` is the power expected from the users who are left out.
        """
        moments = channels.power[self.users], channels.variance[self.users]
        onsager, variance = _output_variances(self.mean, self.variance, *moments)
        self.residual.update(self.mean.T @ channels.mean.take(self.users, 0), onsager, variance + _F(others))
        precision, own = _channel_precisions(self._damped, self.variance, self.residual.precision, self._own_term_floor)
        return self._damped.conj() @ self.residual.scaled, precision, own

    def symbol_evidence(self, channel: Complexes, variance: Reals) -> tuple[Complexes, Reals]:
        """The linear term and the precision of each symbol, given these users' damped channels."""
        linear = channel.conj() @ self.residual.scaled.T
        precision = _finish_symbol_evidence(
            linear, self._damped, channel.view(_F), variance, self.residual.precision, self._own_term_floor
        )
        return linear, precision

    def accept(self, mean: Complexes, variance: Reals, activity: Reals | None = None) -> None:
        """Lines 25 and 26: given its `activity`, a user who may be idle sends only that share of a symbol."""
        if activity is not None:
            _scale_by_activity(mean.view(_F), variance, activity)
        self.mean, self.variance = mean, variance
        damp(self._damped.view(_F), mean.view(_F), self.residual.damping)


def joint_evidence(
    pilot: PilotColumns, data: DataColumns, channels: Channels, damped: Complexes, others: float = 0.0
) -> tuple[tuple[Complexes, Reals], tuple[Complexes, Reals]]:
    """Update both residuals. Returns the linear terms and precisions of all channels, and of `data`'s symbols."""
    linear, precision = pilot.evidence(channels)
    own = precision.copy()
    _add_rows(data.users, linear, precision, own, *data.channel_evidence(channels, others))  # lines 13 and 14
    add_own_term(linear.view(_F), damped.view(_F), own)
    return (linear, precision), data.symbol_evidence(damped.take(data.users, 0), channels.variance[data.users])


def bigamp(
    received_pilots: Complexes,
    received_data: Complexes,
    pilots: Complexes,
    gains: Reals,
    prior: Reals,
    start: Channels,
    denoiser_for: Callable[[Ints], SymbolDenoiser],
    schedule: Schedule,
) -> Joint:
    """Refine `start`. `prior` is each user's probability of being active, and `denoiser_for` holds the prior
    on the symbols of whichever users it is given."""
    talkers = np.flatnonzero(start.activity > _SURELY_IDLE)
    denoise_symbols, talker_activity = denoiser_for(talkers), start.activity[talkers].astype(_F)
    prior_log_odds, channels, damped = log_odds_of(prior), start, start.mean.copy()
    pilot = PilotColumns(received_pilots, pilots, schedule.damping, schedule.patrol, schedule.residual_floor)
    data = DataColumns(received_data, talkers, schedule.damping, schedule.residual_floor, schedule.own_term_floor)
    settling = Settling(schedule, pilot.residual, data.residual)
    for _ in range(schedule.iterations):
        about_channels, about_symbols = joint_evidence(pilot, data, channels, damped)
        channels = denoise_rows(*about_channels, gains, prior_log_odds)  # lines 15 to 21
        pilot.record(channels)
        data.accept(*denoise_symbols(*about_symbols), talker_activity)  # lines 24 to 26
        damp(damped.view(_F), channels.mean.view(_F), schedule.damping)
        settled = settling.reached()
        if settling.blown_up and schedule.restarts:  # a repair: with many more users than antennas it can oscillate
            gentler = replace(schedule, damping=schedule.damping * 2 / 3, restarts=schedule.restarts - 1)
            return bigamp(received_pilots, received_data, pilots, gains, prior, start, denoiser_for, gentler)
        if settled:
            break
    channels = pilot.conclude(*about_channels, gains, prior_log_odds)
    return replace(_for_all_users(channels, data, *about_symbols), diverged=settling.diverged)


def _for_all_users(channels: Channels, data: DataColumns, linear: Complexes, precision: Reals) -> Joint:
    """A user whom the pilots found only now has not been cancelled, so its symbols are still in the residual."""
    shape = (len(channels.mean), linear.shape[1])
    joint = Joint(channels, np.zeros(shape, np.complex64), np.zeros(shape, np.complex64), np.full(shape, 1e20, _F))
    found = channels.activity > _SURELY_IDLE
    found[data.users] = False
    late = channels.mean[found]
    late_evidence = late.conj() @ data.residual.scaled.T, np.outer(power(late).sum(axis=1), data.residual.precision)
    for users, (its_linear, its_precision) in ((data.users, (linear, precision)), (found, late_evidence)):
        joint.noise[users] = noise = 1 / (its_precision + _F(1e-20))
        joint.equalised[users] = its_linear * noise
    joint.symbols[data.users] = data.mean
    return joint


@kernel
def _output_variances(
    mean: Complexes, variance: Reals, channel_power: Reals, channel_variance: Reals
) -> tuple[Reals, Reals]:
    """The Onsager factor of line 3 and the variance of line 4, for each column."""
    onsager, total = np.zeros(mean.shape[1], _F), np.zeros(mean.shape[1], _F)
    for user in range(len(mean)):
        known, unknown = _F(channel_power[user]), _F(channel_variance[user])
        for t in range(mean.shape[1]):
            term = (mean[user, t].real ** 2 + mean[user, t].imag ** 2) * unknown + known * variance[user, t]
            onsager[t] += term
            total[t] += term + unknown * variance[user, t]
    return onsager, total


@kernel
def _channel_precisions(mean: Complexes, variance: Reals, column_precision: Reals, floor: bool) -> tuple[Reals, Reals]:
    precision, own = np.empty(len(mean), _F), np.empty(len(mean), _F)
    for user in range(len(mean)):
        known = unknown = _F(0)
        for t in range(mean.shape[1]):
            known += (mean[user, t].real ** 2 + mean[user, t].imag ** 2) * column_precision[t]
            unknown += variance[user, t] * column_precision[t]
        precision[user] = known
        own[user] = _F(0) if floor and known < unknown else known - unknown  # a negative weight can diverge
    return precision, own


@kernel
def _finish_symbol_evidence(
    linear: Complexes, symbols: Complexes, channel: Reals, channel_variance: Reals, column_precision: Reals, floor: bool
) -> Reals:
    precision = np.empty(linear.shape, _F)
    for user in range(len(linear)):
        known = _F(0)
        for i in range(channel.shape[1]):
            known += channel[user, i] * channel[user, i]
        unknown = channel.shape[1] // 2 * channel_variance[user]
        own = _F(0 if floor and known < unknown else known - unknown)
        for t in range(linear.shape[1]):
            precision[user, t] = known * column_precision[t]
            linear[user, t] += own * column_precision[t] * symbols[user, t]
    return precision


@kernel
def _scale_by_activity(mean: Reals, variance: Reals, activity: Reals) -> None:
    for user in range(len(mean)):
        share = activity[user]
        if share < 1:
            for i in range(mean.shape[1]):
                mean[user, i] *= share
            for t in range(variance.shape[1]):
                variance[user, t] *= share * share


@kernel
def _add_rows(
    users: Ints,
    linear: Complexes,
    precision: Reals,
    own: Reals,
    more_linear: Complexes,
    more_precision: Reals,
    more_own: Reals,
) -> None:
    for row, user in enumerate(users):
        precision[user] += more_precision[row]
        own[user] += more_own[row]
        for antenna in range(linear.shape[1]):
            linear[user, antenna] += more_linear[row, antenna]
