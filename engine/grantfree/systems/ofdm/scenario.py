"""The users, their channels and the frame. The defaults are the paper's Sections V-A and V-C."""

from functools import cached_property

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.base.errors import InputError
from grantfree.base.limits import require_memory
from grantfree.model import choice, flag, integer, number
from grantfree.phy.constellation import CONSTELLATIONS
from grantfree.phy.signals import from_db
from grantfree.systems.ofdm.frame import Frame
from grantfree.world import declarations
from grantfree.world.fading import Fading
from grantfree.world.impairments import Impairments

_WEAKEST_DB = -100


class Scenario(Impairments, Fading):
    snr_db = number(
        2,
        "SNR",
        "Es/N0: user 1's mean received energy on a subcarrier, over the noise, at one antenna.",
        unit="dB",
        bounds=(-30, 80),
        slider=(-15, 20),
        step=0.5,
        prominent=True,
    )
    users = integer(4, "Users", "Active or idle.", symbol="U", bounds=(1, 64), slider=(1, 8), prominent=True)
    antennas = declarations.antennas(4, most=64, slider=8, symbol="NR")
    activity = number(
        0.5, "Activity", "The probability that a user sends in a block.", bounds=(0, 1), step=0.05, prominent=True
    )
    modulation = declarations.modulation(("qpsk", "8qam", "16qam"), prominent=True)
    traffic = choice(
        "all-or-none",
        "Traffic",
        "The users switch on and off together, as in the paper, or each by itself.",
        among=("all-or-none", "independent"),
    )
    subcarriers = integer(
        1024, "Subcarriers", "One codeword spans them all.", symbol="N", bounds=(8, 16_384), slider=(128, 1024), step=64
    )
    pilot_period = integer(
        16,
        "Pilot period",
        "Each user has one pilot subcarrier of its own in this many.",
        symbol="P",
        bounds=(2, 1024),
        slider=(9, 32),
    )
    taps = integer(16, "Taps", "The length of the impulse response.", symbol="L", bounds=(1, 1024), slider=(1, 32))
    delay_decay = number(
        3,
        "Decay constant",
        "A tap's mean power falls by a factor e over this delay.",
        unit="samples",
        bounds=(0.1, 1000),
        slider=(0.25, 6),
        step=0.25,
    )
    timing_offset = integer(
        0,
        "Timing offset",
        "Each user is late by a random whole number of samples up to this, which the receiver is not told.",
        unit="samples",
        bounds=(0, 4096),
        slider=(0, 24),
    )
    fractional_delays = flag(
        False,
        "Fractional delays",
        "Each path is later by a random fraction of a sample, as on a real channel. Otherwise all delays are whole.",
    )
    cyclic_prefix = integer(
        128,
        "Cyclic prefix",
        "It must cover the latest tap of the latest user, and then has no other effect.",
        unit="samples",
        bounds=(0, 16_384),
        slider=(16, 128),
        at_most="subcarriers",
    )
    energy_step_db = number(
        0,
        "Energy step",
        "Each user is received this much weaker than the one before.",
        unit="dB",
        bounds=(0, 20),
        slider=(0, 6),
        step=0.5,
    )
    scored_users = choice(
        "all",
        "Scored users",
        "Count everyone's errors or, as the paper's figures do, only those of user 1.",
        among=("all", "first"),
    )

    def check(self) -> None:
        self.check_fading()
        if self.pilot_period <= self.users:
            raise InputError(
                f"pilot_period {self.pilot_period} is too short for {self.users} users: each period needs a pilot "
                f"for every user and a data subcarrier, so at least {self.users + 1}."
            )
        if (delay := self.taps - 1 + self.timing_offset + self.fractional_delays) > self.cyclic_prefix:
            fractions = ", with fractional_delays," if self.fractional_delays else ""
            raise InputError(
                f"taps {self.taps} and timing_offset {self.timing_offset}{fractions} give a delay of {delay} samples, "
                f"which is past the cyclic_prefix of {self.cyclic_prefix}."
            )
        if (weakest := self.snr_db - self.energy_step_db * (self.users - 1)) < _WEAKEST_DB:
            raise InputError(
                f"energy_step_db {self.energy_step_db:g} leaves the last of {self.users} users at {weakest:g} dB, "
                f"and the limit is {_WEAKEST_DB} dB."
            )
        if self.frame.payload_length < 1:
            raise InputError(
                f"{self.subcarriers} subcarriers leave no room for a payload beside the pilots of {self.users} users."
            )
        per_subcarrier = 16 * (self.users + 8) * self.antennas**2 + 250 * self.users * (self.antennas + 4)
        require_memory(self.subcarriers * per_subcarrier, "users, antennas and subcarriers")

    @cached_property
    def frame(self) -> Frame:
        return Frame(
            self.users, self.subcarriers, self.cyclic_prefix, self.pilot_period, CONSTELLATIONS[self.modulation]
        )

    @property
    def all_or_none(self) -> bool:
        return self.traffic == "all-or-none" or self.users == 1

    @property
    def energies(self) -> Reals:
        """Es of each user, over the noise."""
        return from_db(self.snr_db - self.energy_step_db * np.arange(self.users, dtype=np.float64))

    @cached_property
    def tap_powers(self) -> Reals:
        powers = np.exp(-np.arange(self.taps) / self.delay_decay)
        return powers / powers.sum()

    @cached_property
    def channel_step(self) -> float:
        """The mean square of a channel's change from one subcarrier to the next, over fading and delays."""
        profile = np.convolve(self.tap_powers, np.full(self.timing_offset + 1, 1 / (self.timing_offset + 1)))
        half_turns = np.pi * np.arange(len(profile)) / self.subcarriers
        if self.fractional_delays:  # the mean of the last line over a fraction that is uniform in [0, 1)
            cosines = np.cos(2 * half_turns + np.pi / self.subcarriers) * np.sinc(1 / self.subcarriers)
            return float(profile @ (2 - 2 * cosines))
        return float(profile @ (2 * np.sin(half_turns)) ** 2)
