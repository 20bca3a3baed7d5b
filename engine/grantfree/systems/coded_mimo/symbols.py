"""What a receiver that cancels believes of everyone's data symbols."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.inference.denoisers import symbol_posterior
from grantfree.phy.signals import power
from grantfree.stages import SoftSymbols
from grantfree.systems.coded_mimo.block import Observation
from grantfree.systems.coded_mimo.packets import PacketFormat, Packets

_DAMPING = 0.7
_OWN_EVIDENCE = 0.4  # the weight of a symbol's own observation in what is fed back: all of it confirms its errors


@dataclass(frozen=True)
class Symbols:
    format: PacketFormat
    mean: Complexes
    """[users, time]."""
    variance: Reals

    @classmethod
    def unknown(cls, block: Observation) -> Self:
        shape = block.users, len(block.received_data)
        return cls(block.format, np.zeros(shape, np.complex64), np.ones(shape, np.float32))

    def of(self, users: Mask) -> SoftSymbols:
        return SoftSymbols(self.mean[users], self.variance[users])

    def learn(self, users: Mask, seen: SoftSymbols, feedback: Reals) -> None:
        """From the equaliser's answer for these `users`, and the decoder's `feedback` on them."""
        mean, variance = symbol_posterior(self.format.constellation, seen.mean, seen.variance / _OWN_EVIDENCE, feedback)
        self.mean[users] += _DAMPING * (mean - self.mean[users])
        self.variance[users] += _DAMPING * (variance - self.variance[users])

    def fix(self, passed: Mask, packets: Packets) -> None:
        """A packet that has passed is known exactly."""
        self.mean[passed] = self.format.constellation.modulate(self.format.encode(packets.payloads[passed]))
        self.variance[passed] = 0

    def forget(self, users: Mask) -> None:
        self.mean[users], self.variance[users] = 0, 1


def with_pilots(pilots: Complexes, data: SoftSymbols) -> SoftSymbols:
    return SoftSymbols(np.hstack([pilots, data.mean]), np.hstack([np.zeros(pilots.shape, np.float32), data.variance]))


def no_surer_than_they_look(seen: SoftSymbols, rows: Mask) -> SoftSymbols:
    """These `rows`, with a variance that is at least their power beyond 1."""
    mean = seen.mean[rows]
    return SoftSymbols(mean, np.maximum(seen.variance[rows], power(mean).mean(axis=1, keepdims=True) - 1))
