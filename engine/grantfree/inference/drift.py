"""A steady drift of each user's phase, in turns over a block. Time runs from −½ to ½."""

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.jit import inlined, kernel
from grantfree.base.lanes import fast_exp, fast_log
from grantfree.phy.constellation import Constellation

_GRID = 0.08  # turns, for QPSK: a third of the width of the likelihood's peak
_F = np.float32


def turns(drifts: Reals, time: Reals) -> Complexes:
    """What the drifts multiply the symbols by, [users, time]."""
    angles = (2 * np.pi * drifts[:, None] * time).astype(_F)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors


def likeliest_drifts(
    seen: Complexes,
    variance: Reals,
    time: Reals,
    constellation: Constellation,
    centre: Reals,
    spread: float,
    reach: float,
) -> Reals:
    """Of square QAM symbols `seen` [users, time], whose phase is right where a user's own `time` [users, time] is 0.

    A drift's prior is Gaussian, around `centre` [users] with the deviation `spread`, and ends at `reach` from there.
    """
    levels = np.unique(constellation.points.real).astype(_F)
    reach = min(reach, 4 * spread)
    count = max(int(np.ceil(reach / _GRID * len(levels) / 2)), 1)
    offsets = np.linspace(-reach, reach, 2 * count + 1)
    first, step = turns(reach - centre, time), turns(np.full(len(seen), -reach / count), time)
    merit = _log_likelihoods(seen * first, step, (1 / variance).astype(_F), levels, len(offsets))
    merit -= (offsets / spread) ** 2 / 2
    best = np.clip(merit.argmax(axis=1), 1, len(offsets) - 2)
    left, middle, right = (merit[np.arange(len(seen)), best + shift] for shift in (-1, 0, 1))
    vertex = (right - left) / np.maximum(2 * (2 * middle - left - right), 1e-9)
    return centre + offsets[best] + np.clip(vertex, -1, 1) * reach / count


@kernel
def _log_likelihoods(seen: Complexes, step: Complexes, precision: Reals, levels: Reals, count: int) -> Reals:
    """[users, count], for `seen` turned by 0, 1, 2 … steps."""
    merit, axes = np.empty((len(seen), count)), seen.view(_F)
    for user in range(len(seen)):
        for place in range(count):
            merit[user, place] = _log_likelihood(axes[user], precision[user], levels[-1], levels[len(levels) // 2])
            for t in range(seen.shape[1]):
                seen[user, t] *= step[user, t]
    return merit


@inlined
def _log_likelihood(axes: Reals, precision: np.float32, outer: np.float32, inner: np.float32) -> np.float32:
    """Each value counts the two levels nearest to it: ±inner, or inner and outer."""
    total = _F(0)
    for i in range(len(axes)):
        size = abs(axes[i])
        rival = outer if outer > inner and size > inner else -inner
        one, other = precision * (size - inner) ** 2, precision * (size - rival) ** 2
        total += fast_log(_F(1) + fast_exp(-abs(one - other))) - min(one, other)
    return total


def drift_corrections(
    residual: Complexes, symbols: Complexes, channels: Complexes, error: Complexes, weights: Reals, time: Reals,
    drifts: Reals, spread: float,
) -> Reals:  # fmt: skip
    """One Gauss–Newton step for all users together, so that a strong user's error does not mislead a weak one.

    `residual` [time, antennas] is what the least-squares `channels` leave of `symbols`, which are turned by `drifts`
    already. `error` is the covariance of those channels, and `weights` [time] are one over each column's noise.
    """
    slopes = symbols * (2j * np.pi * time)
    matched = slopes.conj() * weights
    cross = matched @ symbols.T
    beyond_channels = matched @ slopes.T - cross @ error @ cross.conj().T
    curvature = 2 * (beyond_channels * (channels.conj() @ channels.T)).real + np.eye(len(drifts)) / spread**2
    gradient = 2 * np.einsum("ua,ua->u", matched @ residual, channels.conj()).real - drifts / spread**2
    return np.linalg.solve(curvature, gradient)
