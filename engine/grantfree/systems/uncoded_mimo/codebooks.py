"""Every modulation is a codebook, [codewords, length], of unit mean power. Row `i` carries the bits of `i`."""

from functools import reduce

import numpy as np

from grantfree.base.arrays import Complexes
from grantfree.phy.constellation import CONSTELLATIONS


def _code_index_modulation() -> Complexes:
    """Six bits choose one of 64 Walsh codes, which spreads the QPSK symbol of two more."""
    walsh = reduce(np.kron, [np.array([[1, 1], [1, -1]], np.float32)] * 6)
    return (walsh[:, None, :] * CONSTELLATIONS["qpsk"].points[:, None]).reshape(256, 64)


FIXED_CODEBOOKS = {name: CONSTELLATIONS[name].points[:, None] for name in ("qpsk", "8psk", "16qam")} | {
    "cim": _code_index_modulation()
}
