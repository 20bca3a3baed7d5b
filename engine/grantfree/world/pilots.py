"""The sequences by which users are told apart."""

import math
from functools import lru_cache

import numpy as np

from grantfree.base.arrays import Complexes
from grantfree.base.errors import InputError
from grantfree.formats.array_file import ArrayFile
from grantfree.model import Parameters, Streams, choice, number
from grantfree.phy.signals import complex_normal, from_db, power
from grantfree.world.impairments import SECTION


def pilot_kind(*own: str) -> str:
    """`own` is a system's own kind, which comes before the others and is the default."""
    kinds = (*own, "fixed", "zadoff-chu")
    help = "Gaussian and drawn anew for each block, Gaussian and the same in all, Zadoff–Chu, or a file of your own."
    return choice(kinds[0], "Pilots", help, among=kinds, takes_arrays=True, section=SECTION)


class Pilots(Parameters):
    """A scenario with pilot sequences, whose `pilot_length` it declares itself."""

    pilot_length: int
    pilots = pilot_kind("gaussian")
    pilot_power_db = number(
        0,
        "Pilot power",
        "The power of a pilot symbol, over that of a data symbol.",
        unit="dB",
        bounds=(-20, 20),
        slider=(-10, 10),
        step=0.5,
        section=SECTION,
    )

    def check_pilots(self, users: int) -> None:
        if self.pilots == "zadoff-chu" and users > (most := (prime := _prime_up_to(self.pilot_length)) * (prime - 1)):
            raise InputError(
                f"pilots = zadoff-chu has {most} sequences of pilot_length {self.pilot_length}, and {users} are needed."
            )
        if isinstance(self.pilots, ArrayFile):
            shape = self.pilots.values.shape
            if shape[1:] != (self.pilot_length,) or shape[0] < users:
                raise InputError(
                    f"The pilots in {self.pilots} have the shape {shape}. They need at least {users} rows, one for "
                    f"each user, and pilot_length, {self.pilot_length}, columns."
                )
            if not self.pilots.values[:users].any(axis=1).all():
                raise InputError(f"One of the pilots in {self.pilots} is all zeros.")

    def sent_pilots(self, streams: Streams, users: int, *, by_symbol: bool = False) -> Complexes:
        """[users, pilot_length]. One more user, or `by_symbol` one more symbol, leaves the rest as it was."""
        if isinstance(self.pilots, ArrayFile):
            rows = self.pilots.values[:users]
            pilots = np.ascontiguousarray(rows / np.sqrt(power(rows).mean()), np.complex64)
        elif self.pilots == "zadoff-chu":
            pilots = zadoff_chu(users, self.pilot_length)
        else:
            random = streams("pilots") if self.pilots == "gaussian" else Streams(streams.seed, 0)("fixed pilots")
            shape = (self.pilot_length, users) if by_symbol else (users, self.pilot_length)
            pilots = complex_normal(random, *shape)
            pilots = np.ascontiguousarray(pilots.T) if by_symbol else pilots
        return pilots * from_db(self.pilot_power_db / 2) if self.pilot_power_db else pilots


@lru_cache(maxsize=2)
def zadoff_chu(count: int, length: int) -> Complexes:
    """Every cyclic shift of root 1, then of root 2, and so on. Their length is a prime, extended cyclically."""
    prime = _prime_up_to(length)
    roots, shifts = np.divmod(np.arange(count)[:, None], prime)
    n = (np.arange(length) + shifts) % prime
    return np.exp(-1j * np.pi * ((roots + 1) * n * (n + prime % 2) % (2 * prime)) / prime).astype(np.complex64)


def _prime_up_to(length: int) -> int:
    return next(n for n in range(length, 0, -1) if all(n % factor for factor in range(2, math.isqrt(n) + 1)))
