"""JUICESD's messages (23)–(26) without the mixture approximation: by enumeration, or by sampling the channel.

A slot's message times its own observation is the user's posterior given all slots, so one pass serves them all.
Sums are in double precision, since a variance may be 10⁻⁸ of the power from which it is taken.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.jit import inlined, kernel
from grantfree.base.lanes import fast_exp, fast_log
from grantfree.systems.noma.messages import Denoiser, Gaussians, Population, Posterior

_WIDENING = 2.0  # of the samples' variance, so that they reach a channel that one slot puts in its tail
Joint: TypeAlias = Callable[[Gaussians], Posterior]


def hypotheses(points: int, slots: int) -> int:
    """The symbol sequences that differ by more than a common quarter turn."""
    return points**slots // 4


def enumerated(users: Population, observed: Gaussians) -> Posterior:
    """Sum over every symbol sequence. Given one, the channel is Gaussian."""
    points, quadrant = users.points.astype(complex), users.quadrant.astype(complex)
    return _posterior(users, *_enumerate(observed.planes, users.gains, quadrant, points))


def sampled(users: Population, observed: Gaussians, samples: int) -> Posterior:
    """Sum over samples of the channel, drawn from what one slot says of it. Given one, the slots are independent."""
    anchors = np.argmax(observed.power / observed.variance, axis=0)  # each user's clearest slot
    levels, quadrant = np.unique(users.points.real).astype(float), users.quadrant.astype(complex)
    return _posterior(users, *_sample(observed.planes, users.gains, quadrant, levels, anchors, *_spiral(samples)))


def extrinsic(joint: Joint, heard: Gaussians) -> Denoiser:
    """(26): each slot is denoised with what the others had observed when CSCE last ran."""

    def denoise(observed: Gaussians) -> Posterior:
        if observed is heard:
            return joint(observed)
        if_active, log_odds = np.empty_like(observed.planes), np.empty_like(observed.variance)
        for t, own in enumerate(observed.planes):
            planes = heard.planes.copy()
            planes[t] = own
            posterior = joint(Gaussians(planes))
            if_active[t], log_odds[t] = posterior.if_active.planes[t], posterior.log_odds[t]
        return Posterior(Gaussians(if_active), log_odds)

    return denoise


def _posterior(users: Population, if_active: Reals, evidence: Reals) -> Posterior:
    return Posterior(Gaussians(if_active), np.tile(users.log_odds + evidence, (len(if_active), 1)))


@cache
def _spiral(count: int) -> tuple[Reals, Reals, Reals]:
    """Evenly spread points that stand for CN(0, 1): real parts, imaginary parts and log weights."""
    index = np.arange(count)
    power = -_WIDENING * np.log1p(-(index + 0.5) / count)
    points = np.sqrt(power) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * index)
    weights = np.exp(power / _WIDENING - power)
    return points.real.copy(), points.imag.copy(), np.log(weights / weights.sum())


@inlined
def _normalise(weights: Reals) -> float:
    """Turn log weights into probabilities, in place, and return the log of their sum."""
    peak, total = weights[0], 0.0
    for i in range(len(weights)):
        peak = max(peak, weights[i])
    for i in range(len(weights)):
        weights[i] = fast_exp(weights[i] - peak)
        total += weights[i]
    for i in range(len(weights)):
        weights[i] /= total
    return peak + np.log(total)


@kernel
def _enumerate(observed: Reals, gains: Reals, quadrant: Complexes, points: Complexes) -> tuple[Reals, Reals]:
    """The tree of sequences is grown a slot at a time, and folded back a slot at a time for the marginals."""
    slots, _, users = observed.shape
    leaves = len(quadrant) * len(points) ** (slots - 1)
    tree, grown, weights = np.empty((3, leaves)), np.empty((3, leaves)), np.empty(leaves)
    if_active, evidence = np.empty_like(observed), np.empty(users, np.float32)
    for k in range(users):
        # Growing, the planes are the matched filter Σ r̂ s*/v_r and the precision 1/β + Σ |s|²/v_r.
        tree[0, 0], tree[1, 0], tree[2, 0], width = 0.0, 0.0, 1 / np.float64(gains[k]), 1
        for t in range(slots):
            symbols, precision = points if t else quadrant, 1 / np.float64(observed[t, 2, k])
            for j in range(len(symbols)):
                match = complex(observed[t, 0, k], observed[t, 1, k]) * symbols[j].conjugate()
                terms = (match.real, match.imag, symbols[j].real ** 2 + symbols[j].imag ** 2)
                for plane in range(3):
                    branch, term = grown[plane, j * width : (j + 1) * width], terms[plane] * precision
                    for i in range(width):
                        branch[i] = tree[plane, i] + term
            tree, grown, width = grown, tree, width * len(symbols)
        for i in range(leaves):
            variance = 1 / tree[2, i]
            weights[i] = (tree[0, i] ** 2 + tree[1, i] ** 2) * variance + fast_log(variance)
        evidence[k] = _normalise(weights) - np.log(leaves * np.float64(gains[k]))
        # Folding, they are the weighted mean and power of the channel.
        for i in range(leaves):
            variance = 1 / tree[2, i]
            real, imag = tree[0, i] * variance, tree[1, i] * variance
            tree[0, i], tree[1, i] = weights[i] * real, weights[i] * imag
            tree[2, i] = weights[i] * (real * real + imag * imag + variance)
        for t in range(slots - 1, -1, -1):
            symbols = points if t else quadrant
            width //= len(symbols)
            mean, power = 0j, 0.0
            for j in range(len(symbols)):
                real, imag, square = _fold(tree, grown, j, width)
                mean += complex(real, imag) * symbols[j]
                power += square * (symbols[j].real ** 2 + symbols[j].imag ** 2)
            tree, grown = grown, tree
            if_active[t, 0, k], if_active[t, 1, k] = mean.real, mean.imag
            if_active[t, 2, k] = max(power - mean.real**2 - mean.imag**2, 0.0)
    return if_active, evidence


@kernel
def _fold(tree: Reals, folded: Reals, branch: int, width: int) -> tuple[float, float, float]:
    """Add one branch of `tree` to `folded`, which branch 0 starts afresh, and return the sum of each of its planes."""
    span = slice(branch * width, (branch + 1) * width)
    reals, imags, squares = tree[0, span], tree[1, span], tree[2, span]
    real = imag = square = 0.0
    for i in range(width):
        real, imag, square = real + reals[i], imag + imags[i], square + squares[i]
        folded[0, i] = reals[i] + (folded[0, i] if branch else 0.0)
        folded[1, i] = imags[i] + (folded[1, i] if branch else 0.0)
        folded[2, i] = squares[i] + (folded[2, i] if branch else 0.0)
    return real, imag, square


@kernel
def _sample(
    observed: Reals, gains: Reals, quadrant: Complexes, levels: Reals, anchors: Ints,
    unit_real: Reals, unit_imag: Reals, unit_weight: Reals,
) -> tuple[Reals, Reals]:  # fmt: skip
    """Each point of the quadrant, as the anchor slot's symbol, gets its own samples."""
    slots, _, users = observed.shape
    each = len(unit_weight)
    count = len(quadrant) * each
    channels, weights = np.empty((3, count)), np.empty(count)  # real part, imaginary part, power
    symbols = np.empty((slots, 2, 2, count))  # for each axis, the mean and the mean square
    work = np.empty((3, count))
    if_active, evidence = np.empty_like(observed), np.empty(users, np.float32)
    for k in range(users):
        anchor = anchors[k]
        for j in range(len(quadrant)):
            symbol, precision = quadrant[j], 1 / np.float64(observed[anchor, 2, k])
            match = complex(observed[anchor, 0, k], observed[anchor, 1, k]) * symbol.conjugate() * precision
            variance = 1 / (1 / np.float64(gains[k]) + (symbol.real**2 + symbol.imag**2) * precision)
            log_mass = (match.real**2 + match.imag**2) * variance + np.log(variance / gains[k] / len(quadrant))
            deviation = np.sqrt(variance)
            for i in range(each):
                real = match.real * variance + deviation * unit_real[i]
                imag = match.imag * variance + deviation * unit_imag[i]
                n = j * each + i
                channels[0, n], channels[1, n], channels[2, n] = real, imag, real * real + imag * imag
                weights[n] = log_mass + unit_weight[i]
                symbols[anchor, 0, 0, n], symbols[anchor, 0, 1, n] = symbol.real, symbol.real**2
                symbols[anchor, 1, 0, n], symbols[anchor, 1, 1, n] = symbol.imag, symbol.imag**2
        for t in range(slots):
            if t != anchor:
                precision = 1 / np.float64(observed[t, 2, k])
                real, imag = observed[t, 0, k] * precision, observed[t, 1, k] * precision
                _hear_axis(channels, real, imag, precision, levels, weights, symbols[t, 0], work)
                _hear_axis(channels, imag, -real, precision, levels, weights, symbols[t, 1], work)
        evidence[k] = _normalise(weights)
        for t in range(slots):
            real = imag = power = 0.0
            for n in range(count):
                real += weights[n] * (channels[0, n] * symbols[t, 0, 0, n] - channels[1, n] * symbols[t, 1, 0, n])
                imag += weights[n] * (channels[0, n] * symbols[t, 1, 0, n] + channels[1, n] * symbols[t, 0, 0, n])
                power += weights[n] * channels[2, n] * (symbols[t, 0, 1, n] + symbols[t, 1, 1, n])
            if_active[t, 0, k], if_active[t, 1, k] = real, imag
            if_active[t, 2, k] = max(power - real * real - imag * imag, 0.0)
    return if_active, evidence


@kernel
def _hear_axis(
    channels: Reals, real: float, imag: float, precision: float, levels: Reals,
    weights: Reals, moments: Reals, work: Reals,
) -> None:  # fmt: skip
    """Weigh each sample by one axis of one slot, and note the moments of that axis's level given the sample."""
    match, peak, total = work[0], work[1], work[2]
    for n in range(len(weights)):
        match[n] = 2 * (channels[0, n] * real + channels[1, n] * imag)
        peak[n], total[n], moments[0, n], moments[1, n] = -1e300, 0.0, 0.0, 0.0
    for level in levels:
        for n in range(len(weights)):
            peak[n] = max(peak[n], level * (match[n] - level * precision * channels[2, n]))
    for level in levels:
        for n in range(len(weights)):
            weight = np.float64(fast_exp(level * (match[n] - level * precision * channels[2, n]) - peak[n]))
            total[n] += weight
            moments[0, n] += weight * level
            moments[1, n] += weight * level * level
    for n in range(len(weights)):
        weights[n] += peak[n] + fast_log(total[n] / len(levels))
        moments[0, n] /= total[n]
        moments[1, n] /= total[n]
