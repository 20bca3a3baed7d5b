"""The users that the base station believes in. They have no names: each is a preamble and a channel."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from grantfree.base.arrays import Bits, Complexes, Ints, Mask, Reals
from grantfree.base.jit import kernel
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
        places = np.flatnonzero(rows) if rows.dtype == bool else rows
        return type(self)(*[array.take(places, axis=0) for array in vars(self).values()])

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
        if scheme.backoff == 1:
            return np.ones(len(self), np.float32)
        return (scheme.backoff ** (np.count_nonzero(self.paths != SILENT, axis=1) - 1)).astype(np.float32)

    def pilots(self, scheme: Scheme) -> Complexes:
        """Its preambles one after another, with zeros where it was silent, [candidates, rounds × pilot_length]."""
        if self.paths.shape[1] == 1:
            return scheme.codebook[self.preambles]
        powers = (
            (self.paths != SILENT) * scheme.backoff ** np.arange(self.paths.shape[1]) / self.powers(scheme)[:, None]
        )
        sent = scheme.codebook[self.paths] * np.sqrt(powers, dtype=np.float32)[:, :, None]
        return sent.reshape(len(self), self.paths.shape[1] * scheme.pilot_length)

    def symbols(self, scheme: Scheme, llrs: Reals | None = None) -> Complexes:
        """The symbols of the decoded. The others' are zero, or their means under `llrs`."""
        symbols = np.zeros((len(self), scheme.symbol_count), np.complex64)
        _fill_symbols(self.decoded, self.words, self.llrs[:0] if llrs is None else np.tanh(llrs / 2), symbols)
        return symbols


@kernel
def _fill_symbols(decoded: Mask, words: Bits, signs: Reals, symbols: Complexes) -> None:
    """In BPSK or QPSK. `signs` are the mean signs of the bits of the undecoded, and may have no rows."""
    axes, bits = symbols.view(np.float32), words.shape[1] // symbols.shape[1]
    amplitude, step = np.float32(bits**-0.5), 2 // bits
    for row in range(len(words)):
        for bit in range(words.shape[1] if decoded[row] or len(signs) else 0):
            axes[row, bit * step] = amplitude * (
                1 - 2 * np.float32(words[row, bit]) if decoded[row] else signs[row, bit]
            )
