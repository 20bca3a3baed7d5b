"""BiGAMP with adaptive damping: Algorithm 1 of Zhang, Cui and Chen, on the core in `bigamp`.

One shortcut makes it fast. The data columns follow only the users whose estimated channel is audible, since the
others' symbols stay at their prior. The pilots watch everyone, so a user can join or leave at any iteration.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.inference.amp import PilotColumns, damp
from grantfree.inference.bigamp import DataColumns, SymbolDenoiser, joint_evidence
from grantfree.inference.denoisers import Channels, denoise_rows, log_odds_of
from grantfree.phy.signals import energy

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
    step, prior_log_odds = steps.damping, log_odds_of(prior)
    damped = np.zeros((len(pilots), received_pilots.shape[1]), np.complex64)
    channels = Channels(damped, gains if steps.printed_start else prior * gains, np.zeros(len(pilots)), prior_log_odds)
    pilot = PilotColumns(received_pilots, pilots, step, residual_floor=steps.residual_floor)
    if start:
        channels, damped = start, start.mean.copy()
        pilot.residual.scaled = received_pilots - pilots.T @ start.mean  # ŝ, were that a fixed point
    data = DataColumns(received_data, np.arange(0), step, steps.residual_floor, steps.own_term_floor)
    received = np.concatenate([received_pilots, received_data])
    if steps.printed_start and not start:  # the last term of (30b), of which the data columns count one part in L
        pilot.residual.first_excess = len(received) * float(gains.sum())
        data.residual.first_excess = (len(received) - 1) * float(gains.sum())
    signal, product, fit = energy(received), np.zeros_like(received), Fit(np.inf, np.inf)

    def gather_evidence() -> tuple[tuple[Complexes, Reals], tuple[Complexes, Reals]]:  # eqs. (30) to (36)
        audible = channels.power > _AUDIBLE * gains
        data.follow(np.flatnonzero(audible))
        return joint_evidence(pilot, data, channels, damped, others=channels.variance[~audible].sum())

    about_channels, about_symbols = gather_evidence()
    for iteration in range(1, steps.iterations + 1):
        pilot.residual.damping = data.residual.damping = step
        if iteration > steps.warm_up:
            data.accept(*denoise_symbols(*about_symbols))  # eq. (28)
        channels = denoise_rows(*about_channels, gains, prior_log_odds)  # eqs. (38) to (41)
        damp(damped.view(_F), channels.mean.view(_F), step)
        about_channels, about_symbols = gather_evidence()

        old_product, product = product, np.concatenate([pilot.residual.product, data.residual.product])
        prediction = np.concatenate([pilot.residual.prediction, data.residual.prediction])
        old_fit, fit = fit, Fit(energy(received - product) / signal, energy(received - prediction) / received.size)
        yield Iterate(channels, data.users, data.mean, about_symbols, fit)

        if fit.misfit > _HOPELESS or (fit.blown_up and steps.restarts and iteration > steps.warm_up + _TRANSIENT):
            break
        scale, fewest = (1, 1) if steps.printed_stop else (step**2, _FEWEST_ITERATIONS)
        change, allowed = energy(product - old_product), steps.tolerance * scale * energy(old_product)
        if iteration >= steps.warm_up + fewest and change <= allowed:
            break
        step = steps.after(step, worse=fit.misfit > old_fit.misfit)
    return fit
