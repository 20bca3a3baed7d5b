"""The codes that the link can use, behind one interface."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from grantfree.base.arrays import Bits, Reals
from grantfree.phy import ldpc, polar
from grantfree.phy.convolutional import ConvolutionalCode
from grantfree.phy.crc import Crc

_HARD_LLR = np.float32(30)


class Codec(Protocol):
    @property
    def dimension(self) -> int: ...

    @property
    def length(self) -> int: ...

    def encode(self, payload: Bits) -> Bits:
        """[dimension] → [length]."""

    def decode(self, llrs: Reals) -> Reals:
        """The coded bits' LLRs → the information bits' LLRs."""


@dataclass(frozen=True)
class Uncoded:
    length: int

    @property
    def dimension(self) -> int:
        return self.length

    def encode(self, payload: Bits) -> Bits:
        return payload

    def decode(self, llrs: Reals) -> Reals:
        return llrs


@dataclass(frozen=True)
class Ldpc:
    code: ldpc.LdpcCode
    iterations: int
    layered: bool

    @property
    def dimension(self) -> int:
        return self.code.dimension

    @property
    def length(self) -> int:
        return self.code.length

    def encode(self, payload: Bits) -> Bits:
        return self.code.encode(payload[None])[0]

    def decode(self, llrs: Reals) -> Reals:
        decoded = ldpc.decode(self.code, llrs[None], self.iterations, layered=self.layered)
        return decoded.posterior[0, self.code.information_positions]


@dataclass(frozen=True)
class Polar:
    code: polar.PolarCode
    crc: Crc | None
    list_size: int

    @property
    def dimension(self) -> int:
        return self.code.dimension - (self.crc.width if self.crc else 0)

    @property
    def length(self) -> int:
        return self.code.length

    def encode(self, payload: Bits) -> Bits:
        return self.code.encode((self.crc.attach(payload) if self.crc else payload)[None])[0]

    def decode(self, llrs: Reals) -> Reals:
        """A list decoder gives one word, and no reliabilities."""
        information, _ = polar.list_decode(self.code, llrs[None], self.list_size, self.crc)
        return np.where(information[0, : self.dimension], -_HARD_LLR, _HARD_LLR)


@dataclass(frozen=True)
class Convolutional:
    code: ConvolutionalCode
    dimension: int

    @property
    def length(self) -> int:
        return self.code.length(self.dimension)

    def encode(self, payload: Bits) -> Bits:
        return self.code.encode(payload[None])[0]

    def decode(self, llrs: Reals) -> Reals:
        return self.code.decode(llrs[None]).payload[0]
