"""BiGAMP with adaptive damping: Algorithm 1 of Zhang, Cui and Chen, on the steps in `columns`.

One shortcut makes it fast. The data columns follow only the users whose estimated channel is audible, since the
others' symbols stay at their prior. The pilots watch everyone, so a user can join or leave at any iteration.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import Box, inner, kernel
from grantfree.base.lanes import WIDTH, load_at, multiply_add, spread, store_at, total
from grantfree.inference.columns import (
    channel_state,
    denoise_channels,
    explain_pilots,
    hear_pilots,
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
from grantfree.inference.denoisers import Channels, log_odds_of
from grantfree.inference.products import PAIRS, where, whole
from grantfree.phy.signals import energy

SymbolDenoiser: TypeAlias = Callable[[Complexes, Reals], tuple[Complexes, Reals]]
"""(linear, precision) → (mean, variance), all [users, time]."""

_AUDIBLE = 1e-4  # of a user's mean power
_FEWEST_ITERATIONS = 4
_TRANSIENT = 8  # iterations in which the fit may overshoot and recover
_HOPELESS = 1e3  # a misfit from which the next iteration might overflow
_F = np.float32


@dataclass(frozen=True)
class Steps:
    damping: float
    """The weight of each new value, or its greatest if `adaptive`. 1 is undamped."""
    adaptive: bool
    """Halve the step when the fit gets worse, down to a quarter of `damping`, and else let it grow by a tenth."""
    iterations: int
    tolerance: float
    """Stop when the relative squared change of symbolsᵀ · channels, over the step squared, is below this."""
    restarts: int
    """How often a run that blows up may start again, each time with half the step."""
    warm_up: int = 0
    """The first iterations, in which the symbols stay at their prior and so only the pilots teach the channels."""
    residual_floor: bool = True
    own_term_floor: bool = True
    """Two repairs, as in `Schedule`."""
    printed_start: bool = False
    """Start every device at its full power, and every symbol at a variance of L times its own."""
    printed_stop: bool = False
    """Stop without regard to the step, which mistakes a small step for convergence."""

    def after(self, step: float, worse: bool) -> float:
        if not self.adaptive:
            return step
        return max(step / 2, self.damping / 4) if worse else min(step * 1.1, self.damping)


@dataclass(frozen=True)
class Fit:
    """How well some estimates explain what was received. It needs none of the truth."""

    misfit: float
    """The energy of received − symbolsᵀ · channels, over that of received."""
    residual: float
    """τ of eq. (44): the power of that difference after the Onsager correction."""

    @property
    def blown_up(self) -> bool:
        """Whether the estimates explain the signal worse than none would, by more than rounding."""
        return not self.misfit <= 1 + 1e-5


@dataclass(frozen=True)
class Iterate:
    channels: Channels
    users: Ints
    """The audible users, in order."""
    symbols: Complexes
    """Their posterior means, [those users, time]."""
    evidence: tuple[Complexes, Reals]
    """The linear term and the precision of each of those symbols."""
    fit: Fit


def row_sparse_bigamp(
    received_pilots: Complexes,
    received_data: Complexes,
    pilots: Complexes,
    gains: Reals,
    prior: Reals,
    denoise_symbols: SymbolDenoiser,
    steps: Steps,
    start: Channels | None = None,
) -> Iterator[Iterate]:
    """Yield the estimates after every iteration, through any restarts. `prior` is each user's activity.

    It starts from the channels `start` or, as published, from nothing.
    """
    for restarts_left in range(steps.restarts, -1, -1):
        run = replace(steps, restarts=restarts_left, damping=steps.damping / 2 ** (steps.restarts - restarts_left))
        fit = yield from _run(received_pilots, received_data, pilots, gains, prior, denoise_symbols, run, start)
        if not fit.blown_up:
            return


def _run(
    received_pilots: Complexes,
    received_data: Complexes,
    pilots: Complexes,
    gains: Reals,
    prior: Reals,
    denoise_symbols: SymbolDenoiser,
    steps: Steps,
    start: Channels | None,
) -> Generator[Iterate, None, Fit]:
    step, prior_log_odds, gains = float(steps.damping), log_odds_of(prior), gains.astype(np.float64)
    (time, antennas), users = received_data.shape, len(pilots)
    excess = [0.0, 0.0]
    if start:
        scaled = (received_pilots - pilots.T @ start.mean).astype(np.complex64)  # ŝ, were that a fixed point
    else:
        scaled = np.zeros(received_pilots.shape, np.complex64)
        variance = gains if steps.printed_start else prior * gains
        start = Channels(np.zeros((users, antennas), np.complex64), variance, np.zeros(users), prior_log_odds)
        if steps.printed_start:  # the last term of (30b), of which the data columns count one part in L
            excess = [(len(received_pilots) + time - less) * float(gains.sum()) for less in (0, 1)]
    known = start.mean, start.variance.astype(float), start.power, start.log_odds
    box = _begin(received_pilots, received_data, pilots, *known, scaled)
    floors, audible = (steps.residual_floor, steps.own_term_floor), _AUDIBLE * gains
    evidence, fit = _gather_evidence(box, audible, 1.0, *floors, *excess)[2], Fit(np.inf, np.inf)
    product = np.zeros((len(received_pilots) + time, whole(antennas, PAIRS)), np.complex64)
    signal, entries = energy(received_pilots) + energy(received_data), len(product) * antennas
    for iteration in range(1, steps.iterations + 1):
        if iteration > steps.warm_up:
            mean, unsure = denoise_symbols(*evidence)  # eq. (28)
            _accept(box, mean.astype(np.complex64, copy=False), unsure.astype(_F, copy=False), step)
        channels = Channels(*_denoise_channels(box, gains, prior_log_odds, step))  # eqs. (38) to (41)
        heard, symbols, evidence = _gather_evidence(box, audible, step, *floors, 0.0, 0.0)
        misfit, unexplained, change, size = _measure(box, product)
        old_fit, fit = fit, Fit(misfit / signal, unexplained / entries)
        yield Iterate(channels, heard, symbols, evidence, fit)

        if fit.misfit > _HOPELESS or (fit.blown_up and steps.restarts and iteration > steps.warm_up + _TRANSIENT):
            break
        scale, fewest = (1, 1) if steps.printed_stop else (step**2, _FEWEST_ITERATIONS)
        if iteration >= steps.warm_up + fewest and change <= steps.tolerance * scale * size:
            break
        step = steps.after(step, worse=fit.misfit > old_fit.misfit)
    return fit


@kernel
def _begin(
    received_pilots: Complexes, received_data: Complexes, pilots: Complexes,
    mean: Complexes, variance: Reals, power: Reals, log_odds: Reals, scaled: Complexes,
) -> Box:  # fmt: skip
    """The pilot columns, the data columns and the channels."""
    pilot, data = pilot_columns(received_pilots, pilots), data_columns(residual_of(received_data), np.arange(0))
    for t in range(len(scaled)):
        for antenna in range(scaled.shape[1]):
            pilot.residual.scaled[t, antenna] = scaled[t, antenna]
    return Box((pilot, data, channel_state(mean, variance, power, log_odds)))


@kernel
def _denoise_channels(
    box: Box, gains: Reals, prior_log_odds: Reals, weight: float
) -> tuple[Complexes, Reals, Reals, Reals]:
    pilot, _, state = box.content
    denoise_channels(state, np.arange(len(gains)), pilot.residual.antennas, gains, prior_log_odds, weight)
    return (
        _columns(state.mean, pilot.residual.antennas, 1),
        state.variance.copy(),
        state.power.copy(),
        state.log_odds.copy(),
    )


@kernel
def _gather_evidence(
    box: Box, audible: Reals, weight: float, floor: bool, own_floor: bool, pilot_excess: float, data_excess: float
) -> tuple[Ints, Complexes, tuple[Complexes, Reals]]:
    """Eqs. (30) to (36). Returns those who are `audible` now, their symbols, and the new evidence about those."""
    pilot, before, state = box.content
    users, others = np.arange(len(audible)), 0.0
    heard = np.zeros(len(audible))
    for user in users:
        heard[user] = state.power[user] > audible[user]
        others += 0.0 if heard[user] else state.variance[user]
    data = _followed(before, where(heard))
    explain_pilots(pilot, state, weight, floor, pilot_excess)
    explain_data(data, state, weight, floor, others + data_excess)
    hear_pilots(pilot, state, users)
    hear_data(data, state, own_floor)
    hear_symbols(data, state, np.arange(len(data.users)), own_floor)
    box.content, time = (pilot, data, state), len(data.residual.received)
    return data.users, _columns(data.mean, time, 1), (_columns(data.linear, time, 1), _columns(data.precision, time, 2))


@kernel
def _measure(box: Box, before: Complexes) -> tuple[float, float, float, float]:
    """The energies of received − product, received − prediction, product − `before`, and `before`, which it renews."""
    pilot, data, _ = box.content
    misfit = unexplained = change = size = spread(0.0)
    for start, residual in ((0, pilot.residual), (2 * pilot.residual.received.size, data.residual)):
        for at in range(0, 2 * residual.received.size, WIDTH):
            received, new, old = (
                load_at(residual.received, at),
                load_at(residual.product, at),
                load_at(before, start + at),
            )
            error = received - load_at(residual.prediction, at)
            misfit, unexplained = (
                multiply_add(received - new, received - new, misfit),
                multiply_add(error, error, unexplained),
            )
            change, size = multiply_add(new - old, new - old, change), multiply_add(old, old, size)
            store_at(before, start + at, new)
    return total(misfit), total(unexplained), total(change), total(size)


@inner
def _columns(rows: Any, count: int, step: int) -> Any:
    """rows[:, : count × step : step].copy(), which numba compiles and runs slowly."""
    copy = np.empty((len(rows), count), rows.dtype)
    for row in range(len(rows)):
        source, target = rows[row], copy[row]
        if step == 1:
            for column in range(count):
                target[column] = source[column]
        else:
            for column in range(count):
                target[column] = source[column * step]
    return copy


@inner
def _followed(before: DataColumns, users: Ints) -> DataColumns:
    """Both lists of users are sorted, and nothing is known of a newcomer's symbols."""
    same = len(users) == len(before.users)
    for row in range(len(users) if same else 0):
        same &= users[row] == before.users[row]
    if same:
        return before
    data, old = data_columns(before.residual, users), 0
    for row, user in enumerate(users):
        while old < len(before.users) and before.users[old] < user:
            old += 1
        if old < len(before.users) and before.users[old] == user:
            for t in range(data.mean.shape[1]):
                data.mean[row, t], data.damped[row, t] = before.mean[old, t], before.damped[old, t]
            for i in range(data.variance.shape[1]):
                data.variance[row, i] = before.variance[old, i]
    return data


@kernel
def _accept(box: Box, mean: Complexes, variance: Reals, weight: float) -> None:
    data = box.content[1]
    for row in range(len(mean)):
        for t in range(mean.shape[1]):
            data.mean[row, t] = mean[row, t]
            data.variance[row, 2 * t] = data.variance[row, 2 * t + 1] = _F(0.5) * variance[row, t]
    accept_symbols(data, np.ones(len(mean)), weight)
