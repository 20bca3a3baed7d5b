"""The cell and its packets. The defaults are the paper's Table III."""

from functools import cached_property

from grantfree.base.errors import InputError
from grantfree.base.limits import require_memory
from grantfree.model import Parameters, choice, code_name, integer, number
from grantfree.phy import ldpc
from grantfree.phy.constellation import CONSTELLATIONS
from grantfree.phy.crc import CRCS
from grantfree.systems.coded_mimo.packets import PacketFormat

_IN_CELL = ("path_loss", "cell")


class Scenario(Parameters):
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
        when=("path_loss", "equal"),
        prominent=True,
    )
    power_dbm = number(
        23,
        "Transmit power",
        "The same for every user, near or far.",
        symbol="γ",
        unit="dBm",
        bounds=(-30, 46),
        slider=(-10, 33),
        step=1,
        when=_IN_CELL,
        prominent=True,
    )
    antennas = integer(
        64, "Antennas", "At the base station.", symbol="M", bounds=(1, 2048), slider=(1, 128), prominent=True
    )
    pilot_length = integer(
        50,
        "Pilot symbols",
        "Each user has its own Gaussian pilot of this length.",
        symbol="L",
        bounds=(1, 2048),
        slider=(4, 100),
        prominent=True,
    )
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
    modulation = choice("qpsk", "Modulation", "Gray labelled.", among=("qpsk", "16qam"))
    code = code_name("regular", "Code", "An LDPC code with three checks on each bit.", built_in=("regular",))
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
    decoder_iterations = integer(
        25, "Decoder iterations", "The most that the layered decoder may use.", bounds=(1, 1000), slider=(1, 100)
    )
    path_loss = choice(
        "cell", "Path loss", "Users spread evenly over a cell, or all received equally.", among=("cell", "equal")
    )
    radius_m = number(
        500,
        "Cell radius",
        "The path loss is 128.1 + 36.7 log10(km) dB.",
        unit="m",
        bounds=(20, 5000),
        slider=(200, 1500),
        step=10,
        when=_IN_CELL,
    )
    closest_m = number(
        50,
        "Closest user",
        "Nobody is nearer to the base station.",
        unit="m",
        bounds=(20, 5000),
        slider=(20, 200),
        step=5,
        at_most="radius_m",
        when=_IN_CELL,
    )
    noise_dbm_hz = number(
        -169,
        "Noise density",
        "With the bandwidth, it gives the noise power.",
        unit="dBm/Hz",
        bounds=(-174, -130),
        slider=(-174, -150),
        step=1,
        when=_IN_CELL,
    )
    bandwidth_mhz = number(
        1,
        "Bandwidth",
        "With the noise density, it gives the noise power.",
        unit="MHz",
        bounds=(0.1, 1000),
        slider=(0.1, 20),
        step=0.1,
        when=_IN_CELL,
    )

    def check(self) -> None:
        length, dimension = self._code_size
        if self.code != "regular":
            code = ldpc.read_code(self.code)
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
        code = ldpc.regular_code(*self._code_size) if self.code == "regular" else ldpc.read_code(self.code)
        return PacketFormat(CRCS[self.crc], code, CONSTELLATIONS[self.modulation], self.decoder_iterations)
