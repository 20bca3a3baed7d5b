"""The users that the base station believes in. They have no names: each is a preamble and a channel."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from grantfree.base.arrays import Bits, Complexes, Ints, Mask, Reals
from grantfree.systems.unsourced.scheme import Scheme

SILENT = -1


@dataclass(frozen=True)
class Candidates:
    """Every field has one row for each."""

    paths: Ints
    """The preamble that it sent in each round, or `SILENT`, [candidates, rounds]."""
    positions: Ints
    """The channel use of each of its symbols."""
    channels: Complexes
    """With the amplitude of its data symbols."""
    errors: Reals
    """The error variance of its channel at one antenna."""
    decoded: Mask
    words: Bits
    """Its codeword, once it is decoded."""
    llrs: Reals
    """Λ summed over the antennas: what the multi-user detector says of each coded bit."""
    extrinsic: Reals
    """R summed over the checks: what the decoder adds."""

    @classmethod
    def heard(cls, scheme: Scheme, paths: Ints, channels: Complexes, errors: Reals) -> Self:
        """Candidates of whose data nothing is known yet."""
        count, silence = len(paths), np.zeros((len(paths), scheme.code.length), np.float32)
        last = paths[np.arange(count), np.count_nonzero(paths != SILENT, axis=1) - 1]
        return cls(
            paths,
            scheme.positions(last),
            channels.astype(np.complex64),
            errors.astype(np.float32),
            np.zeros(count, bool),
            silence.astype(np.uint8),
            silence,
            silence,
        )

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, rows: Ints | Mask) -> Self:
        return replace(self, **{name: array[rows] for name, array in vars(self).items()})

    def __add__(self, others: Self) -> Self:
        return replace(self, **{name: np.concatenate([own, vars(others)[name]]) for name, own in vars(self).items()})

    def with_channels(self, channels: Complexes, covariance: Complexes) -> Self:
        errors = np.maximum(covariance.diagonal().real, 1e-12)
        return replace(self, channels=channels.astype(np.complex64), errors=errors.astype(np.float32))

    @property
    def preambles(self) -> Ints:
        """Those of the first round, which are the first bits of the messages."""
        return self.paths[:, 0]

    def messages(self, scheme: Scheme) -> Bits:
        return scheme.messages(self.preambles[self.decoded], self.words[self.decoded])

    def powers(self, scheme: Scheme) -> Reals:
        """That of its data, over that of a user who was never called back."""
        return (scheme.backoff ** (np.count_nonzero(self.paths != SILENT, axis=1) - 1)).astype(np.float32)

    def pilots(self, scheme: Scheme) -> Complexes:
        """Its preambles one after another, with zeros where it was silent, [candidates, rounds × pilot_length]."""
        powers = (
            (self.paths != SILENT) * scheme.backoff ** np.arange(self.paths.shape[1]) / self.powers(scheme)[:, None]
        )
        sent = scheme.codebook[self.paths] * np.sqrt(powers, dtype=np.float32)[:, :, None]
        return sent.reshape(len(self), self.paths.shape[1] * scheme.pilot_length)

    def symbols(self, scheme: Scheme, llrs: Reals | None = None) -> Complexes:
        """The symbols of the decoded. The others' are zero, or their means under `llrs`."""
        signs = np.where(self.decoded[:, None], 1 - 2 * self.words.astype(np.float32), 0)
        if llrs is not None:
            signs[~self.decoded] = np.tanh(llrs[~self.decoded] / 2)
        if scheme.constellation.bits_per_symbol == 1:
            return signs.astype(np.complex64)
        return signs.view(np.complex64) * np.float32(np.sqrt(0.5))
