"""Check the arrays that a stage is given against each other, and bring them to the types of its kernels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.errors import InputError, quoted
from grantfree.model.parameters import one_of
from grantfree.phy.constellation import CONSTELLATIONS, Constellation

_WORDS = {"f": "real numbers", "c": "numbers"}


class Shapes:
    """The first array that has an axis of some name decides its length."""

    def __init__(self, **known: tuple[int, str]) -> None:
        self._axes = known
        """Each length, and what it was taken from."""

    def complexes(self, name: str, given: ArrayLike, *axes: str) -> Complexes:
        return self.matched(name, numbers(name, given, np.complex64), *axes)

    def reals(self, name: str, given: ArrayLike, *axes: str, most: float = np.inf) -> Reals:
        """None is negative. One number stands for all, and one column for every column."""
        array = numbers(name, given, np.float64)
        if array.size and (array.min() < 0 or array.max() > most):
            raise InputError(f"{name} must be {'at least 0' if most == np.inf else f'from 0 to {most:g}'}.")
        if not array.ndim:
            array = np.full([self._axes[axis][0] for axis in axes], array)
        elif array.ndim == len(axes) == 2 and array.shape[1] == 1:
            array = np.repeat(array, self._axes[axes[1]][0], axis=1)
        return self.matched(name, array, *axes)

    def matched(self, name: str, array: NDArray[Any], *axes: str) -> NDArray[Any]:
        if array.ndim != len(axes):
            raise InputError(f"{name} has the shape {array.shape}, and must be [{', '.join(axes)}].")
        for axis, length in zip(axes, array.shape, strict=True):
            wanted, source = self._axes.setdefault(axis, (length, name))
            if length != wanted:
                raise InputError(
                    f"{name} has the shape {array.shape}, and must be [{', '.join(axes)}] "
                    f"with {axis} = {wanted}, as in {source}."
                )
            if not length and axis in ("time", "antennas"):
                raise InputError(f"{name} has the shape {array.shape}, with no {axis}.")
        return array


def numbers(name: str, given: ArrayLike, kind: type) -> NDArray[Any]:
    """Finite, contiguous, and of this type."""
    wanted = np.dtype(kind).kind
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths.") from None
    if array.dtype.kind not in "biuf" + wanted:
        raise InputError(f"{name} must hold {_WORDS[wanted]}, not {array.dtype}.")
    array = np.asarray(array, kind, order="C")
    if not np.isfinite(np.vdot(array, array)):
        raise InputError(f"{name} holds a NaN, an infinity or a huge value.")
    return array


def constellation_of(modulation: str) -> Constellation:
    return CONSTELLATIONS[one_of(modulation, list(CONSTELLATIONS), "modulation")]


def positive(name: str, given: Any) -> float:
    if not isinstance(given, int | float | np.integer | np.floating) or not 0 < given < np.inf:
        raise InputError(f"{name} must be one positive number, not {quoted(given)}.")
    return float(given)
