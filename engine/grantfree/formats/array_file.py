"""A user's array of numbers, such as measured channels or pilot sequences."""

import hashlib
from pathlib import Path
from typing import Any, Self

import numpy as np

from grantfree.base.arrays import Complexes
from grantfree.base.errors import InputError
from grantfree.base.files import blaming, read_bytes
from grantfree.formats.containers.arrays import named_arrays, only_matrix

ENDINGS = (".npy", ".npz", ".mat")
_LARGEST_UNPACKED = 100_000_000  # bytes


class ArrayFile(str):
    """A file's name, with the array that was in it, which travels with each task and names its stored results."""

    values: Complexes
    digest: str

    def __new__(cls, name: str, values: Complexes) -> Self:
        file = super().__new__(cls, name)
        file.values, file.digest = values, hashlib.sha256(repr(values.shape).encode() + values.tobytes()).hexdigest()
        return file

    @classmethod
    def at(cls, path: Path) -> Self:
        content = read_bytes(path, "array file")
        with blaming(path):
            return cls(str(path), _checked(_read(content)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ArrayFile) and (str(self), self.digest) == (str(other), other.digest)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.digest)


def _read(content: bytes) -> Any:
    if (arrays := named_arrays(content, _LARGEST_UNPACKED, "H")) is None:
        raise InputError("It is not a whole NumPy .npy or .npz file, nor a MATLAB .mat file.")
    if not isinstance(array := only_matrix(arrays, "H", or_more_axes=True), np.ndarray):
        raise InputError("Its matrix is sparse. Save it as a full one.")
    return array


def _checked(array: Any) -> Complexes:
    if array.dtype.kind not in "iufc" or array.ndim < 2 or not array.any():
        raise InputError(
            f"It must hold a table of numbers that are not all 0, not {array.dtype} of shape {array.shape}."
        )
    if len(wrong := np.argwhere(~np.isfinite(array))):
        raise InputError(f"Its entry {tuple(wrong[0].tolist())} is NaN or infinite.")
    return np.ascontiguousarray(array, np.complex128)
