"""Terminated convolutional codes of rate 1/n, and their exact decoder.

The decoder is that of Bahl, Cocke, Jelinek and Raviv (BCJR). LLRs are positive for a 0.

>>> RECURSIVE_5_7.encode(np.array([[1, 1, 1]], np.uint8))
array([[1, 1, 1, 0, 1, 1, 0, 0, 0, 0]], dtype=uint8)
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grantfree.base.arrays import Bits, Reals
from grantfree.base.errors import InputError
from grantfree.base.jit import kernel

LLR_LIMIT = 30.0
"""LLRs into and out of the trellis are clipped to this, so that products of probabilities stay within float64."""
_TINY = 1e-300


@dataclass(frozen=True)
class DecodedTrellis:
    payload: Reals
    """The posterior LLRs of the information bits, [words, payload]."""
    extrinsic: Reals
    """What the rest of its word says about each coded bit, [words, length]."""


@dataclass(frozen=True)
class ConvolutionalCode:
    """Output j is the input times `forward[j]` over `feedback`. Each lists the coefficients of 1, D, D², …

    A word starts in state 0, and a tail of `memory` steps brings it back there.
    """

    forward: tuple[tuple[int, ...], ...]
    feedback: tuple[int, ...]

    def __post_init__(self) -> None:
        polynomials = (self.feedback, *self.forward)
        if not self.forward or any(len(taps) != len(self.feedback) or set(taps) - {0, 1} for taps in polynomials):
            raise InputError("A convolutional code needs forward and feedback taps of 0 or 1, all of one length.")
        if self.memory < 1 or not self.feedback[0]:
            raise InputError("A convolutional code's feedback needs at least two taps, of which the first is 1.")

    @property
    def memory(self) -> int:
        return len(self.feedback) - 1

    def length(self, payload_length: int) -> int:
        return (payload_length + self.memory) * len(self.forward)

    def payload_length(self, length: int) -> int:
        """The most information bits whose word fits in `length` coded bits."""
        return length // len(self.forward) - self.memory

    def encode(self, payloads: Bits) -> Bits:
        """[words, payload] → [words, length], with the outputs of each step together."""
        words = np.empty((len(payloads), self.length(payloads.shape[1])), np.uint8)
        _encode(self._branches, np.ascontiguousarray(payloads, np.uint8), words)
        return words

    def decode(self, llrs: Reals) -> DecodedTrellis:
        """`llrs` is [words, length]."""
        words, length = llrs.shape
        if length % len(self.forward) or self.payload_length(length) < 1:
            raise InputError(f"No word of this convolutional code has {length} bits.")
        inputs, outputs = np.empty((words, length // len(self.forward))), np.empty((words, length))
        _decode(self._branches, np.ascontiguousarray(llrs, np.float64), inputs, outputs)
        return DecodedTrellis(inputs[:, : -self.memory], outputs)

    @cached_property
    def _branches(self) -> Bits:
        """The input and then the outputs of each branch, [2 × states, 1 + n].

        A branch is numbered by the shift register's contents, newest bit lowest. So branch b leaves state
        b // 2 and enters state b % states.
        """
        registers = np.arange(2 << self.memory)[:, None] >> np.arange(self.memory + 1) & 1
        return (registers @ np.transpose([self.feedback, *self.forward]) % 2).astype(np.uint8)


RECURSIVE_5_7 = ConvolutionalCode(forward=((1, 1, 1), (1, 0, 1)), feedback=(1, 1, 1))
"""The recursive systematic code (1, 5/7), of rate ½ and four states."""


@kernel
def _encode(branches: Bits, payloads: Bits, words: Bits) -> None:
    last_state, width = len(branches) // 2 - 1, branches.shape[1] - 1
    for word in range(len(words)):
        state = 0
        for step in range(words.shape[1] // width):
            branch = 2 * state  # shifts a 0 into the register, as the tail does
            if step < payloads.shape[1]:
                branch += branches[branch, 0] ^ payloads[word, step]
            for j in range(width):
                words[word, step * width + j] = branches[branch, 1 + j]
            state = branch & last_state


@kernel
def _decode(branches: Bits, llrs: Reals, inputs: Reals, outputs: Reals) -> None:
    """Fill `inputs` with posterior LLRs, and `outputs` with extrinsic ones."""
    count, states, width, steps = len(branches), len(branches) // 2, branches.shape[1] - 1, inputs.shape[1]
    weights, mass, odds_of_one = np.empty((count, steps)), np.empty((2, steps)), np.empty(llrs.shape[1])
    before, after = np.zeros((states, steps + 1)), np.zeros((states, steps + 1))
    before[0, 0] = after[0, steps] = 1.0
    for word in range(len(inputs)):
        weights.fill(1.0)
        for bit in range(len(odds_of_one)):
            odds_of_one[bit] = np.exp(-min(max(llrs[word, bit], -LLR_LIMIT), LLR_LIMIT))
        for branch in range(count):
            for j in range(width):
                if branches[branch, 1 + j]:
                    for step in range(steps):
                        weights[branch, step] *= odds_of_one[step * width + j]
        # The two recursions share a loop, so that the processor overlaps them. Each step is scaled by the sum of
        # the step before, which saves a pass over the states.
        forward_scale = backward_scale = 1.0
        for step in range(steps):
            back = steps - 1 - step
            forward_sum = backward_sum = 0.0
            for state in range(states):
                entering, leaving = state + states, 2 * state
                ahead = before[state >> 1, step] * weights[state, step]
                ahead = (ahead + before[entering >> 1, step] * weights[entering, step]) * forward_scale
                behind = after[leaving & (states - 1), back + 1] * weights[leaving, back]
                behind += after[(leaving + 1) & (states - 1), back + 1] * weights[leaving + 1, back]
                before[state, step + 1], after[state, back] = ahead, behind * backward_scale
                forward_sum += ahead
                backward_sum += behind * backward_scale
            forward_scale, backward_scale = 1 / forward_sum, 1 / backward_sum
        for branch in range(count):
            for step in range(steps):
                weights[branch, step] *= before[branch >> 1, step] * after[branch & (states - 1), step + 1]
        for j in range(width + 1):
            mass.fill(0.0)
            for branch in range(count):
                bit = branches[branch, j]
                for step in range(steps):
                    mass[bit, step] += weights[branch, step]
            for step in range(steps):
                floor = (mass[0, step] + mass[1, step]) * 1e-100 + _TINY  # the tail leaves some bits no choice
                odds = (mass[0, step] + floor) / (mass[1, step] + floor)
                if j:
                    place = step * width + j - 1
                    outputs[word, place] = min(max(np.log(odds * odds_of_one[place]), -LLR_LIMIT), LLR_LIMIT)
                else:
                    inputs[word, step] = np.log(odds)
