"""The cell and its packets. The defaults are the paper's Table III."""

from functools import cached_property

from grantfree.base.errors import InputError
from grantfree.base.limits import require_memory
from grantfree.formats.codes import read_code
from grantfree.model import choice, integer, number
from grantfree.phy import ldpc
from grantfree.phy.constellation import CONSTELLATIONS
from grantfree.phy.crc import CRCS
from grantfree.systems.coded_mimo.packets import PacketFormat
from grantfree.world import cell, declarations
from grantfree.world.fading import Fading
from grantfree.world.impairments import Impairments
from grantfree.world.pilots import Pilots


class Scenario(Impairments, Pilots, Fading, cell.Cell):
    active_users = integer(
        40,
        "Active users",
        "How many users send in each block.",
        symbol="K",
        bounds=(0, 5000),
        slider=(0, 120),
        at_most="users",
        prominent=True,
    )
    snr_db = number(
        0,
        "SNR",
        "Each user's power over the noise, at one antenna.",
        unit="dB",
        bounds=(-20, 80),
        slider=(-15, 20),
        step=0.5,
        when=cell.EQUAL_POWERS,
        prominent=True,
    )
    power_dbm = cell.transmit_power(23, bounds=(-30, 46), slider=(-10, 33), symbol="γ")
    antennas = declarations.antennas(64, most=2048, slider=128)
    pilot_length = declarations.pilot_length(50, slider=100, symbol="L")
    users = integer(200, "Users", "Active or idle.", symbol="N", bounds=(1, 20_000), slider=(8, 400))
    data_length = integer(
        150,
        "Data symbols",
        "The code's length follows from this and the modulation.",
        symbol="Ld",
        bounds=(20, 5000),
        slider=(50, 400),
        step=10,
    )
    modulation = declarations.modulation(("qpsk", "16qam"))
    code = declarations.ldpc_code()
    code_rate = number(
        0.5,
        "Code rate",
        "The payload and its CRC, over the coded bits.",
        bounds=(0.25, 0.8),
        slider=(0.3, 0.75),
        step=0.05,
        when=("code", "regular"),
    )
    crc = choice("crc8", "CRC", "The check that a packet must pass.", among=list(CRCS))
    decoder_iterations = declarations.decoder_iterations(25)

    def check(self) -> None:
        self.check_fading()
        self.check_pilots(self.users)
        length, dimension = self._code_size
        if self.code != "regular":
            code = read_code(self.code)
            if code.length != length:
                raise InputError(
                    f"The code has {code.length} bits, but data_length {self.data_length} in {self.modulation} "
                    f"carries {length}."
                )
            dimension = code.dimension
        if dimension <= CRCS[self.crc].width:
            raise InputError(f"The code carries {dimension} bits, which leaves no payload beside {self.crc}.")
        columns = self.pilot_length + self.data_length
        require_memory(
            200 * (self.users * (length + self.antennas + self.pilot_length) + self.antennas * columns)
            + 50 * self.users**2,
            "users, antennas, pilot_length and data_length",
        )

    @property
    def _code_size(self) -> tuple[int, int]:
        length = self.data_length * CONSTELLATIONS[self.modulation].bits_per_symbol
        return length, round(length * self.code_rate)

    @cached_property
    def packet_format(self) -> PacketFormat:
        code = ldpc.regular_code(*self._code_size) if self.code == "regular" else read_code(self.code)
        return PacketFormat(CRCS[self.crc], code, CONSTELLATIONS[self.modulation], self.decoder_iterations)
