"""The users and their frames. The defaults are the paper's large system."""

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.base.errors import InputError
from grantfree.base.limits import require_memory
from grantfree.model import Parameters, choice, integer, number
from grantfree.phy.channel import cell_snr, from_db
from grantfree.phy.constellation import CONSTELLATIONS, Constellation

_IN_CELL = ("path_loss", "cell")


class Scenario(Parameters):
    activity = number(
        0.1,
        "Activity",
        "The probability that a user sends in a frame.",
        symbol="λ",
        bounds=(0, 1),
        slider=(0, 0.5),
        step=0.01,
        prominent=True,
    )
    snr_db = number(
        20,
        "SNR",
        "1/N0: a user's mean energy in one slot, all its chips together, over the noise in one chip.",
        unit="dB",
        bounds=(-20, 80),
        slider=(0, 50),
        step=1,
        when=("path_loss", "equal"),
        prominent=True,
    )
    power_dbm = number(
        30,
        "Transmit power",
        "The same for every user, near or far.",
        unit="dBm",
        bounds=(-30, 60),
        slider=(10, 50),
        step=1,
        when=_IN_CELL,
        prominent=True,
    )
    spreading_length = integer(
        500,
        "Spreading length",
        "The chips in each user's Gaussian signature.",
        symbol="L",
        bounds=(1, 20_000),
        slider=(10, 500),
        step=5,
        prominent=True,
    )
    frame_length = integer(
        7,
        "Frame length",
        "The slots in a frame, reference symbols included.",
        symbol="T",
        bounds=(2, 128),
        slider=(2, 16),
        prominent=True,
    )
    users = integer(2000, "Users", "Active or idle.", symbol="K", bounds=(1, 200_000), slider=(20, 2000), step=20)
    reference_symbols = integer(
        1,
        "Reference symbols",
        "The first slots of a frame, in which everyone sends the same known symbol.",
        symbol="NRS",
        bounds=(1, 127),
        slider=(1, 6),
    )
    modulation = choice("qpsk", "Modulation", "The symbols are not coded.", among=("qpsk", "16qam"))
    path_loss = choice(
        "equal",
        "Path loss",
        "All users are received at the same mean power, or their distances are uniform.",
        among=("equal", "cell"),
    )
    radius_m = number(
        1000,
        "Cell radius",
        "The path loss is 128.1 + 36.7 log10(km) dB.",
        unit="m",
        bounds=(20, 5000),
        slider=(200, 2000),
        step=10,
        when=_IN_CELL,
    )
    closest_m = number(
        50,
        "Closest user",
        "Nobody is nearer to the access point.",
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
        if self.reference_symbols >= self.frame_length:
            raise InputError(
                f"reference_symbols must be from 1 to {self.frame_length - 1}, which leaves a slot of frame_length "
                f"for data, not {self.reference_symbols}."
            )
        require_memory(self.block_bytes, "users, spreading_length and frame_length")

    @property
    def block_bytes(self) -> int:
        """The signatures, and a receiver's working arrays."""
        return self.users * (8 * self.spreading_length + 200 * self.frame_length)

    @property
    def constellation(self) -> Constellation:
        return CONSTELLATIONS[self.modulation]

    @property
    def slots(self) -> int:
        """The data slots, and one for the mean of the reference slots."""
        return self.frame_length - self.reference_symbols + 1

    @property
    def noise(self) -> Reals:
        """The noise variance in each of `slots`."""
        return np.array([1 / self.reference_symbols] + [1] * (self.slots - 1), np.float32)

    def gains(self, positions: Reals) -> Reals:
        """β over the noise, for users at `positions` from 0, the closest, to 1, the cell's edge."""
        if self.path_loss == "equal":
            return np.full(len(positions), from_db(self.snr_db), np.float32)
        distance_km = (self.closest_m + (self.radius_m - self.closest_m) * positions) / 1e3
        return cell_snr(distance_km, self.power_dbm, self.noise_dbm_hz, self.bandwidth_mhz * 1e6).astype(np.float32)
