"""The baseline's outer code, which lets the fragments of a message be stitched together again.

After Amalladinne, Chamberland and Narayanan, "A Coded Compressed Sensing Scheme for Unsourced Multiple Access".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from grantfree.base.arrays import Bits, Complexes, Ints
from grantfree.model import Streams
from grantfree.phy.signals import random_bits
from grantfree.systems.unsourced.codebooks import FourierCodebook, common_codebook
from grantfree.systems.unsourced.scheme import Scheme, to_bits, to_numbers


@dataclass(frozen=True)
class TreeCode:
    """Each slot carries a fragment: some message bits, and then random parity checks on all earlier ones."""

    width: int
    """J, the bits of a fragment."""
    message_bits: int
    """B, the length of a message."""
    slots: int
    """The fragments of a message."""
    slot_length: int
    """The channel uses of one slot."""
    pilots: str = "fixed"
    """The kind of codebook."""

    @property
    def codebook(self) -> Complexes:
        codebook = common_codebook(2**self.width, self.slot_length, self.pilots, 1.0)
        return codebook[np.arange(len(codebook))] if isinstance(codebook, FourierCodebook) else codebook

    @cached_property
    def shares(self) -> tuple[int, ...]:
        """The message bits in each slot. This rule gives every row of Table II."""
        rest = self.message_bits - self.width
        most = -(-rest // (self.slots - 2))
        full, odd = divmod(rest, most)
        shares = [self.width, *[odd] * bool(odd), *[most] * full]
        return (*shares, *[0] * (self.slots - len(shares)))

    @cached_property
    def _effects(self) -> Ints:
        """The fragments of each message that has a single 1, [message_bits, slots]. The code is linear."""
        effects = np.zeros((self.message_bits, self.slots), np.int32)
        random, start = Streams(0, 0)("parity"), 0
        for slot, share in enumerate(self.shares):
            checks = self.width - share
            effects[:start, slot] = to_numbers(random_bits(random, start, checks))
            effects[start : start + share, slot] = 1 << checks + np.arange(share)[::-1]
            start += share
        return effects

    def encode(self, bits: Bits, start: int = 0) -> Ints:
        """The fragments, [messages, slots], of messages that have `bits` from `start` on, and zeros elsewhere."""
        effects = self._effects[start : start + bits.shape[1]]
        return np.bitwise_xor.reduce(bits[:, :, None] * effects, axis=1)

    def stitch(self, lists: Sequence[Ints], most_paths: int) -> Bits:
        """Every message whose fragments are all in their slots' lists.

        Past `most_paths` the search drops its last paths, so each list should have its surest fragments first.
        """
        ahead = np.zeros((1, self.slots), np.int32)  # for each path, its checks in this slot and the later ones
        steps, start = [], 0
        for slot, (fragments, share) in enumerate(zip(lists, self.shares, strict=True)):
            checks = self.width - share
            bits = to_bits(fragments >> checks, share)
            paths, chosen = _equal_pairs(ahead[:, 0], fragments % 2**checks, most_paths)
            ahead = ahead[paths, 1:] ^ self.encode(bits, start)[chosen, slot + 1 :]
            steps.append((paths, chosen, bits))
            start += share
        survivors: Ints = np.arange(len(ahead))
        pieces = []
        for paths, chosen, bits in reversed(steps):
            pieces.append(bits[chosen[survivors]])
            survivors = paths[survivors]
        return np.hstack(pieces[::-1])


def _equal_pairs(left: Ints, right: Ints, most: int) -> tuple[Ints, Ints]:
    """The first `most` pairs (i, j) with left[i] = right[j]."""
    order = np.argsort(right, kind="stable")
    first, last = (np.searchsorted(right[order], left, side) for side in ("left", "right"))
    ends = np.minimum(np.cumsum(last - first), most)
    counts = np.diff(ends, prepend=0)
    rows = np.repeat(np.arange(len(left)), counts)
    return rows, order[np.arange(len(rows)) + (first - ends + counts)[rows]]


def tree_code_for(scheme: Scheme) -> TreeCode:
    """The tree code that fits the scheme's frame. Its slots are as long as a preamble, or a little longer.

    A frame too short for that has shorter slots, since a quarter of each fragment must be left for checks.
    """
    fewest = 2 + -(-scheme.data_bits // (3 * scheme.preamble_bits // 4))
    slots = max(scheme.frame_length // scheme.pilot_length, fewest)
    return _shared(scheme.preamble_bits, scheme.message_bits, slots, scheme.frame_length // slots, scheme.pilots)


_shared = lru_cache(maxsize=8)(TreeCode)
