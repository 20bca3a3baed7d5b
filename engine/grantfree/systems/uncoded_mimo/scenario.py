"""The devices, their channels and their frames. The defaults are those of the paper's Section V."""

from grantfree.base.errors import InputError
from grantfree.base.limits import require_memory
from grantfree.model import choice, integer, number
from grantfree.phy.signals import from_db
from grantfree.systems.uncoded_mimo.codebooks import FIXED_CODEBOOKS
from grantfree.world import declarations
from grantfree.world.fading import Fading
from grantfree.world.impairments import Impairments
from grantfree.world.pilots import Pilots

_GAUSSIAN = ("modulation", "gaussian")


class Scenario(Impairments, Pilots, Fading):
    pilot_length = declarations.pilot_length(40, slider=80, symbol="Lp")
    activity = number(
        0.05,
        "Activity",
        "The probability that a device sends in a block.",
        symbol="ε",
        bounds=(1e-6, 0.99),
        slider=(0.005, 0.2),
        step=0.005,
        when=("traffic", "bernoulli"),
        prominent=True,
    )
    active_users = integer(
        50,
        "Active devices",
        "How many devices send in each block.",
        symbol="K",
        bounds=(1, 5000),
        slider=(1, 60),
        when=("traffic", "fixed"),
        prominent=True,
    )
    snr_db = number(
        10,
        "SNR",
        "At one antenna, over the noise: one device's power, or the mean total of all, as the SNR definition says.",
        unit="dB",
        bounds=(-30, 60),
        slider=(-15, 30),
        step=0.5,
        prominent=True,
    )
    antennas = declarations.antennas(64, most=2048, slider=128)
    users = integer(1000, "Devices", "Active or idle.", symbol="N", bounds=(2, 200_000), slider=(60, 1000), step=10)
    data_length = integer(
        100,
        "Data symbols",
        "A device sends as many whole codewords as fit.",
        symbol="Ld",
        bounds=(1, 5000),
        slider=(20, 200),
    )
    traffic = choice(
        "bernoulli",
        "Traffic",
        "Each device is active by chance, as in the paper, or a fixed number are.",
        among=("bernoulli", "fixed"),
    )
    snr_definition = choice(
        "device",
        "SNR definition",
        "The paper gives none: the power of one device, or of the mean number of active ones.",
        among=("device", "total"),
    )
    modulation = choice(
        "gaussian",
        "Modulation",
        "A random Gaussian codebook, a Gray constellation, or code index modulation with 64 Walsh codes.",
        among=("gaussian", *FIXED_CODEBOOKS),
    )
    codeword_length = integer(
        5,
        "Codeword symbols",
        "The length of each Gaussian codeword.",
        symbol="J",
        bounds=(1, 256),
        slider=(1, 10),
        when=_GAUSSIAN,
    )
    codeword_bits = integer(
        6,
        "Codeword bits",
        "The Gaussian codebook has two to this power codewords.",
        symbol="log₂ D",
        bounds=(1, 12),
        slider=(1, 8),
        when=_GAUSSIAN,
    )

    def meaning(self, name: str) -> str:
        whose = "Each user's power" if self.snr_definition == "device" else "The mean total power"
        return f"{whose} over the noise, at one antenna." if name == "snr_db" else super().meaning(name)

    def check(self) -> None:
        self.check_fading()
        self.check_pilots(self.users)
        if self.traffic == "fixed" and self.active_users > self.users:
            raise InputError(
                f"active_users must be from 1 to {self.users}, the value of users, not {self.active_users}."
            )
        codewords, length = self.codebook_shape
        if not self.words:
            raise InputError(
                f"data_length must be at least {length}, the length of one {self.modulation} codeword, "
                f"not {self.data_length}."
            )
        columns = self.pilot_length + self.data_length
        require_memory(
            100 * (self.users * (columns + self.antennas) + (self.antennas + self.pilot_length) * columns)
            + 8 * self.users * self.words * codewords,
            "users, antennas, pilot_length, data_length and codeword_bits",
        )

    @property
    def as_analysed(self) -> bool:
        """Whether the world is the ideal one that the state evolution assumes."""
        unimpaired = all(getattr(self, name) == spec.default for name, spec in Impairments.specs().items())
        return unimpaired and self.has_floor and self.pilots in ("gaussian", "fixed") and not self.pilot_power_db

    @property
    def has_floor(self) -> bool:
        """The floor needs channels that any mixture of them can imitate, and that hold for the block.

        It does not depend on the pilots, the converter, or what a receiver is told.
        """
        return self.fading == "independent" and not self.rician_factor and not self.phase_drift

    @property
    def mean_active(self) -> float:
        """K."""
        return self.active_users if self.traffic == "fixed" else self.users * self.activity

    @property
    def gain(self) -> float:
        """An active device's mean power at one antenna, over the noise: β / (L σ²)."""
        return from_db(self.snr_db) / (self.mean_active if self.snr_definition == "total" else 1)

    @property
    def codebook_shape(self) -> tuple[int, int]:
        """D and J."""
        if self.modulation == "gaussian":
            return 2**self.codeword_bits, self.codeword_length
        codewords, length = FIXED_CODEBOOKS[self.modulation].shape
        return codewords, length

    @property
    def words(self) -> int:
        """Ns, the codewords in a packet."""
        return self.data_length // self.codebook_shape[1]

    @property
    def sent_length(self) -> int:
        """The data symbols that those codewords fill."""
        return self.words * self.codebook_shape[1]
