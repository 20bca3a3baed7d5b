"""The users and their frames. The defaults are the paper's large system."""

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.base.errors import InputError
from grantfree.base.limits import require_memory
from grantfree.model import choice, integer, number
from grantfree.phy.constellation import CONSTELLATIONS, Constellation
from grantfree.world import cell, declarations
from grantfree.world.impairments import SECTION, Impairments


class Scenario(Impairments, cell.Cell):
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
        when=cell.EQUAL_POWERS,
        prominent=True,
    )
    power_dbm = cell.transmit_power(30, bounds=(-30, 60), slider=(10, 50))
    signatures = choice(
        "gaussian",
        "Signatures",
        "Gaussian and drawn anew for each frame, or the same in all frames, which saves drawing them.",
        among=("gaussian", "fixed"),
        section=SECTION,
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
    modulation = declarations.modulation(("qpsk", "16qam"), "They are not coded.")
    path_loss = cell.path_loss("equal", "at distances that are evenly spread")
    radius_m = cell.radius(1000, 2000)

    def check(self) -> None:
        if self.reference_symbols >= self.frame_length:
            raise InputError(
                f"reference_symbols must be from 1 to {self.frame_length - 1}, which leaves a slot of frame_length "
                f"for data, not {self.reference_symbols}."
            )
        require_memory(self.block_bytes, "users, spreading_length and frame_length")

    @property
    def as_analysed(self) -> bool:
        """Whether the world is the ideal one that state evolution assumes."""
        return all(getattr(self, name) == spec.default for name, spec in Impairments.specs().items())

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

    def distances_m(self, positions: Reals) -> Reals:
        return self.closest_m + (self.radius_m - self.closest_m) * positions

    def gains(self, positions: Reals) -> Reals:
        return super().gains(positions).astype(np.float32)
