"""Gray-labelled constellations of unit mean energy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grantfree.base.arrays import Bits, Complexes, Ints, Reals
from grantfree.phy.signals import power


@dataclass(frozen=True, eq=False)
class Constellation:
    """`points[i]` carries the bits of `i`, most significant first."""

    points: Complexes

    @property
    def bits_per_symbol(self) -> int:
        return len(self.points).bit_length() - 1

    @cached_property
    def labels(self) -> Bits:
        """The bits of each point, [points, bits_per_symbol]."""
        shifts = np.arange(self.bits_per_symbol)[::-1]
        return (np.arange(len(self.points))[:, None] >> shifts & 1).astype(np.uint8)

    def indices(self, bits: Bits) -> Ints:
        """[..., symbols × bits_per_symbol] → [..., symbols]."""
        width = self.bits_per_symbol
        indices = np.zeros((*bits.shape[:-1], bits.shape[-1] // width), np.intp)
        for place in range(width):
            indices += indices + bits[..., place::width]
        return indices

    def modulate(self, bits: Bits) -> Complexes:
        """[..., symbols × bits_per_symbol] → [..., symbols]."""
        return self.points[self.indices(bits)]

    def nearest(self, received: Complexes) -> Ints:
        """The index of the point nearest to each received value."""
        return power(received[..., None] - self.points).argmin(axis=-1)

    def demodulate(self, received: Complexes, variance: Reals | float, priors: Reals | None = None) -> Reals:
        """Exact LLRs of symbols seen in complex Gaussian noise: [..., symbols] → [..., bits].

        Given prior LLRs of the bits, each result is extrinsic: it uses the priors of the other bits only.
        """
        shape = (*received.shape[:-1], received.shape[-1] * self.bits_per_symbol)
        if self.bits_per_symbol <= 2:  # each bit has an axis to itself
            scaled = received * (4 * self.points[0].real / variance)
            if self.bits_per_symbol == 2 and np.iscomplexobj(scaled):
                return np.ascontiguousarray(scaled).view(scaled.real.dtype)
            return np.stack([scaled.real, scaled.imag][: self.bits_per_symbol], axis=-1).reshape(shape)
        weights = -power(received - self.points.reshape(-1, *[1] * received.ndim)) / variance
        if priors is not None:
            by_bit = np.moveaxis(priors.reshape(*received.shape, self.bits_per_symbol), -1, 0)
            weights -= np.tensordot(self.labels, by_bit, axes=1)
        by_label = [_log_sum(weights[bit == 0]) - _log_sum(weights[bit == 1]) for bit in self.labels.T]
        llrs = np.stack(by_label, axis=-1).reshape(shape)
        return llrs if priors is None else llrs - priors


def _log_sum(weights: Reals) -> Reals:
    peak = weights.max(axis=0)
    return peak + np.log(np.exp(weights - peak).sum(axis=0))


def _gray(order: int) -> Ints:
    """The position of each label along a line or around a circle."""
    positions = np.arange(order)
    return np.argsort(positions ^ positions >> 1)


def _rectangular(columns: int, rows: int) -> Constellation:
    """The first bits choose the real part and the rest the imaginary part. A leading 0 is positive."""
    real, imaginary = (order - 1 - 2 * _gray(order) for order in (columns, rows))
    points = (real[:, None] + 1j * imaginary).ravel()
    return Constellation((points / np.sqrt(power(points).mean())).astype(np.complex64))


CONSTELLATIONS = {
    "bpsk": _rectangular(2, 1),
    "qpsk": _rectangular(2, 2),
    "8psk": Constellation(np.exp(2j * np.pi * _gray(8) / 8).astype(np.complex64)),
    "8qam": _rectangular(4, 2),
    "16qam": _rectangular(4, 4),
    "64qam": _rectangular(8, 8),
}
