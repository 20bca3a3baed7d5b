"""Kernels for Gaussian mixtures whose components are one Gaussian times each point of a constellation.

The recursion (36)–(37) and the posterior (21)–(22) are the same operation: a Gaussian is multiplied by such a
mixture, and the product is matched by one Gaussian. A Gaussian here is [real and imaginary and variance, users].
"""

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.jit import inner, kernel
from grantfree.base.lanes import fast_exp, fast_log

_F = np.float32


@kernel
def leave_one_out(slots: Reals, first: Reals, second: Reals, inverses: Complexes) -> Reals:
    """For each slot, one component of the product (24) of all the other slots' messages.

    `first` and `second` are the messages of slots 0 and 1 as single components, and `inverses` is 1/S.
    The products for slots 1 and up begin alike, so that part is computed once.
    """
    products = np.empty_like(slots)
    earlier, unused = first.copy(), np.empty(0, _F)
    for t in range(len(slots)):
        if t > 1:
            _multiply(earlier, slots[t - 1], inverses, unused)
        start = earlier if t else second
        for plane in range(3):
            for k in range(slots.shape[2]):
                products[t, plane, k] = start[plane, k]
        for later in range(max(t + 1, 2), len(slots)):
            _multiply(products[t], slots[later], inverses, unused)
    return products


@kernel
def chain(slots: Reals, belief: Reals, points: Complexes) -> tuple[Reals, Reals]:
    """`belief`, about the channel, takes in one data slot after another, in place.

    Returns the belief given all slots but each, and the log of the slots' joint likelihood over that of silence.
    """
    users, inverses = slots.shape[2], (1 / points).astype(np.complex64)
    others, evidence = np.empty_like(slots), np.zeros(users, _F)
    log_mass, unused = np.empty(users, _F), np.empty(0, _F)
    for t in range(len(slots)):
        for plane in range(3):
            for k in range(users):
                others[t, plane, k] = belief[plane, k]
        for later in range(t + 1, len(slots)):
            _multiply(others[t], slots[later], inverses, unused)
        if len(points) == 4:
            _multiply_qpsk(belief, slots[t], log_mass)
        else:  # the mass of (36a) lacks a factor 1/|s|², which only a constant modulus can do without
            _multiply_any(slots[t].copy(), belief, points, log_mass)
            _multiply_any(belief, slots[t], inverses, unused)
        for k in range(users):
            real, imag, variance = slots[t, 0, k], slots[t, 1, k], slots[t, 2, k]
            evidence[k] += log_mass[k] + (real * real + imag * imag) / variance + fast_log(variance)
    return others, evidence


@kernel
def observe(observed: Reals, channels: Reals, references: Complexes, points: Complexes) -> tuple[Reals, Reals]:
    """The posterior of y = g·s in each slot, and the log of its likelihood over that of y = 0.

    s is one of `references` in slot 0, and one of `points` in the others.
    """
    posterior = observed.copy()
    evidence = np.empty((len(observed), observed.shape[2]), _F)
    for t in range(len(observed)):
        _multiply(posterior[t], channels[t], points if t else references, evidence[t])
        for k in range(observed.shape[2]):
            real, imag, variance = observed[t, 0, k], observed[t, 1, k], observed[t, 2, k]
            evidence[t, k] += (real * real + imag * imag) / variance + fast_log(variance)
    return posterior, evidence


@inner
def _multiply(belief: Reals, other: Reals, points: Complexes, log_mass: Reals) -> None:
    """Multiply `belief`, in place, by the even mixture of `other` times each point.

    `log_mass` omits −log π, and may be empty if it is not wanted.
    """
    if len(points) == 4:
        _multiply_qpsk(belief, other, log_mass)
    else:
        _multiply_any(belief, other, points, log_mass)


@inner
def _multiply_qpsk(belief: Reals, other: Reals, log_mass: Reals) -> None:
    """The point's two signs are independent, and the mean of each is a tanh."""
    one, root_half, weighed = _F(1), _F(np.sqrt(0.5)), len(log_mass) > 0
    for k in range(belief.shape[1]):
        real, imag, other_real, other_imag = belief[0, k], belief[1, k], other[0, k], other[1, k]
        precision = one / (belief[2, k] + other[2, k])
        pull, other_power = belief[2, k] * precision, other_real * other_real + other_imag * other_imag
        along = _F(4) * root_half * precision * (other_real * real + other_imag * imag)  # the signs' LLRs
        across = _F(4) * root_half * precision * (other_real * imag - other_imag * real)
        doubt_along, doubt_across = fast_exp(-min(abs(along), _F(50))), fast_exp(-min(abs(across), _F(50)))
        sure_along, sure_across = one / (one + doubt_along), one / (one + doubt_across)
        point_real = np.copysign(root_half * (one - doubt_along) * sure_along, along)
        point_imag = np.copysign(root_half * (one - doubt_across) * sure_across, across)
        spread = _F(2) * (doubt_along * sure_along * sure_along + doubt_across * sure_across * sure_across)
        belief[0, k] = real + pull * (other_real * point_real - other_imag * point_imag - real)
        belief[1, k] = imag + pull * (other_real * point_imag + other_imag * point_real - imag)
        belief[2, k] = pull * (other[2, k] + pull * other_power * spread)
        nearest = precision * (real * real + imag * imag + other_power) - _F(0.5) * (abs(along) + abs(across))
        if weighed:
            log_mass[k] = fast_log(_F(0.25) * precision * (one + doubt_along) * (one + doubt_across)) - nearest


@inner
def _multiply_any(belief: Reals, other: Reals, points: Complexes, log_mass: Reals) -> None:
    """Sums are kept relative to the heaviest weight so far, and moments relative to the belief's mean."""
    users = belief.shape[1]
    sums = np.zeros((6, users), _F)
    peak, mass, shift_real, shift_imag, square, within = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    for k in range(users):
        peak[k] = _F(-1e30)
    for point in points:
        point_power = point.real * point.real + point.imag * point.imag
        for k in range(users):
            precision = _F(1) / (belief[2, k] + other[2, k] * point_power)
            real = other[0, k] * point.real - other[1, k] * point.imag - belief[0, k]
            imag = other[0, k] * point.imag + other[1, k] * point.real - belief[1, k]
            pull, distance = belief[2, k] * precision, real * real + imag * imag
            log_weight = fast_log(precision) - distance * precision
            lighter = fast_exp(-min(abs(log_weight - peak[k]), _F(60)))
            kept, weight = (lighter, _F(1)) if log_weight > peak[k] else (_F(1), lighter)
            peak[k] = max(peak[k], log_weight)
            mass[k] = kept * mass[k] + weight
            shift_real[k] = kept * shift_real[k] + weight * pull * real
            shift_imag[k] = kept * shift_imag[k] + weight * pull * imag
            square[k] = kept * square[k] + weight * pull * pull * distance
            within[k] = kept * within[k] + weight * pull * other[2, k] * point_power
    for k in range(users):
        real, imag = shift_real[k] / mass[k], shift_imag[k] / mass[k]
        belief[0, k] += real
        belief[1, k] += imag
        belief[2, k] = within[k] / mass[k] + max(square[k] / mass[k] - real * real - imag * imag, _F(0))
    for k in range(len(log_mass)):
        log_mass[k] = peak[k] + fast_log(mass[k] / _F(len(points)))
