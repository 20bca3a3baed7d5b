"""Slot-wise multi-user detection: GAMP, which leaves each user a noisy look at its own signal (Section III-B)."""

from collections.abc import Generator, Iterator
from itertools import count, islice
from typing import TypeAlias

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.base.jit import inner, kernel
from grantfree.systems.noma.block import Observation
from grantfree.systems.noma.messages import Denoiser, Gaussians, Posterior
from grantfree.systems.noma.settings import Amp
from grantfree.systems.noma.spreading import despread, spread

_F = np.float32
_VARIANCE_WEIGHT = 0.1  # in the stop rule: a change in v_p is of first order, and the squared change in y of second
_SETBACK = 4  # times the lowest noise and interference so far: GAMP starts again there
_WARM = 3e-3  # the tolerance at which a restarted run leaves the prior for the other denoiser
_DIVERGED = 1e4  # times the received energy: GAMP gives up there, before it overflows
Step: TypeAlias = tuple[Gaussians, Posterior]


def gamp(block: Observation, prior: Denoiser, settings: Amp, denoise: Denoiser | None = None) -> Iterator[Step]:
    """Start from `prior`, and yield (r̂, v_r) and the posterior after each iteration, until they settle.

    The posterior is the prior's, unless another denoiser is given. A repair: a small frame can blow up. It then
    starts again with a smaller step, and on the prior alone until that has settled. All runs share the Q iterations.
    """
    return islice(_runs(block, prior, denoise or prior, settings), settings.inner_iterations)


def _runs(block: Observation, prior: Denoiser, denoise: Denoiser, settings: Amp) -> Iterator[Step]:
    for run in range(settings.restarts + 1):
        if (yield from _run(block, prior, denoise, settings, run)):
            return


def _run(
    block: Observation, prior: Denoiser, denoise: Denoiser, settings: Amp, run: int
) -> Generator[Step, None, bool]:
    """Returns whether it settled, and did not blow up.

    In (13) and (19), a signature's energy is taken as spread evenly over its chips, which saves two of the four
    products with A.
    """
    step, setback = _F(settings.damping * (2 / 3) ** run), _SETBACK if run < settings.restarts else np.inf
    current = prior if run else denoise
    signatures, slots = block.signatures, len(block.received)
    users, length = signatures.shape
    energies = np.einsum("kl,kl->k", signatures, signatures)
    received = np.stack([block.received.real, block.received.imag], axis=1)
    signals, scaled = np.zeros((slots, 2, users), _F), np.zeros_like(received)  # ŷ and ŝ
    interference = np.zeros(slots, _F)  # v_p
    known, state = (
        (received, block.noise, signatures, energies, settings.variance_floor),
        (signals, interference, scaled),
    )
    absurd, lowest, tolerance = _DIVERGED * float(np.vdot(received, received)), np.inf, settings.tolerance
    _approach(prior(Gaussians.vague(slots, users)).moments.planes, _F(1), energies, length, signals, interference)
    for iteration in count():
        observed = Gaussians(np.empty((slots, 3, users), _F))
        predicted, level = _separate(*known, *state, observed.planes)
        if (iteration and predicted > absurd) or level > setback * (lowest := min(lowest, level)):
            break
        posterior = current(observed)
        yield observed, posterior
        change = _approach(posterior.moments.planes, step, energies, length, signals, interference)
        if change < (tolerance if current is denoise else _WARM) * level:
            if current is denoise:
                return True
            current = denoise
    return False


def settle(block: Observation, prior: Denoiser, settings: Amp) -> Step:
    """The last iteration of `gamp`."""
    for step in gamp(block, prior, settings):
        last = step
    return last


@kernel
def _separate(
    received: Reals, noise: Reals, signatures: Reals, energies: Reals, floor: float,
    signals: Reals, interference: Reals, scaled: Reals, observed: Reals,
) -> tuple[float, float]:  # fmt: skip
    """(14) to (20), into `observed`. Returns the energy of A ŷ, and the noise and interference of all slots."""
    users, length = signatures.shape
    predicted = spread(signals.reshape(-1, users), signatures).reshape(received.shape)
    levels = _update_residual(received, predicted, interference, noise, floor, scaled)
    matched = despread(scaled.reshape(-1, length), signatures).reshape(signals.shape)
    _decouple(signals, matched, levels, energies, observed)
    energy, level = _F(0), 0.0
    for value in predicted.ravel():
        energy += value * value
    for each in levels:
        level += each
    return float(energy), level


@inner
def _update_residual(
    received: Reals, predicted: Reals, interference: Reals, noise: Reals, floor: float, scaled: Reals
) -> Reals:
    """(14)–(18), into `scaled`. Returns each slot's noise and interference, 1/v_s."""
    slots, _, length = received.shape
    levels = np.empty(slots, _F)
    for t in range(slots):
        measured = _F(0)
        for part in range(2):
            for chip in range(length):
                residual = received[t, part, chip] - predicted[t, part, chip] + interference[t] * scaled[t, part, chip]
                scaled[t, part, chip] = residual
                measured += residual * residual
        levels[t] = level = max(interference[t] + noise[t], _F(floor) * measured / _F(length))
        for part in range(2):
            for chip in range(length):
                scaled[t, part, chip] /= level
    return levels


@inner
def _decouple(signals: Reals, matched: Reals, levels: Reals, energies: Reals, observed: Reals) -> None:
    """(19) and (20)."""
    for t in range(len(signals)):
        variance = observed[t, 2]
        for k in range(len(energies)):
            variance[k] = levels[t] / energies[k]
        for part in range(2):
            for k in range(len(energies)):
                observed[t, part, k] = signals[t, part, k] + variance[k] * matched[t, part, k]


@kernel
def _approach(
    moments: Reals, weight: np.float32, energies: Reals, length: int, signals: Reals, interference: Reals
) -> float:
    """Move ŷ and v_p (13) towards a posterior. Returns how far it was, by the stop rule's measure."""
    distance, drift = _F(0), 0.0
    for t in range(len(signals)):
        variance = _F(0)
        for part in range(2):
            for k in range(len(energies)):
                gap = moments[t, part, k] - signals[t, part, k]
                signals[t, part, k] += weight * gap
                distance += gap * gap
        for k in range(len(energies)):
            variance += energies[k] * moments[t, 2, k]
        drift += interference[t]
        interference[t] = weight * variance / length + (1 - weight) * interference[t]
        drift -= interference[t]
    return max(float(distance) / length, _VARIANCE_WEIGHT * abs(drift))
