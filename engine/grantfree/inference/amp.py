"""Approximate message passing on pilots: who is active, and over what channel.

Line numbers are those of Algorithm 2 in Bian, Mao and Zhang, of which this is the part on pilot columns.
"""

from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.base.jit import kernel
from grantfree.inference.denoisers import Channels, denoise_entries, denoise_rows, log_odds_of
from grantfree.phy.signals import energy, power

_FEWEST_ITERATIONS = 4
_TRANSIENT = 6  # iterations in which the residual may overshoot and recover
_HOPELESS = 1e4  # a growth of the residual from which the next iterations might overflow
_F = np.float32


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


class Residual:
    """What the estimates leave unexplained in some received columns (lines 3 to 8)."""

    def __init__(self, received: Complexes, damping: float, floor: bool = True) -> None:
        self.received, self._floor = received, floor
        self.scaled = np.zeros_like(received)
        """ŝ, the residual over its variance, [time, antennas]."""
        self.precision = np.ones(len(received), _F)
        """Vˢ, one over that variance, [time]."""
        self.total_variance = 0.0
        self.damping = damping
        """The weight of each new value. It may change between updates."""
        self.product = np.zeros_like(received)
        """symbolsᵀ · channels, as last given."""
        self.prediction = np.zeros_like(received)
        """That product with its Onsager correction, damped."""
        self.first_excess = 0.0
        """What the first update adds to the variance that it is given."""
        self._variance, self._first = np.zeros(len(received), _F), True

    def update(self, product: Complexes, onsager: Reals, variance: Reals) -> None:
        """`product` is symbolsᵀ · channels. `onsager` and `variance` are [time]."""
        weight = 1.0 if self._first else self.damping  # the first pass has nothing to be damped towards
        if self._first:
            variance = variance + _F(self.first_excess)
        self.total_variance = _update_residual(
            self.received.view(_F), product.view(_F), onsager, variance, _F(weight), self._floor,
            self.prediction.view(_F), self._variance, self.scaled.view(_F), self.precision,
        )  # fmt: skip
        self.product, self._first = product, False


@kernel
def _update_residual(
    received: Reals, product: Reals, onsager: Reals, new_variance: Reals, weight: np.float32, floor: bool,
    prediction: Reals, variance: Reals, scaled: Reals, precision: Reals,
) -> float:  # fmt: skip
    columns, width = received.shape
    measured = predicted = 0.0
    for t in range(columns):
        column_energy, memory = _F(0), onsager[t]
        for i in range(width):
            prediction[t, i] += weight * (product[t, i] - memory * scaled[t, i] - prediction[t, i])
            scaled[t, i] = received[t, i] - prediction[t, i]
            column_energy += scaled[t, i] * scaled[t, i]
        variance[t] = weight * new_variance[t] + (1 - weight) * variance[t]
        measured += column_energy / (width // 2)
        predicted += variance[t] + 1
    # A repair: a missed user leaves more in the residual than is predicted, and all idle users would claim it.
    shortfall = max(measured - predicted, 0.0) / columns if floor else 0.0
    for t in range(columns):
        precision[t] = scale = _F(1 / (variance[t] + 1 + shortfall))
        for i in range(width):
            scaled[t, i] *= scale
    return max(measured, predicted)


class Settling:
    """Says when an iteration has converged, or blown up."""

    def __init__(self, schedule: Schedule, *residuals: Residual) -> None:
        self._schedule, self._residuals = schedule, residuals
        self._levels: list[float] = []
        self._output: Complexes | None = None

    def reached(self) -> bool:
        """Call it once after each iteration. It also ends a run that has diverged, while its numbers are finite."""
        levels, tolerance = self._levels, self._schedule.tolerance
        levels.append(sum(each.total_variance for each in self._residuals))
        if self.diverged:
            return True
        if self._schedule.watch_output:
            old, self._output = self._output, np.vstack([each.received - each.scaled for each in self._residuals])
            return old is not None and energy(self._output - old) <= tolerance * energy(old)
        return len(levels) >= _FEWEST_ITERATIONS and abs(levels[-1] - levels[-2]) < tolerance * levels[-2]

    @property
    def diverged(self) -> bool:
        return self._levels[-1] > _HOPELESS * self._levels[0]

    @property
    def blown_up(self) -> bool:
        """Whether the estimates now explain the signal worse than having none did."""
        return self.diverged or (len(self._levels) > _TRANSIENT and self._levels[-1] > 1.2 * self._levels[0])


class PilotColumns:
    """The evidence about the channels that the pilots give (lines 3 to 10)."""

    def __init__(
        self, received: Complexes, pilots: Complexes, damping: float, patrol: int = 1, residual_floor: bool = True
    ) -> None:
        self.residual = Residual(received, damping, residual_floor)
        self._pilots, self._matched, self._power = pilots, pilots.conj(), power(pilots)
        self._due = cycle([True] + [False] * (patrol - 1))
        self._skipped: Mask | None = None
        self._steps: list[Reals] = []

    def evidence(self, channels: Channels) -> tuple[Complexes, Reals]:
        """Each user's correlation with the residual, [users, antennas], and its precision, [users].

        Between patrols, that of a user who is surely idle is left at zero.
        """
        live = channels.power.nonzero()[0]
        variance = _weighted_sum(self._power, channels.variance)
        self.residual.update(self._pilots.take(live, 0).T @ channels.mean.take(live, 0), variance, variance)
        linear: Complexes
        if next(self._due) or 3 * len(live) > len(self._pilots):  # with many live users there is little to save
            self._skipped, linear = None, self._matched @ self.residual.scaled
        else:
            self._skipped = channels.power == 0
            linear = _among_zeros(self._matched.take(live, 0) @ self.residual.scaled, self._skipped)
        return linear, self._power.dot(self.residual.precision)

    def record(self, channels: Channels) -> None:
        """Note an iteration's log-odds. A user whom it skipped keeps those of the last look."""
        skipped, steps = self._skipped, self._steps
        steps.append(channels.log_odds if skipped is None else np.where(skipped, steps[-1], channels.log_odds))

    def conclude(self, linear: Complexes, precision: Reals, gains: Reals, prior_log_odds: Reals) -> Channels:
        """The last iteration's answer, with the correlations that it left out and the steps before it."""
        if self._skipped is not None:
            linear[self._skipped] += self._matched[self._skipped] @ self.residual.scaled
        return replace(denoise_rows(linear, precision, gains, prior_log_odds), steps=tuple(self._steps[:-1]))


@kernel
def _weighted_sum(rows: Reals, weights: Reals) -> Reals:
    total = np.zeros(rows.shape[1], _F)
    for user in range(len(rows)):
        weight = _F(weights[user])
        if weight != 0:
            for t in range(rows.shape[1]):
                total[t] += weight * rows[user, t]
    return total


@kernel
def _among_zeros(rows: Complexes, skipped: Mask) -> Complexes:
    whole, row = np.zeros((len(skipped), rows.shape[1]), np.complex64), 0
    for user in range(len(skipped)):
        if not skipped[user]:
            for antenna in range(rows.shape[1]):
                whole[user, antenna] = rows[row, antenna]
            row += 1
    return whole


@kernel
def add_own_term(linear: Reals, estimate: Reals, weights: Reals) -> None:
    """linear += weights · estimate, row by row: give back to each user what was cancelled of it."""
    for user in range(len(linear)):
        weight = weights[user]
        for i in range(linear.shape[1]):
            linear[user, i] += weight * estimate[user, i]


@kernel
def damp(running: Reals, new: Reals, weight: float) -> None:
    for user in range(len(running)):
        for i in range(running.shape[1]):
            value = running[user, i] + _F(weight) * (new[user, i] - running[user, i])
            running[user, i] = value if abs(value) > _F(1e-15) else _F(0)  # subnormal numbers are slow


def pooled_amp(received: Complexes, pilots: Complexes, gains: Reals, prior: Reals, schedule: Schedule) -> Channels:
    """AMP in which all antennas vote on a user's activity. `prior` is each user's probability of being active."""
    prior_log_odds = log_odds_of(prior)
    damped = np.zeros((len(pilots), received.shape[1]), np.complex64)
    channels = Channels(damped, prior * gains, np.zeros(len(pilots)), prior_log_odds)
    columns = PilotColumns(received, pilots, schedule.damping, schedule.patrol, schedule.residual_floor)
    settling = Settling(schedule, columns.residual)
    for _ in range(schedule.iterations):
        linear, precision = columns.evidence(channels)
        add_own_term(linear.view(_F), damped.view(_F), precision)
        channels = denoise_rows(linear, precision, gains, prior_log_odds)
        columns.record(channels)
        damp(damped.view(_F), channels.mean.view(_F), schedule.damping)
        if settling.reached():
            break
    return columns.conclude(linear, precision, gains, prior_log_odds)


def per_antenna_amp(received: Complexes, pilots: Complexes, gains: Reals, prior: Reals, schedule: Schedule) -> Channels:
    """AMP in which each antenna judges activity alone (line 16 without its sum)."""
    prior_log_odds, matched, pilot_power = log_odds_of(prior), pilots.conj(), power(pilots)
    mean = damped = np.zeros((len(pilots), received.shape[1]), np.complex64)
    variance = np.outer(prior * gains, np.ones(received.shape[1])).astype(_F)
    residual = Residual(received, schedule.damping)
    settling = Settling(schedule, residual)
    predicted, entry_precision = np.zeros((2, *received.shape), _F)
    steps: list[Reals] = []
    for _ in range(schedule.iterations):
        residual.total_variance = _update_entries(
            received, pilots.T @ mean, pilot_power.T @ variance, _F(schedule.damping if steps else 1),
            schedule.residual_floor, residual.prediction, predicted, residual.scaled, entry_precision,
        )  # fmt: skip
        precision = pilot_power @ entry_precision
        linear = matched @ residual.scaled + precision * damped
        channels, variance = denoise_entries(linear, precision, gains, prior_log_odds)
        mean = channels.mean
        steps.append(channels.log_odds)
        damp(damped.view(_F), mean.view(_F), schedule.damping)
        if settling.reached():
            break
    return replace(channels, steps=tuple(steps[:-1]))


@kernel
def _update_entries(
    received: Complexes, product: Complexes, onsager: Reals, weight: np.float32, floor: bool,
    prediction: Complexes, variance: Reals, scaled: Complexes, precision: Reals,
) -> float:  # fmt: skip
    """`_update_residual` with a variance for each antenna. Returns their mean."""
    measured = predicted = 0.0
    for t in range(received.shape[0]):
        for m in range(received.shape[1]):
            prediction[t, m] += weight * (product[t, m] - onsager[t, m] * scaled[t, m] - prediction[t, m])
            variance[t, m] = weight * onsager[t, m] + (1 - weight) * variance[t, m]
            scaled[t, m] = error = received[t, m] - prediction[t, m]
            measured += error.real**2 + error.imag**2
            predicted += variance[t, m] + 1
    noise = _F(1 + max(measured - predicted, 0.0) / received.size if floor else 1)
    for t in range(received.shape[0]):
        for m in range(received.shape[1]):
            precision[t, m] = _F(1) / (variance[t, m] + noise)
            scaled[t, m] *= precision[t, m]
    return float(max(measured, predicted) / received.size)
