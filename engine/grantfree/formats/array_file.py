"""A user's array of numbers, such as measured channels or pilot sequences."""

import hashlib
import io
from pathlib import Path
from typing import Any, Self

import numpy as np

from grantfree.base.arrays import Complexes
from grantfree.base.errors import InputError
from grantfree.base.files import blaming, read_bytes

ENDINGS = (".npy",)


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
    try:
        return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except Exception as error:
        raise InputError(f"It is not a whole NumPy .npy file ({error}).") from None


def _checked(array: Any) -> Complexes:
    if array.dtype.kind not in "iufc" or array.ndim < 2 or not array.any():
        raise InputError(
            f"It must hold a table of numbers that are not all 0, not {array.dtype} of shape {array.shape}."
        )
    if len(wrong := np.argwhere(~np.isfinite(array))):
        raise InputError(f"Its entry {tuple(wrong[0].tolist())} is NaN or infinite.")
    return np.ascontiguousarray(array, np.complex128)
