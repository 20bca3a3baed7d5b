"""The link's parameters, its blocks, and how they are scored. A block is one word."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grantfree import model
from grantfree.base.arrays import Bits, Complexes, Ints, Reals
from grantfree.base.errors import InputError
from grantfree.formats.codes import read_code
from grantfree.model import Parameters, Score, Streams, choice, code_name, integer, number
from grantfree.model.metrics import BER, BLER, SER, share
from grantfree.phy import ldpc, polar
from grantfree.phy.constellation import CONSTELLATIONS, Constellation
from grantfree.phy.convolutional import RECURSIVE_5_7
from grantfree.phy.crc import CRCS
from grantfree.phy.ldpc.nr import nr_code
from grantfree.phy.signals import complex_normal, noise_variance, random_bits
from grantfree.systems.link.codecs import Codec, Convolutional, Ldpc, Polar, Uncoded
from grantfree.world import declarations


class Scenario(Parameters):
    ebn0_db = number(
        2,
        "Eb/N0",
        "Energy for each information bit, over the noise density.",
        unit="dB",
        bounds=(-20, 80),
        slider=(-2, 14),
        step=0.25,
        prominent=True,
    )
    modulation = declarations.modulation(list(CONSTELLATIONS), prominent=True)
    code = code_name(
        "ldpc",
        "Code",
        "At rate ½, ldpc is (3, 6)-regular and convolutional is the recursive (1, 5/7). The polar code and 5G NR's "
        "LDPC code have any rate. A file gives its own length.",
        built_in=("ldpc", "convolutional", "uncoded", "polar", "nr"),
        prominent=True,
    )
    data_length = integer(
        576,
        "Data symbols",
        "The length of a word of a built-in code.",
        bounds=(24, 8000),
        slider=(48, 1200),
        step=24,
        prominent=True,
    )
    decoder_iterations = declarations.decoder_iterations(100)
    schedule = choice(
        "layered",
        "Decoder schedule",
        "Layered LDPC decoding updates the bits after each check, flooding after all of them.",
        among=("layered", "flooding"),
    )
    code_rate = number(
        0.5,
        "Code rate",
        "Information bits over coded bits, for the polar and the 5G NR code. A CRC is not information.",
        bounds=(0.05, 0.9),
        slider=(0.2, 0.8),
        step=0.05,
    )
    crc = choice(
        "crc11", "CRC", "It picks one word from the decoder's list.", among=("none", *CRCS), when=("code", "polar")
    )
    list_size = integer(
        8,
        "List size",
        "The paths that the decoder follows. 1 is successive cancellation.",
        bounds=(1, 256),
        slider=(1, 64),
        when=("code", "polar"),
    )

    def check(self) -> None:
        if self.code == "polar" and self._polar_inputs > self.word_length:
            raise InputError(
                f"code_rate {self.code_rate:g} and {self.crc} need {self._polar_inputs} bits, and data_length "
                f"{self.data_length} in {self.modulation} carries only {self.word_length}."
            )
        if self.code == "nr":
            nr_code(self.word_length, self._payload_length)
        if self.code == "ldpc" and self.word_length > ldpc.LONGEST_REGULAR_CODE:
            raise InputError(
                f"data_length {self.data_length} in {self.modulation} needs a code of {self.word_length} bits, "
                f"and the limit is {ldpc.LONGEST_REGULAR_CODE}."
            )
        if self.code not in self.specs()["code"].choices:
            read_code(self.code)

    @property
    def constellation(self) -> Constellation:
        return CONSTELLATIONS[self.modulation]

    @property
    def word_length(self) -> int:
        """Of a built-in code, in bits."""
        return self.data_length * self.constellation.bits_per_symbol

    @property
    def _payload_length(self) -> int:
        return max(round(self.code_rate * self.word_length), 4)

    @property
    def _polar_inputs(self) -> int:
        return self._payload_length + (CRCS[self.crc].width if self.crc in CRCS else 0)

    @cached_property
    def codec(self) -> Codec:
        length = self.word_length
        if self.code == "uncoded":
            return Uncoded(length)
        if self.code == "convolutional":
            return Convolutional(RECURSIVE_5_7, RECURSIVE_5_7.payload_length(length))
        if self.code == "polar":
            return Polar(polar.polar_code(length, self._polar_inputs), CRCS.get(self.crc), self.list_size)
        if self.code == "nr":
            code = nr_code(length, self._payload_length)
        else:
            code = ldpc.regular_code(length, length // 2) if self.code == "ldpc" else read_code(self.code)
        return Ldpc(code, self.decoder_iterations, self.schedule == "layered")

    @property
    def noise_variance(self) -> float:
        rate = self.codec.dimension / self.codec.length
        return noise_variance(self.ebn0_db, rate * self.constellation.bits_per_symbol)


@dataclass(frozen=True)
class Observation:
    received: Complexes
    """[symbols]."""
    noise_variance: float
    """N0, for symbols of unit energy."""
    constellation: Constellation
    """It has `points`, `modulate(bits)` and `demodulate(symbols, variance)`."""
    codec: Codec
    """The code, with its encoder and decoder."""


@dataclass(frozen=True, kw_only=True)
class Truth(model.Truth):
    payload: Bits
    word: Bits
    symbols: Ints


@dataclass(frozen=True, kw_only=True)
class Estimate(model.Estimate):
    symbols: Ints
    """The places of the nearest points, before decoding, [symbols]."""
    channel_llrs: Reals
    """What the decoder is given, [coded bits]."""
    payload_llrs: Reals
    """What it makes of the information bits, [payload bits]."""


def draw(scenario: Scenario, streams: Streams) -> tuple[Observation, Truth]:
    codec, constellation, variance = scenario.codec, scenario.constellation, scenario.noise_variance
    payload = random_bits(streams("payload"), codec.dimension)
    word = codec.encode(payload)
    filler = np.zeros(-len(word) % constellation.bits_per_symbol, np.uint8)  # completes the last symbol
    symbols = constellation.indices(np.concatenate([word, filler]))
    received = constellation.points[symbols] + variance**0.5 * complex_normal(streams("noise"), len(symbols))
    return Observation(received, variance, constellation, codec), Truth(payload=payload, word=word, symbols=symbols)


def score(truth: Truth, estimate: Estimate) -> Score:
    wrong = (estimate.payload_llrs < 0) != truth.payload
    return {BLER.name: (wrong.any(), 1), BER.name: share(wrong), SER.name: share(estimate.symbols != truth.symbols)}


def give_up(block: Observation) -> Estimate:
    return Estimate(
        symbols=np.full(len(block.received), -1),
        channel_llrs=np.zeros(block.codec.length),
        payload_llrs=np.zeros(block.codec.dimension),
    )
