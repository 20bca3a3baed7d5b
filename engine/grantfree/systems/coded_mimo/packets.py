"""From payloads to symbols, and from LLRs back to payloads."""

from dataclasses import dataclass

import numpy as np

from grantfree.base.arrays import Bits, Mask, Reals
from grantfree.phy import ldpc
from grantfree.phy.constellation import CONSTELLATIONS, Constellation
from grantfree.phy.crc import Crc


@dataclass(frozen=True)
class Packets:
    """What the decoder has made of every user. Rows of users that it has not been given are zero."""

    payloads: Bits
    """[users, payload bits]."""
    accepted: Mask
    """Whose packet has passed its checks, [users]."""
    llrs: Reals
    """What the decoder was given, [users, coded bits]."""
    feedback: Reals
    """Its extrinsic LLRs, eq. (24), [users, coded bits]."""


@dataclass(frozen=True)
class PacketFormat:
    crc: Crc
    """The check that is attached to a payload."""
    code: ldpc.LdpcCode
    """The LDPC code of a payload with its CRC."""
    constellation: Constellation
    """It has `points`, `modulate(bits)` and `demodulate(symbols, variance)`."""
    decoder_iterations: int
    """The most that the decoder may use."""

    @property
    def payload_length(self) -> int:
        return self.code.dimension - self.crc.width

    @property
    def modulation(self) -> str:
        return next(name for name, each in CONSTELLATIONS.items() if len(each.points) == len(self.constellation.points))

    def encode(self, payloads: Bits) -> Bits:
        return self.code.encode(self.crc.attach(payloads))

    def none_decoded(self, users: int) -> Packets:
        llrs, feedback = np.zeros((2, users, self.code.length), np.float32)
        return Packets(np.zeros((users, self.payload_length), np.uint8), np.zeros(users, bool), llrs, feedback)

    def decode(
        self,
        llrs: Reals,
        users: Mask,
        earlier: Packets | None = None,
        *,
        require_codeword: bool = True,
        saturate: bool = True,
    ) -> Packets:
        """Decode `llrs`, one row for each of `users`. The other users keep their `earlier` results.

        The two flags are repairs. CRC-8 alone would pass one wrong word in 256, so a packet must be a codeword too.
        And the decoder stops at a codeword, whose feedback would have saturated had it gone on.
        """
        packets = (
            Packets(*(each.copy() for each in vars(earlier).values())) if earlier else self.none_decoded(len(users))
        )
        decoded = ldpc.decode(self.code, llrs, self.decoder_iterations)
        information = decoded.bits.take(self.code.information_positions, axis=1)
        packets.payloads[users] = information[:, : self.payload_length]
        packets.accepted[users] = self.crc.passes(information) & (decoded.valid | (not require_codeword))
        packets.llrs[users], packets.feedback[users] = llrs, decoded.feedback if saturate else decoded.extrinsic
        return packets
