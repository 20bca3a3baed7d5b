"""Lines 4 to 10 of Algorithm 3: the multi-user detector and every user's LDPC checks, as one factor graph.

The antennas run along vector lanes, padded with antennas whose channels are zero. A QPSK symbol is two BPSK
symbols, the second sent over i·h. Positive LLRs mean bit 0, which is sent as +1.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from grantfree.base.arrays import Bits, Complexes, Ints, Mask, Reals
from grantfree.base.jit import inlined, inner, kernel
from grantfree.base.lanes import WIDTH, clip, fast_log, fast_tanh, load, maximum, multiply_add, spread, store
from grantfree.systems.unsourced.candidates import Candidates
from grantfree.systems.unsourced.scheme import Scheme

_F = np.float32
_SUREST_PRODUCT = 1 - 2.0**-23


class MultiUserDecoder:
    """The messages that last from one iteration to the next, one row for each candidate."""

    def __init__(self, scheme: Scheme, candidates: Candidates, *, printed: bool = False) -> None:
        """`printed` takes eqs. (41) and (44) as they stand: half the LLR for BPSK, and no channel errors."""
        self._scheme, self._printed = scheme, printed
        groups = -(-candidates.channels.shape[1] // WIDTH)
        self._means = np.zeros((len(candidates), scheme.code.length * groups, WIDTH), _F)  # 2P − 1, eq. (45)
        self._replies = np.zeros((len(candidates), len(scheme.ldpc_code.edge_variables)), _F)  # R, eq. (40)
        self._votes = np.zeros((len(candidates), scheme.ldpc_code.variables), _F)  # ΣR, of punctured bits too
        halved = printed and scheme.constellation.bits_per_symbol == 1
        self._scale = _F(2 if halved else 4)

    def follow(self, kept: Mask, added: int) -> None:
        """The list has changed: those `kept` go on where they were, and `added` new ones come after them."""
        self._means, self._replies, self._votes = (
            np.concatenate([each[kept], np.zeros((added, *each.shape[1:]), _F)])
            for each in (self._means, self._replies, self._votes)
        )

    def run(self, data: Complexes, candidates: Candidates, present: Mask, stops: tuple[int, ...]) -> list[Candidates]:
        """Iterate on the candidates that are `present` in `data`, until all are decoded.

        Returns them as they stand after each count of iterations in `stops`. A codeword, once found, is kept.
        """
        code, rows = self._scheme.ldpc_code, np.flatnonzero(present)
        signal, channels, totals = self._lay_out(data, candidates)
        states = []
        for done, stop in pairwise((0, *stops)):
            decoded, words = candidates.decoded.copy(), candidates.words.copy()
            llrs, extrinsic = candidates.llrs.copy(), candidates.extrinsic.copy()
            _iterate(
                signal, totals, channels, candidates.positions, rows, self._scale,
                self._means, self._replies, self._votes, code.check_starts, code.edge_variables,
                stop - done, llrs, extrinsic, decoded, words,
            )  # fmt: skip
            if self._scheme.crc:
                decoded &= self._scheme.passes_crc(words)
            candidates = replace(candidates, decoded=decoded, words=words, llrs=llrs, extrinsic=extrinsic)
            states.append(candidates)
            if decoded[rows].all():
                break
        return states

    def detect(self, data: Complexes, candidates: Candidates, priors: Reals, iterations: int) -> Reals:
        """The detector alone, given fixed LLRs in the decoder's place. Returns its extrinsic LLRs."""
        signal, channels, totals = self._lay_out(data, candidates)
        rows, llrs, priors = np.arange(len(candidates)), np.zeros(priors.shape, _F), priors.astype(_F)
        self._means[:] = 0
        for _ in range(iterations):
            for row in rows:
                _believe(self._means[row], llrs[row] + priors[row], self._scheme.code.length)
            _detect(signal, totals, channels, candidates.positions, rows, self._means, self._scale, llrs)
        return llrs

    def _lay_out(self, data: Complexes, candidates: Candidates) -> tuple[Reals, Reals, Reals]:
        """The signal with its noise, each bit's channel with its power, and room for the totals."""
        noise = np.ones(len(data))
        if not self._printed:
            errors = np.repeat(candidates.errors, self._scheme.symbol_count)
            noise += np.bincount(candidates.positions.ravel(), errors, len(data))
        signal = _in_lanes(data, noise[:, None]).reshape(-1, WIDTH)
        axes = np.array([1] if self._scheme.constellation.bits_per_symbol == 1 else [0.5**0.5, 0.5**0.5 * 1j])
        by_bit = candidates.channels[:, None, :] * axes.astype(np.complex64)[:, None]
        return signal, _in_lanes(by_bit, np.abs(by_bit) ** 2), np.empty_like(signal)


def _in_lanes(values: Complexes, third: Reals) -> Reals:
    """[..., antennas] → [..., 3 × groups, WIDTH]: all real parts, all imaginary parts, and all of `third`."""
    *outer, antennas = values.shape
    groups = -(-antennas // WIDTH)
    planes = np.zeros((*outer, 3, groups * WIDTH), _F)
    planes[..., 0, :antennas], planes[..., 1, :antennas], planes[..., 2, :antennas] = values.real, values.imag, third
    return planes.reshape(*outer, 3 * groups, WIDTH)


@kernel
def _iterate(
    signal: Reals, totals: Reals, channels: Reals, positions: Ints, rows: Ints, scale: np.float32,
    means: Reals, replies: Reals, votes: Reals, starts: Ints, variables: Ints, iterations: int,
    llrs: Reals, extrinsic: Reals, decoded: Mask, words: Bits,
) -> None:  # fmt: skip
    beliefs, asked, products = np.empty(votes.shape[1], _F), np.empty(len(variables), _F), np.empty(len(variables), _F)
    for _ in range(iterations):
        _detect(signal, totals, channels, positions, rows, means, scale, llrs)
        pending = 0
        for row in rows:
            _add(llrs[row], votes[row], beliefs)
            _check(beliefs, votes[row], replies[row], starts, variables, asked, products)
            _add(llrs[row], votes[row], beliefs)  # eq. (49)
            _believe(means[row], beliefs, llrs.shape[1])
            if not decoded[row] and _is_codeword(beliefs, starts, variables):
                decoded[row] = True
                for bit in range(words.shape[1]):
                    words[row, bit] = beliefs[bit] < 0
            pending += not decoded[row]
        if not pending:
            break
    for row in rows:
        for bit in range(extrinsic.shape[1]):
            extrinsic[row, bit] = votes[row, bit]


@inlined
def _add(llrs: Reals, votes: Reals, beliefs: Reals) -> None:
    for variable in range(len(votes)):
        beliefs[variable] = votes[variable]
    for bit in range(len(llrs)):
        beliefs[bit] += llrs[bit]


@kernel
def _detect(
    signal: Reals, totals: Reals, channels: Reals, positions: Ints, rows: Ints, all_means: Reals,
    scale: np.float32, llrs: Reals,
) -> None:  # fmt: skip
    """Eqs. (41) to (44), or (50). Each mean in `all_means` is replaced by the Λ that answers it."""
    bits, groups, symbols = channels.shape[1], channels.shape[2] // 3, positions.shape[1]
    if len(rows) * symbols * 3 * groups > len(signal):
        for i in range(len(signal)):
            store(totals, i, load(signal, i))
    else:  # most channel uses are empty
        for row in rows:
            for symbol in range(symbols):
                first = positions[row, symbol] * 3 * groups
                for i in range(first, first + 3 * groups):
                    store(totals, i, load(signal, i))
    for row in rows:
        means = all_means[row]
        for bit in range(bits):
            h = channels[row, bit]
            for g in range(groups):
                real, imaginary, strength = load(h, g), load(h, groups + g), load(h, 2 * groups + g)
                for symbol in range(symbols):
                    at, mean = positions[row, symbol] * 3 * groups + g, load(means, (symbol * bits + bit) * groups + g)
                    store(totals, at, load(totals, at) - real * mean)
                    store(totals, at + groups, load(totals, at + groups) - imaginary * mean)
                    store(totals, at + 2 * groups, load(totals, at + 2 * groups) + strength * (1 - mean * mean))
    sums = np.empty((symbols * bits, WIDTH), _F)
    for row in rows:
        means, h = all_means[row], channels[row, 0]
        sums[:] = 0
        for g in range(groups):
            real, imaginary, strength = load(h, g), load(h, groups + g), load(h, 2 * groups + g)
            for symbol in range(symbols):
                at, bit = positions[row, symbol] * 3 * groups + g, symbol * bits
                left, right, mean = load(totals, at), load(totals, at + groups), load(means, bit * groups + g)
                others = load(totals, at + 2 * groups) - strength * (1 - mean * mean)
                if bits == 2:
                    second = load(means, (bit + 1) * groups + g)
                    weight = scale / maximum(others - strength * (1 - second * second), 1)
                    llr = weight * (real * right - imaginary * left + strength * second)
                    store(means, (bit + 1) * groups + g, llr)
                    store(sums, bit + 1, load(sums, bit + 1) + llr)
                else:
                    weight = scale / maximum(others, 1)
                llr = weight * (real * left + imaginary * right + strength * mean)
                store(means, bit * groups + g, llr)
                store(sums, bit, load(sums, bit) + llr)
        for bit in range(len(sums)):
            total = _F(0)
            for lane in range(WIDTH):
                total += sums[bit, lane]
            llrs[row, bit] = total


@kernel
def _believe(means: Reals, beliefs: Reals, length: int) -> None:
    """Eqs. (45) and (47): replace each antenna's Λ by the symbol's mean, given all but that antenna."""
    groups = len(means) // length
    for bit in range(length):
        belief = spread(beliefs[bit])
        for i in range(bit * groups, (bit + 1) * groups):
            store(means, i, _half_tanh(belief - load(means, i)))


@inlined
def _half_tanh(llr: Any) -> Any:
    """tanh(llr/2) to 1e-6 on lanes: a Padé approximant of tanh(llr/4), and the double-angle formula."""
    x = clip(llr, -18, 18) * 0.25
    square = x * x
    top = x * multiply_add(square, multiply_add(square, 378 + square, 17325), 135135)
    bottom = multiply_add(square, multiply_add(square, multiply_add(square, 28, 3150), 62370), 135135)
    return 2 * top * bottom / multiply_add(top, top, bottom * bottom)


@inner
def _check(
    beliefs: Reals, votes: Reals, replies: Reals, starts: Ints, variables: Ints, asked: Reals, products: Reals
) -> None:
    """Eqs. (39) and (40) for one user, with every check at once."""
    edges = len(variables)
    for edge in range(edges):
        asked[edge] = beliefs[np.uint32(variables[edge])]
    for edge in range(edges):
        asked[edge] = fast_tanh(_F(0.5) * (asked[edge] - replies[edge]))
    for check in range(len(starts) - 1):
        first, degree = np.uint64(starts[check]), np.uint64(starts[check + 1] - starts[check])
        before, after = _F(1), _F(_SUREST_PRODUCT)
        for i in range(degree):
            products[first + i] = before
            before *= asked[first + i]
        for i in range(degree):
            back = first + degree - i - np.uint64(1)
            products[back] *= after
            after *= asked[back]
    for edge in range(edges):
        replies[edge] = fast_log((_F(1) + products[edge]) / (_F(1) - products[edge]))
    votes[:] = 0
    for edge in range(edges):
        votes[np.uint32(variables[edge])] += replies[edge]


@inner
def _is_codeword(beliefs: Reals, starts: Ints, variables: Ints) -> bool:
    """A channel of zero gives LLRs of zero, which must not pass for the word of zeros."""
    for check in range(len(starts) - 1):
        odd = False
        for edge in range(starts[check], starts[check + 1]):
            odd ^= beliefs[variables[edge]] < 0
        if odd:
            return False
    return bool(beliefs.any())
