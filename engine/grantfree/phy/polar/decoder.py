"""Successive-cancellation list decoding (Tal and Vardy), on LLRs (Balatsoukas-Stimming, Bastani Parizi and Burg).

The paths run along vector lanes. A path that forks copies nothing: each node of the tree remembers from which lane
each path came, and its values are fetched from there the one time that they are needed again.
"""

from typing import Any

import numpy as np

from grantfree.base.arrays import Bits, Ints, Mask, Reals
from grantfree.base.jit import inlined, kernel
from grantfree.base.lanes import WIDTH, load, maximum, minimum, signed_like, spread, store
from grantfree.phy.crc import Crc
from grantfree.phy.polar.code import PolarCode

_F, _U = np.float32, np.uint64
_SUREST = 100.0  # LLR
_BISECTIONS = 24


def list_decode(code: PolarCode, llrs: Reals, list_size: int, crc: Crc | None = None) -> tuple[Bits, Mask]:
    """[words, length] LLRs → the information bits, [words, dimension], and whether they pass the CRC at their end.

    Each is the likeliest of its list that passes or, if none does, the likeliest.
    """
    whole = np.zeros((len(llrs), code.size), _F)
    whole[:, code.first_sent : code.first_sent + code.length] = np.clip(llrs, -_SUREST, _SUREST)
    whole[:, code.first_sent + code.length :] = 10 * _SUREST
    syndromes = crc.syndromes(code.dimension) if crc else np.zeros(code.dimension, np.int64)
    information, passed = np.empty((len(llrs), code.dimension), np.uint8), np.empty(len(llrs), bool)
    _decode(whole, code.leaves, code.inputs, syndromes, list_size, information, passed)
    return information, passed


@kernel
def _decode(
    channel: Reals, leaves: Ints, inputs: Ints, syndromes: Ints, paths: int, information: Bits, passed: Mask
) -> None:
    """A node of n bits has its LLRs in rows n to 2n of `llrs`, and its decisions in its own rows of `bits`."""
    size, groups = channel.shape[1], -(-paths // WIDTH)
    lanes = groups * WIDTH
    llrs, bits = np.empty((2 * size, lanes), _F), np.empty((size, lanes), np.uint8)
    rows, sums = llrs.reshape(-1, WIDTH), np.empty((2, lanes), _F)
    costs, rivals, chosen = np.empty(lanes, _F), np.empty(lanes, _F), np.zeros(lanes, np.uint8)
    origins, origin, spare = np.empty((32, lanes), np.uint16), np.empty(lanes, np.uint16), np.empty(lanes, np.uint8)
    for word in range(len(channel)):
        for i in range(size * groups):
            store(rows, size * groups + i, spread(channel[word, i // groups]))
        costs[:] = 0
        alive, level = 1, 0
        for leaf in range(len(leaves)):
            start, count = leaves[leaf, 0], leaves[leaf, 1]
            n = start & -start if start else size
            if start:
                _right_llrs(llrs, bits, start, n, origins[level])
            while n > count:
                n >>= 1
                _left_llrs(rows, n * groups)
            _leaf_sums(rows, count, groups, sums.reshape(-1, WIDTH))
            for lane in range(lanes):
                costs[lane] += sums[0, lane]
                origin[lane], chosen[lane] = lane, 0
            if leaves[leaf, 2]:
                _fork(costs, rivals, sums[1], alive, paths, origin, chosen)
                alive = min(2 * alive, paths)
            for i in range(start, start + count):
                for lane in range(lanes):
                    bits[_U(i), lane] = chosen[lane]
            level = 0
            while 1 << level < count:
                level += 1
            while start >> level & 1:  # a right child completes its parent
                start -= 1 << level
                _combine(bits, start, 1 << level, origin, spare)
                for lane in range(lanes):
                    origin[lane] = origins[level, origin[lane]]
                level += 1
            for lane in range(lanes):
                origins[level, lane] = origin[lane]
        passed[word] = _choose(channel[word], bits, inputs, syndromes, alive, information[word])


@inlined
def _correction(x: Any) -> Any:
    """log(1 + exp(−x)) to 0.02 for x ≥ 0, with the right value and slope at 0."""
    root = maximum(1 - x * 0.18034, 0)
    return root * root * (root * root) * 0.69315


@inlined
def _left_llrs(rows: Reals, count: int) -> None:
    """Of the sum of two bits. Min-sum alone would be too sure at low rates."""
    for i in range(count):
        a, b = load(rows, 2 * count + i), load(rows, 3 * count + i)
        sizes = maximum(a, 0 - a), maximum(b, 0 - b)
        least, most = minimum(sizes[0], sizes[1]), maximum(sizes[0], sizes[1])
        store(rows, count + i, signed_like(least + _correction(most + least) - _correction(most - least), a * b))


@inlined
def _right_llrs(llrs: Reals, bits: Bits, start: int, n: int, origin: Ints) -> None:
    for i in range(n):
        first, second, left, out = _U(2 * n + i), _U(3 * n + i), _U(start - n + i), _U(n + i)
        for lane in range(len(origin)):
            sign = _F(1) - _F(2) * _F(bits[left, lane])
            llrs[out, lane] = llrs[second, origin[lane]] + sign * llrs[first, origin[lane]]


@inlined
def _leaf_sums(rows: Reals, count: int, groups: int, sums: Reals) -> None:
    """−log P(all its bits are 0), and then the LLR of all 0 over all 1."""
    for group in range(groups):
        cost, total = spread(0), spread(0)
        for i in range(count, 2 * count):
            llr = load(rows, i * groups + group)
            cost, total = cost + maximum(0 - llr, 0) + _correction(maximum(llr, 0 - llr)), total + llr
        store(sums, group, cost)
        store(sums, groups + group, total)


@kernel
def _fork(costs: Reals, rivals: Reals, llrs: Reals, alive: int, paths: int, origin: Ints, chosen: Bits) -> None:
    """Each path takes its likelier bit, and the best of the other continuations replace the worst paths."""
    low, high, worst_rival = _F(np.inf), _F(-np.inf), _F(-np.inf)
    for lane in range(alive):
        chosen[lane] = llrs[lane] < 0
        rivals[lane] = costs[lane] + max(llrs[lane], _F(0))
        costs[lane] += min(llrs[lane], _F(0))
        low, high, worst_rival = min(low, rivals[lane]), max(high, costs[lane]), max(worst_rival, rivals[lane])
    for lane in range(alive, paths):
        costs[lane] = rivals[lane] = high = _F(2) * worst_rival + _F(1)
    if low >= high:
        return
    for _ in range(_BISECTIONS):  # counting vectorises, and sorting does not
        bar, excess = _F(0.5) * (low + high), np.int32(0)
        for lane in range(paths):
            excess = np.int32(excess + np.int32(rivals[lane] < bar) - np.int32(costs[lane] > bar))
        if not excess:
            break
        low, high = (low, bar) if excess > 0 else (bar, high)
    bar, free = min(bar, _F(1.5) * worst_rival + _F(0.5)), 0
    for lane in range(alive):
        if rivals[lane] < bar:
            while free < paths and costs[free] <= bar:
                free += 1
            if free == paths:
                return
            costs[free], origin[free], chosen[free] = rivals[lane], lane, 1 - chosen[lane]


@inlined
def _combine(bits: Bits, start: int, n: int, origin: Ints, spare: Bits) -> None:
    for i in range(start, start + n):
        for lane in range(len(origin)):
            spare[lane] = bits[_U(i), origin[lane]]
        for lane in range(len(origin)):
            bits[_U(i), lane] = spare[lane] ^ bits[_U(i + n), lane]


@kernel
def _choose(channel: Reals, bits: Bits, inputs: Ints, syndromes: Ints, alive: int, information: Bits) -> bool:
    """`bits` holds the paths' codewords. The transform is its own inverse, and turns them into their inputs."""
    size, lanes = bits.shape
    costs, checks, flat = np.zeros(lanes, _F), np.zeros(lanes, np.int64), bits.reshape(-1)
    for i in range(size):
        for lane in range(lanes):
            costs[lane] += channel[i] * _F(bits[i, lane])
    half = lanes
    while half < len(flat):
        for start in range(0, len(flat), 2 * half):
            left, right = flat[start : start + half], flat[start + half : start + 2 * half]
            for i in range(half):
                left[i] ^= right[i]
        half *= 2
    for i in range(len(inputs)):
        for lane in range(lanes):
            checks[lane] ^= syndromes[i] * bits[_U(inputs[i]), lane]
    best = 0
    for lane in range(1, alive):
        if (checks[lane] != 0, costs[lane]) < (checks[best] != 0, costs[best]):
            best = lane
    for i in range(len(inputs)):
        information[i] = bits[inputs[i], best]
    return bool(checks[best] == 0)
