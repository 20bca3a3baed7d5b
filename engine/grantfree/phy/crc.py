"""Cyclic redundancy checks, most significant bit first, with a zero start and no reflection."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from grantfree.base.arrays import Bits, Ints, Mask, Reals


@dataclass(frozen=True)
class Crc:
    """`polynomial` leaves out its leading term, as in the usual catalogues."""

    width: int
    polynomial: int

    def checksum(self, payload: Bits) -> Bits:
        """[..., bits] → [..., width]."""
        sums = payload.astype(np.float32) @ _remainders(self, payload.shape[-1])
        return (sums.astype(np.int32) & 1).astype(np.uint8)

    def attach(self, payload: Bits) -> Bits:
        return np.concatenate([payload, self.checksum(payload)], axis=-1)

    def passes(self, words: Bits) -> Mask:
        """Whether each word, a payload with its checksum attached, is consistent."""
        return np.logical_not(self.checksum(words).any(axis=-1))

    def syndromes(self, length: int) -> Ints:
        """One number for each bit of a word. It passes if those of its ones cancel under exclusive or."""
        return _remainders(self, length).astype(np.int64) @ (1 << np.arange(self.width))


@lru_cache(maxsize=32)
def _remainders(crc: Crc, length: int) -> Reals:
    """The checksum of each single bit, [length, width]. A CRC is linear, so these add."""
    remainders = np.empty(length, np.int64)
    register = crc.polynomial
    for position in reversed(range(length)):
        remainders[position] = register
        register <<= 1
        if register >> crc.width:
            register ^= 1 << crc.width | crc.polynomial
    return (remainders[:, None] >> np.arange(crc.width)[::-1] & 1).astype(np.float32)


# The polynomials of 3GPP TS 36.212 and 38.212.
CRCS = {
    "crc6": Crc(6, 0x21),
    "crc8": Crc(8, 0x9B),
    "crc11": Crc(11, 0x621),
    "crc16": Crc(16, 0x1021),
    "crc24a": Crc(24, 0x864CFB),
    "crc24b": Crc(24, 0x800063),
    "crc24c": Crc(24, 0xB2B117),
}
