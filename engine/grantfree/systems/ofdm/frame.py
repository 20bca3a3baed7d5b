"""Which subcarrier carries what (Fig. 2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grantfree.base.arrays import Bits, Complexes, Ints, Mask
from grantfree.phy.constellation import Constellation
from grantfree.phy.convolutional import RECURSIVE_5_7, ConvolutionalCode
from grantfree.phy.signals import power


@dataclass(frozen=True)
class Frame:
    """Each period starts with one pilot subcarrier a user, on which the others are silent. The rest carry data.

    A data subcarrier has one *slot* for each bit of its symbol. An interleaver lists the slot of each coded bit.
    """

    users: int
    """U, active or idle."""
    subcarriers: int
    """N, those of the one OFDM symbol."""
    cyclic_prefix: int
    """Its length in samples."""
    pilot_period: int
    """The subcarriers from one of a user's pilots to the next."""
    constellation: Constellation
    """That of the data symbols."""
    code: ConvolutionalCode = RECURSIVE_5_7
    """The convolutional code of each user."""

    @cached_property
    def pilots(self) -> Mask:
        """Where each user sends a 1, [users, subcarriers]."""
        return np.arange(self.subcarriers) % self.pilot_period == np.arange(self.users)[:, None]

    @cached_property
    def data(self) -> Ints:
        """The numbers of the data subcarriers."""
        return np.flatnonzero(np.arange(self.subcarriers) % self.pilot_period >= self.users)

    @cached_property
    def slots(self) -> int:
        return len(self.data) * self.constellation.bits_per_symbol

    @cached_property
    def payload_length(self) -> int:
        return self.code.payload_length(self.slots)

    @cached_property
    def word_length(self) -> int:
        """One less than the slots if they are odd in number. The spare slot holds a 0."""
        return self.code.length(self.payload_length)

    @cached_property
    def points(self) -> Complexes:
        return self.constellation.points.astype(np.complex128)

    @cached_property
    def rings(self) -> list[Ints]:
        """The points, grouped by their energy."""
        energies = power(self.points).round(5)
        return [np.flatnonzero(energies == energy) for energy in np.unique(energies)]

    def interleavers(self, random: np.random.Generator) -> Ints:
        """A random one for each user, [users, word_length]."""
        return random.permuted(np.tile(np.arange(self.slots), (self.users, 1)), axis=1)[:, : self.word_length]

    def modulate(self, user: int | slice, word: Bits, interleaver: Ints) -> Complexes:
        """d, what a user sends on each subcarrier. With a slice of the users, each array has a row for each."""
        slots = np.zeros((*np.shape(word)[:-1], self.slots), np.uint8)
        np.put_along_axis(slots, np.asarray(interleaver), word, axis=-1)
        symbols = self.pilots[user].astype(np.complex128)
        symbols[..., self.data] = self.constellation.modulate(slots)
        return symbols
