"""Small-scale fading at a uniform linear array whose antennas are half a wavelength apart."""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.errors import InputError
from grantfree.formats.array_file import ArrayFile
from grantfree.model import Parameters, Registry, Streams, choice, number
from grantfree.phy.signals import complex_normal, power
from grantfree.world.impairments import SECTION

ChannelModel: TypeAlias = Callable[[np.random.Generator, int, int], ArrayLike]
"""(random, users, antennas) → [users, antennas]."""
CHANNELS = Registry[ChannelModel | None]("channel", dict.fromkeys(["independent", "correlated"]))
SECTOR = np.pi / 3
"""Users lie evenly within this angle of broadside."""


class Fading(Parameters):
    """A scenario with antennas, which it declares itself. No receiver is told which kind of fading it meets."""

    antennas: int
    fading = choice(
        "independent",
        "Fading",
        "Rayleigh fading at each antenna alone, or correlated along the array, or a function or a file of your own.",
        among=CHANNELS,
        takes_arrays=True,
        section=SECTION,
    )
    angular_spread = number(
        10,
        "Angular spread",
        "The standard deviation of a user's Laplacian spectrum of arrival angles.",
        unit="°",
        bounds=(1, 90),
        slider=(1, 45),
        step=1,
        when=("fading", "correlated"),
        section=SECTION,
    )
    rician_factor = number(
        0,
        "Rician factor",
        "The power of each user's line of sight, over that of its scattered paths. It is a ratio, not in dB.",
        bounds=(0, 1000),
        slider=(0, 10),
        step=0.5,
        section=SECTION,
    )

    def check_fading(self) -> None:
        if isinstance(self.fading, ArrayFile) and (shape := self.fading.values.shape)[-1] != self.antennas:
            raise InputError(
                f"The channels in {self.fading} have the shape {shape}. They need {self.antennas} antennas, last."
            )
        if self.rician_factor and self.fading not in CHANNELS.built_in:
            raise InputError(f"rician_factor has no meaning with fading = {self.fading}, which is the whole channel.")

    def faded(self, streams: Streams, users: int, *, bearings_from: str = "bearings") -> Complexes:
        """[users, antennas], with a mean power of 1. One more user leaves the others as they were."""
        if self.fading == "independent" and not self.rician_factor:
            return complex_normal(streams("fading"), users, self.antennas)
        bearings = self.bearings(streams(bearings_from), users)
        scattered, direct = self.scattered(streams("fading"), bearings), self.line_of_sight(streams, bearings)
        return (scattered * (1 + self.rician_factor) ** -0.5 + direct).astype(np.complex64)

    def bearings(self, random: np.random.Generator, users: int) -> Reals:
        return random.uniform(-SECTOR, SECTOR, users)

    def scattered(self, random: np.random.Generator, bearings: Reals) -> Complexes:
        """One row for each of `bearings`, with a mean power of 1."""
        if isinstance(self.fading, ArrayFile):
            rows = _measured(self.fading)
            return rows[(random.random(len(bearings)) * len(rows)).astype(int)]
        if own := CHANNELS.find(self.fading):
            return _own(self.fading, own, random, (len(bearings), self.antennas))
        if self.fading == "correlated":
            return correlated_fading(random, bearings, np.radians(self.angular_spread), self.antennas)
        return complex_normal(random, len(bearings), self.antennas)

    def line_of_sight(self, streams: Streams, bearings: Reals) -> Complexes:
        """A plane wave from each user's bearing, at a random phase, with its share of the power."""
        phases = 2 * np.pi * streams("line of sight").random((len(bearings), 1))
        return (
            np.sqrt(self.rician_factor / (1 + self.rician_factor))
            * np.exp(1j * phases)
            * _steering(bearings, self.antennas)
        )


def correlated_fading(random: np.random.Generator, bearings: Reals, spread: float, antennas: int) -> Complexes:
    """[users, antennas], CN(0, 1) at each antenna.

    Waves arrive from a fine grid of angles, with powers that follow a Laplacian around each user's bearing, of
    standard deviation `spread` and cut off at ±90°. Angles are in radians.
    """
    angles, steering = _array_response(antennas)
    spectrum = np.exp(-np.minimum(np.sqrt(2) * np.abs(angles - bearings[:, None]) / spread, 40))
    amplitudes = np.sqrt(spectrum / spectrum.sum(axis=1, keepdims=True)).astype(np.float32)
    return (amplitudes * complex_normal(random, *amplitudes.shape)) @ steering


@lru_cache(maxsize=1)
def _array_response(antennas: int) -> tuple[Reals, Complexes]:
    count = max(720, 2 * antennas)  # finer than the array can resolve
    angles = np.pi * ((np.arange(count) + 0.5) / count - 0.5)
    return angles, _steering(angles, antennas)


def _steering(angles: Reals, antennas: int) -> Complexes:
    return np.exp(-1j * np.pi * np.outer(np.sin(angles), np.arange(antennas))).astype(np.complex64)


@lru_cache(maxsize=2)
def _measured(file: ArrayFile) -> Complexes:
    """Scaled as a whole to a mean power of 1, so that the SNR keeps its meaning."""
    rows = file.values.reshape(-1, file.values.shape[-1])
    return (rows / np.sqrt(power(rows).mean())).astype(np.complex64)


def _own(name: str, model: ChannelModel, random: np.random.Generator, shape: tuple[int, int]) -> Complexes:
    try:
        channels = np.asarray(model(random, *shape), np.complex128)
    except Exception as error:
        raise InputError(f"The channel {name} failed: {type(error).__name__}: {error}") from None
    if channels.shape != shape:
        raise InputError(f"The channel {name} gave the shape {channels.shape}, and must give {shape}: users, antennas.")
    if not (np.abs(channels) < 1e6).all():
        raise InputError(f"The channel {name} gave a NaN or a huge value. Its mean power should be about 1.")
    return channels.astype(np.complex64)
