"""Slot-wise multi-user detection: GAMP, which leaves each user a noisy look at its own signal (Section III-B)."""

from collections.abc import Iterator

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.base.jit import kernel
from grantfree.systems.noma.block import Observation
from grantfree.systems.noma.messages import Denoiser, Gaussians, Posterior
from grantfree.systems.noma.settings import Amp
from grantfree.systems.noma.spreading import despread, spread

_F = np.float32
_VARIANCE_WEIGHT = 0.1  # in the stop rule: a change in v_p is of first order, and the squared change in y of second
_DIVERGED = 1e4  # times the received energy: GAMP stops there, before it overflows


def gamp(
    block: Observation, prior: Denoiser, settings: Amp, denoise: Denoiser | None = None
) -> Iterator[tuple[Gaussians, Posterior]]:
    """Start from `prior`, and yield (r̂, v_r) and the posterior after each iteration, until they settle.

    The posterior is the prior's, unless another denoiser is given. In (13) and (19), a signature's energy is taken
    as spread evenly over its chips, which saves two of the four products with A.
    """
    signatures, slots = block.signatures, len(block.received)
    users, length = signatures.shape
    energies = np.einsum("kl,kl->k", signatures, signatures)
    received = np.stack([block.received.real, block.received.imag], axis=1)
    signals, scaled = np.zeros((slots, 2, users), _F), np.zeros_like(received)  # ŷ and ŝ
    interference = np.zeros(slots, _F)  # v_p
    absurd = _DIVERGED * np.vdot(received, received)
    _approach(prior(Gaussians.vague(slots, users)).moments.planes, _F(1), energies, length, signals, interference)
    for iteration in range(settings.inner_iterations):
        predicted = spread(signals.reshape(-1, users), signatures).reshape(received.shape)
        if iteration and np.vdot(predicted, predicted) > absurd:
            return
        levels = _update_residual(received, predicted, interference, block.noise, settings.variance_floor, scaled)
        matched = despread(scaled.reshape(-1, length), signatures).reshape(signals.shape)
        observed = Gaussians(_decouple(signals, matched, levels, energies))
        posterior = (denoise or prior)(observed)
        yield observed, posterior
        before = interference.sum()
        change = _approach(posterior.moments.planes, _F(settings.damping), energies, length, signals, interference)
        if max(change, _VARIANCE_WEIGHT * abs(before - interference.sum())) < settings.tolerance * levels.sum():
            return


def settle(block: Observation, prior: Denoiser, settings: Amp) -> tuple[Gaussians, Posterior]:
    """The last iteration of `gamp`."""
    for step in gamp(block, prior, settings):
        last = step
    return last


@kernel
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


@kernel
def _decouple(signals: Reals, matched: Reals, levels: Reals, energies: Reals) -> Reals:
    """(19) and (20)."""
    observed = np.empty((len(signals), 3, len(energies)), _F)
    for t in range(len(signals)):
        variance = observed[t, 2]
        for k in range(len(energies)):
            variance[k] = levels[t] / energies[k]
        for part in range(2):
            for k in range(len(energies)):
                observed[t, part, k] = signals[t, part, k] + variance[k] * matched[t, part, k]
    return observed


@kernel
def _approach(
    moments: Reals, weight: np.float32, energies: Reals, length: int, signals: Reals, interference: Reals
) -> float:
    """Move ŷ and v_p (13) towards a posterior. Returns the squared distance to it, a chip, summed over the slots."""
    distance = _F(0)
    for t in range(len(signals)):
        variance = _F(0)
        for part in range(2):
            for k in range(len(energies)):
                gap = moments[t, part, k] - signals[t, part, k]
                signals[t, part, k] += weight * gap
                distance += gap * gap
        for k in range(len(energies)):
            variance += energies[k] * moments[t, 2, k]
        interference[t] = weight * variance / length + (1 - weight) * interference[t]
    return float(distance) / length
