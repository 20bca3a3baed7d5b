"""Where a block's randomness comes from."""

import zlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Streams:
    """One independent generator for each quantity of one block: `streams("noise")`.

    A block depends on the seed and its index alone, and one quantity does not depend on how much of another
    was drawn. So a higher SNR rescales the same noise, and one more user leaves the others as they were.
    """

    seed: int
    """The experiment's."""
    block: int
    """The block's index."""

    def __call__(self, quantity: str) -> np.random.Generator:
        key = (self.block, zlib.crc32(quantity.encode()))
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key)))
