"""The encoder that all users share (Section III), which the base station knows too."""

from dataclasses import dataclass

import numpy as np

from grantfree.base.arrays import Bits, Complexes, Ints, Mask, Reals
from grantfree.base.jit import kernel
from grantfree.phy import ldpc
from grantfree.phy.constellation import CONSTELLATIONS, Constellation
from grantfree.phy.crc import Crc
from grantfree.phy.polar import PolarCode
from grantfree.systems.unsourced.codebooks import Codebook, common_codebook

_U = np.uint64


@dataclass(frozen=True)
class Scheme:
    preamble_bits: int
    """The bits of a message that choose its preamble."""
    slide_bits: int
    """How far the window of those bits moves for a retransmission."""
    pilot_length: int
    """The channel uses of a preamble."""
    data_length: int
    """The channel uses of the data."""
    code: ldpc.LdpcCode | PolarCode
    """That of the other bits."""
    modulation: str
    """The name of their constellation."""
    symbol_power: float
    """The mean received power of a data symbol that is not zero, over the noise's."""
    even_power: float
    """P of eq. (5): that of a scheme which fills every channel use."""
    pilots: str = "fixed"
    """The kind of preambles."""
    pilot_power: float = 1.0
    """Of a preamble's symbol, over a data symbol's."""
    crc: Crc | None = None
    """The check that is attached to a message, if any."""
    physical: bool = False
    """Whether Eb/N0 is all that a user may spend on a bit, retransmissions included."""

    @property
    def codebook(self) -> Codebook:
        """Aᵀ, [preambles, pilot_length]."""
        return common_codebook(2**self.preamble_bits, self.pilot_length, self.pilots, self.pilot_power)

    @property
    def pilot_energy(self) -> float:
        """Of a preamble, in data symbols."""
        return self.pilot_length * self.pilot_power

    @property
    def backoff(self) -> float:
        """The factor on a user's power each time that it is called back.

        With a fixed energy, what was left for its data must now pay for another preamble too.
        """
        return self.symbol_count / (self.pilot_energy + self.symbol_count) if self.physical else 1.0

    def slot_powers(self, slots: int) -> Reals:
        """Those of the tree-coded scheme, whose first slot is its preamble. Their mean is P."""
        shares = np.r_[self.pilot_power, np.ones(slots - 1)]
        return self.even_power * (shares / shares.mean())

    @property
    def ldpc_code(self) -> ldpc.LdpcCode:
        """For the receivers that refuse a polar code."""
        assert isinstance(self.code, ldpc.LdpcCode)
        return self.code

    @property
    def constellation(self) -> Constellation:
        return CONSTELLATIONS[self.modulation]

    @property
    def data_bits(self) -> int:
        return self.code.dimension - (self.crc.width if self.crc else 0)

    @property
    def message_bits(self) -> int:
        return self.preamble_bits + self.data_bits

    @property
    def frame_length(self) -> int:
        return self.pilot_length + self.data_length

    @property
    def symbol_count(self) -> int:
        """The data symbols of one user that are not zero."""
        return self.code.length // self.constellation.bits_per_symbol

    @property
    def slides(self) -> int:
        """How often the window can slide before it leaves the message."""
        return self.data_bits // self.slide_bits

    def preambles(self, messages: Bits, slides: int = 0) -> Ints:
        """The number that each message shows through the window."""
        start = slides * self.slide_bits
        return to_numbers(messages[:, start : start + self.preamble_bits])

    def successors(self, preambles: Ints) -> Ints:
        """What each preamble can become when the window slides once, [preambles, 2^B0]."""
        return (preambles[:, None] << self.slide_bits | np.arange(2**self.slide_bits)) % 2**self.preamble_bits

    def encode(self, messages: Bits) -> Bits:
        data = messages[:, self.preamble_bits :]
        return self.code.encode(self.crc.attach(data) if self.crc else data)

    def passes_crc(self, words: Bits) -> Mask:
        return (
            self.crc.passes(words[:, self.ldpc_code.information_positions]) if self.crc else np.ones(len(words), bool)
        )

    def messages(self, preambles: Ints, words: Bits) -> Bits:
        """Put first preambles and codewords together again."""
        return np.hstack(
            [to_bits(preambles, self.preamble_bits), words[:, self.ldpc_code.information_positions[: self.data_bits]]]
        )

    def positions(self, preambles: Ints) -> Ints:
        """Zero padding and the interleaver in one: the channel use of each symbol, [users, symbol_count]."""
        return _shuffles(preambles.astype(np.int64), self.data_length, self.symbol_count)

    def lay_out(self, positions: Ints, symbols: Complexes) -> Complexes:
        """π(s̃) of eq. (10), [users, data_length]."""
        frames = np.zeros((len(symbols), self.data_length), np.complex64)
        frames[np.arange(len(symbols))[:, None], positions] = symbols
        return frames


def to_numbers(bits: Bits) -> Ints:
    """Each row as a number, most significant bit first."""
    return bits @ (1 << np.arange(bits.shape[1])[::-1])


def to_bits(numbers: Ints, width: int) -> Bits:
    return (numbers[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)


@kernel
def _shuffles(keys: Ints, length: int, count: int) -> Ints:
    """The first `count` places of a Fisher–Yates shuffle for each key, drawn from SplitMix64.

    A table of every preamble's interleaver would be most of the memory, and slow to rebuild under a slider.
    """
    shuffles = np.empty((len(keys), count), np.int32)
    for row in range(len(keys)):
        places, state = np.arange(length), _U(keys[row]) << _U(32)
        for i in range(count):
            state += _U(0x9E3779B97F4A7C15)
            mixed = (state ^ state >> _U(30)) * _U(0xBF58476D1CE4E5B9)
            mixed = (mixed ^ mixed >> _U(27)) * _U(0x94D049BB133111EB)
            other = i + np.int64((mixed >> _U(32)) * _U(length - i) >> _U(32))
            shuffles[row, i], places[other] = places[other], places[i]
    return shuffles
