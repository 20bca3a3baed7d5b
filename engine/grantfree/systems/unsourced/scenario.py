"""The users and their frame. The defaults are those of the paper's Figure 12."""

from collections.abc import Callable
from functools import cached_property

from grantfree.base.errors import InputError
from grantfree.base.limits import WORKER_MEMORY, require_memory
from grantfree.formats.codes import read_code
from grantfree.model import choice, code_name, integer, number
from grantfree.phy import ldpc, polar
from grantfree.phy.constellation import CONSTELLATIONS
from grantfree.phy.crc import CRCS
from grantfree.phy.ldpc.nr import nr_code
from grantfree.phy.signals import from_db
from grantfree.systems.unsourced.scheme import Scheme
from grantfree.world import declarations
from grantfree.world.fading import Fading
from grantfree.world.impairments import SECTION, Impairments
from grantfree.world.pilots import Pilots

_FEWEST_CHECKS = 8
_BUILT_IN: dict[str, Callable[[int, int], ldpc.LdpcCode | polar.PolarCode]] = {
    "regular": ldpc.regular_code,
    "polar": polar.polar_code,
    "nr": nr_code,
}


class Scenario(Impairments, Pilots, Fading):
    active_users = integer(
        50,
        "Active users",
        "How many users send a message in each block.",
        symbol="Ka",
        bounds=(0, 2000),
        slider=(0, 100),
        prominent=True,
    )
    ebn0_db = number(
        10,
        "Eb/N0",
        "The paper's LP/2B or, with the physical definition, all the energy that a user sends per message bit.",
        unit="dB",
        bounds=(-30, 40),
        slider=(-16, 20),
        step=0.5,
        prominent=True,
    )
    antennas = declarations.antennas(30, most=1024, slider=160)
    power = choice(
        "symbol",
        "Power P holds for each",
        "Each symbol that is sent has power P, or the frame has energy LP, so that its zeros make the rest stronger.",
        among=("symbol", "frame"),
        when=("ebn0_definition", "paper"),
        prominent=True,
    )
    ebn0_definition = choice(
        "paper",
        "Eb/N0 definition",
        "The paper's eq. (5), which is 3 dB low, or all that a user sends, preambles and retransmissions included.",
        among=("paper", "physical"),
    )
    preamble_bits = integer(
        12,
        "Preamble bits",
        "The first bits of a message choose its preamble and its interleaver.",
        symbol="Bp",
        bounds=(2, 30),
        slider=(6, 13),
        prominent=True,
    )
    pilot_length = integer(
        100,
        "Preamble length",
        "Channel uses in one preamble, and so in one round of the collision protocol.",
        symbol="Lp",
        bounds=(1, 2000),
        slider=(10, 200),
    )
    data_length = integer(
        1500,
        "Data length",
        "Channel uses after the preamble, which a user fills with its symbols and then with zeros.",
        symbol="Lc",
        bounds=(10, 50_000),
        slider=(72, 1600),
        step=4,
    )
    modulation = declarations.modulation(("bpsk", "qpsk"), "QPSK leaves more zeros.")
    code = code_name(
        "regular",
        "Code",
        "An LDPC code with three checks on each bit, a polar code, 5G NR's LDPC code, or your own parity checks.",
        built_in=tuple(_BUILT_IN),
    )
    data_bits = integer(
        84,
        "Data bits",
        "The rest of the message, which is coded. A code from a file has its own number.",
        symbol="Bc",
        bounds=(10, 2000),
        slider=(16, 84),
    )
    code_length = integer(
        0,
        "Coded bits",
        "The length of a built-in code. 0 is twice the data bits, so a CRC takes the place of parity bits.",
        bounds=(0, 8192),
        slider=(0, 512),
        step=8,
    )
    slide_bits = integer(
        6,
        "Window slide",
        "How many new message bits a retransmitted preamble shows; at most all but one are new.",
        symbol="B0",
        bounds=(1, 29),
        slider=(1, 11),
    )
    crc = choice("none", "CRC", "A check on the data bits, against false messages.", among=("none", *CRCS))
    pilots = choice(
        "fixed",
        "Preambles",
        "Gaussian, Zadoff–Chu, a file of your own, or part of a DFT matrix, which one FFT searches however long it is.",
        among=("fixed", "zadoff-chu", "fourier"),
        takes_arrays=True,
        section=SECTION,
    )

    @property
    def expected_users(self) -> int:
        return round(self.active_users * self.load_factor)

    @property
    def _check_bits(self) -> int:
        return CRCS[self.crc].width if self.crc in CRCS else 0

    @property
    def _code_size(self) -> tuple[int, int]:
        """Its length and its dimension."""
        if self.code not in _BUILT_IN:
            return read_code(self.code).length, read_code(self.code).dimension
        return self.code_length or 2 * self.data_bits, self.data_bits + self._check_bits

    def meaning(self, name: str) -> str:
        physical = "Energy for each information bit, over the noise density."
        words = physical if self.ebn0_definition == "physical" else "The paper's LP/2B, which is 3 dB low."
        return words if name == "ebn0_db" else super().meaning(name)

    def check(self) -> None:
        self.check_fading()
        self.check_pilots(2**self.preamble_bits)
        length, dimension = self._code_size
        if dimension <= self._check_bits:
            raise InputError(f"The code carries {dimension} bits, which leaves no data beside {self.crc}.")
        if self.code in _BUILT_IN and length < (least := dimension + _FEWEST_CHECKS):
            raise InputError(f"code_length must be at least {least}, for {dimension} bits of data and CRC.")
        symbols, left_over = divmod(length, CONSTELLATIONS[self.modulation].bits_per_symbol)
        if left_over:
            raise InputError(f"The code has {length} bits, but {self.modulation} needs an even number.")
        if symbols > self.data_length:
            raise InputError(
                f"data_length must be at least {symbols}, for the code's {length} bits in {self.modulation}, "
                f"not {self.data_length}."
            )
        self._check_memory(length)
        if self.code == "nr":
            nr_code(length, dimension)

    def _check_memory(self, length: int) -> None:
        each_preamble = 1000 + (0 if self.pilots == "fourier" else 40 * (self.pilot_length + self.antennas))
        if each_preamble * 2**self.preamble_bits > WORKER_MEMORY / 2:
            most = int(WORKER_MEMORY / 2 / each_preamble).bit_length() - 1
            raise InputError(
                f"preamble_bits must be at most {most} with this pilot_length and these antennas, not "
                f"{self.preamble_bits}: searching 2^{self.preamble_bits} preambles would need about "
                f"{each_preamble * 2**self.preamble_bits / 1e9:.1f} GB, and the limit is {WORKER_MEMORY / 2e9:.0f} GB."
                + " pilots = fourier needs less."
                * (self.pilots != "fourier")
            )
        candidates, frame = 2 * max(self.active_users, self.expected_users) + 16, self.pilot_length + self.data_length
        require_memory(
            each_preamble * 2**self.preamble_bits
            + candidates * (length * (8 * self.antennas + 1000) + 50 * frame + 50 * candidates)
            + 60 * frame * (self.antennas + 16),
            "active_users, antennas, data_length and the code's length",
        )

    @cached_property
    def scheme(self) -> Scheme:
        code = _BUILT_IN[self.code](*self._code_size) if self.code in _BUILT_IN else read_code(self.code)
        physical, pilot_power = self.ebn0_definition == "physical", from_db(self.pilot_power_db)
        frame, bits = self.pilot_length + self.data_length, self.preamble_bits + code.dimension - self._check_bits
        even_power = (1 if physical else 2) * bits * from_db(self.ebn0_db) / frame  # eq. (5)
        sent = self.pilot_length * pilot_power + code.length // CONSTELLATIONS[self.modulation].bits_per_symbol
        return Scheme(
            self.preamble_bits,
            min(self.slide_bits, self.preamble_bits - 1),
            self.pilot_length,
            self.data_length,
            code,
            self.modulation,
            even_power * (frame / sent if physical or self.power == "frame" else 1),
            even_power,
            self.pilots,
            pilot_power,
            CRCS.get(self.crc),
            physical,
        )
