"""The users and their frame. The defaults are those of the paper's Figure 12."""

from functools import cached_property

from grantfree.base.errors import InputError
from grantfree.base.limits import WORKER_MEMORY, require_memory
from grantfree.formats.codes import read_code
from grantfree.model import Parameters, choice, integer, number
from grantfree.phy import ldpc
from grantfree.phy.constellation import CONSTELLATIONS
from grantfree.phy.signals import from_db
from grantfree.systems.unsourced.scheme import Scheme
from grantfree.world import declarations


class Scenario(Parameters):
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
        "The paper's LP/2B, which is 3 dB below the energy of a bit if all L channel uses had power P.",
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
        prominent=True,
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
    code = declarations.ldpc_code()
    data_bits = integer(
        84,
        "Data bits",
        "The rest of the message, which is LDPC coded.",
        symbol="Bc",
        bounds=(10, 2000),
        slider=(16, 84),
        when=("code", "regular"),
    )
    slide_bits = integer(
        6,
        "Window slide",
        "How many new message bits a retransmitted preamble shows; at most all but one are new.",
        symbol="B0",
        bounds=(1, 29),
        slider=(1, 11),
    )

    def check(self) -> None:
        length = 2 * self.data_bits if self.code == "regular" else read_code(self.code).length
        symbols, left_over = divmod(length, CONSTELLATIONS[self.modulation].bits_per_symbol)
        if left_over:
            raise InputError(f"The code has {length} bits, but {self.modulation} needs an even number.")
        if symbols > self.data_length:
            raise InputError(
                f"data_length must be at least {symbols}, for the code's {length} bits in {self.modulation}, "
                f"not {self.data_length}."
            )
        each_preamble = 40 * (self.pilot_length + self.antennas) + 1000
        if each_preamble * 2**self.preamble_bits > WORKER_MEMORY / 2:
            most = int(WORKER_MEMORY / 2 / each_preamble).bit_length() - 1
            raise InputError(
                f"preamble_bits must be at most {most} with this pilot_length and these antennas, not "
                f"{self.preamble_bits}: searching 2^{self.preamble_bits} preambles would need about "
                f"{each_preamble * 2**self.preamble_bits / 1e9:.1f} GB, and the limit is {WORKER_MEMORY / 2e9:.0f} GB."
            )
        candidates, frame = 2 * self.active_users + 16, self.pilot_length + self.data_length
        require_memory(
            each_preamble * 2**self.preamble_bits
            + candidates * (length * (8 * self.antennas + 1000) + 50 * frame + 50 * candidates)
            + 60 * frame * (self.antennas + 16),
            "active_users, antennas, data_length and the code's length",
        )

    @cached_property
    def scheme(self) -> Scheme:
        code = ldpc.regular_code(2 * self.data_bits, self.data_bits) if self.code == "regular" else read_code(self.code)
        frame = self.pilot_length + self.data_length
        even_power = 2 * (self.preamble_bits + code.dimension) * from_db(self.ebn0_db) / frame  # eq. (5)
        sent = self.pilot_length + code.length // CONSTELLATIONS[self.modulation].bits_per_symbol
        return Scheme(
            self.preamble_bits,
            min(self.slide_bits, self.preamble_bits - 1),
            self.pilot_length,
            self.data_length,
            code,
            self.modulation,
            even_power * (frame / sent if self.power == "frame" else 1),
            even_power,
        )
