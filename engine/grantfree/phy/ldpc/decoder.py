"""The sum-product decoder, with soft output.

It works on likelihood ratios and on tanh(L/2), where the exact update rules need no `exp` or `log`, and it
decodes one word in each vector lane. A lane takes the next word as soon as its own is done.
"""

from dataclasses import dataclass

import numpy as np

from grantfree.base.arrays import Bits, Ints, Mask, Reals
from grantfree.base.jit import inlined, kernel
from grantfree.base.lanes import WIDTH, clip, load, minimum, signed_like, spread, store
from grantfree.phy.ldpc.code import LdpcCode

LLR_LIMIT = 30.0
_SUREST_MESSAGE = 1 - 2.0**-23  # the float32 below 1, an LLR of 16.6
_SUREST_RATIO = 1e32


@dataclass(frozen=True)
class Decoded:
    posterior: Reals
    """LLRs, [words, length]."""
    extrinsic: Reals
    """What the checks added to the input, [words, length]."""
    valid: Mask
    """Whether the hard decision is a codeword, [words]. A word without any evidence is never valid."""

    @property
    def bits(self) -> Bits:
        return (self.posterior < 0).view(np.uint8)

    @property
    def feedback(self) -> Reals:
        """The extrinsic LLRs, as if no word had stopped early: those of a codeword would have saturated."""
        return np.where(self.valid[:, None], np.copysign(np.float32(LLR_LIMIT), self.posterior), self.extrinsic)


def decode(code: LdpcCode, llrs: Reals, iterations: int, *, layered: bool = True) -> Decoded:
    """Decode [words, length] LLRs. Each word stops at the first iteration that satisfies every check.

    `layered` updates the bits after each check; otherwise all checks see the same beliefs (flooding).
    """
    if llrs.ndim != 2 or llrs.shape[1] != code.length:
        raise ValueError(f"Expected LLRs of shape [words, {code.length}], not {list(llrs.shape)}")
    channel = np.minimum(np.maximum(llrs, -LLR_LIMIT), LLR_LIMIT).astype(np.float32, copy=False)
    if np.isnan(np.vdot(channel, channel)):
        raise FloatingPointError("The decoder was given LLRs that are not numbers")
    ratios = np.ones((len(llrs), code.variables), np.float32)  # nothing is known of a punctured bit
    np.exp(channel, out=ratios[:, : code.length])
    valid = np.zeros(len(llrs), np.bool_)
    _decode_all(ratios, valid, code.check_starts, code.edge_variables, iterations, layered)
    posterior = np.log(ratios[:, : code.length])
    return Decoded(posterior, posterior - channel, valid & channel.any(axis=1))


@kernel
def _decode_all(ratios: Reals, valid: Mask, starts: Ints, variables: Ints, limit: int, layered: bool) -> None:
    words, length = ratios.shape
    beliefs = np.ones((length, WIDTH), np.float32)
    seen = beliefs if layered else np.ones((length, WIDTH), np.float32)
    messages = np.zeros((len(variables), WIDTH), np.float32)
    scratch = np.zeros((2 * length, WIDTH), np.float32)
    worst_check = np.zeros((1, WIDTH), np.float32)
    word_in = np.full(WIDTH, -1)
    age = np.zeros(WIDTH, np.int64)
    started = finished = 0
    while finished < words:
        for lane in range(WIDTH):
            if word_in[lane] < 0 and started < words:
                word_in[lane], age[lane] = started, 0
                for variable in range(length):
                    beliefs[variable, lane] = ratios[started, variable]
                for edge in range(len(variables)):
                    messages[edge, lane] = 0
                started += 1
        if not layered:
            for variable in range(length):
                store(seen, variable, load(beliefs, variable))
        _update_checks(seen, beliefs, messages, scratch, starts, variables)
        _find_worst_check(beliefs, starts, variables, worst_check)
        for lane in range(WIDTH):
            word = word_in[lane]
            age[lane] += 1
            if word >= 0 and (worst_check[0, lane] > 0 or age[lane] >= limit):
                valid[word] = worst_check[0, lane] > 0
                for variable in range(length):
                    ratios[word, variable] = beliefs[variable, lane]
                word_in[lane] = -1
                finished += 1


@inlined
def _update_checks(seen: Reals, beliefs: Reals, messages: Reals, scratch: Reals, starts: Ints, variables: Ints) -> None:
    """One pass. A message m = tanh(L/2) stands for the ratio (1 + m)/(1 − m)."""
    for check in range(len(starts) - 1):
        first, degree = starts[check], starts[check + 1] - starts[check]
        before = spread(1.0)
        for i in range(degree):
            old = load(messages, first + i)
            zero, one = load(seen, variables[first + i]) * (1 - old), 1 + old
            incoming = (zero - one) / (zero + one)
            store(scratch, 2 * i, incoming)
            store(scratch, 2 * i + 1, before)
            before = before * incoming
        after = spread(_SUREST_MESSAGE)
        for i in range(degree - 1, -1, -1):
            old, new = load(messages, first + i), load(scratch, 2 * i + 1) * after
            after = after * load(scratch, 2 * i)
            store(messages, first + i, new)
            change = (1 + new) * (1 - old) / ((1 - new) * (1 + old))
            belief = load(beliefs, variables[first + i]) * change
            store(beliefs, variables[first + i], clip(belief, 1 / _SUREST_RATIO, _SUREST_RATIO))


@inlined
def _find_worst_check(beliefs: Reals, starts: Ints, variables: Ints, out: Reals) -> None:
    """+1 in each lane whose hard decisions satisfy every check, and −1 in the others."""
    worst = spread(1.0)
    for check in range(len(starts) - 1):
        parity = spread(1.0)
        for edge in range(starts[check], starts[check + 1]):
            parity = signed_like(parity, load(beliefs, variables[edge]) - 1)
        worst = minimum(worst, parity)
    store(out, 0, worst)
