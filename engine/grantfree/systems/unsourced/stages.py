"""Cancellation and the second channel estimate, which the receivers put around the multi-user decoder."""

from collections.abc import Iterator

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.phy.signals import power
from grantfree.systems.unsourced.candidates import Candidates
from grantfree.systems.unsourced.multiuser import MultiUserDecoder
from grantfree.systems.unsourced.protocol import Hearing
from grantfree.systems.unsourced.scheme import Scheme
from grantfree.systems.unsourced.settings import Decoding


def decoding_passes(
    scheme: Scheme, data: Complexes, candidates: Candidates, settings: Decoding
) -> Iterator[list[Candidates]]:
    """Algorithm 3: decode, cancel the decoded, and go on while that helps. Yields each pass's start and end."""
    decoder = MultiUserDecoder(scheme, candidates, printed=settings.llrs == "printed")
    while True:
        start, pending = candidates, ~candidates.decoded
        [candidates] = decoder.run(
            cancel(scheme, data, start[~pending]), start, pending, (settings.decoder_iterations,)
        )
        yield [start, candidates]
        if candidates.decoded.all() or not candidates.decoded[pending].any():
            return


def cancel(scheme: Scheme, data: Complexes, candidates: Candidates, llrs: Reals | None = None) -> Complexes:
    """Eq. (57). Given `llrs`, the undecoded are cancelled too, as far as they are known."""
    if not len(candidates):
        return data
    return data - scheme.lay_out(candidates.positions, candidates.symbols(scheme, llrs)).T @ candidates.channels


def retrain(scheme: Scheme, hearing: Hearing, candidates: Candidates, prior: Candidates | None = None) -> Candidates:
    """Line 16 of Algorithm 4, with the decoded data as further pilots."""
    return candidates.with_channels(*fit_channels(scheme, hearing, candidates, prior=prior))


def fit_channels(
    scheme: Scheme, hearing: Hearing, candidates: Candidates, llrs: Reals | None = None, prior: Candidates | None = None
) -> tuple[Complexes, Complexes]:
    """All channels by linear MMSE, and their error covariance at one antenna, [candidates, candidates].

    Given `llrs`, the soft symbols of the undecoded train too. Whatever is unknown of a symbol counts as noise.
    The paper takes the first estimates as the `prior`, so that the preambles count twice.
    """
    symbols, gain, powers = candidates.symbols(scheme, llrs), scheme.symbol_power, candidates.powers(scheme)
    doubts = np.maximum(1 - power(symbols), 0) * powers[:, None]
    unknown = np.bincount(candidates.positions.ravel(), doubts.ravel(), scheme.data_length)
    pilots, frames = candidates.pilots(scheme), scheme.lay_out(candidates.positions, symbols)
    matched = frames.conj() * (1 / (1 + gain * unknown)).astype(np.float32)
    gram = pilots.conj().astype(np.complex128) @ pilots.T + matched @ frames.T
    linear, precision = pilots.conj() @ hearing.preambles + matched @ hearing.data, 1 / gain / powers.astype(float)
    if prior is not None:
        linear, precision = linear + prior.channels / prior.errors[:, None], 1 / prior.errors
    # Single precision leaves 1e-7 of the diagonal in every entry, which must not outweigh the prior.
    covariance = np.linalg.inv(gram + np.diag(precision + 1e-6 * gram.diagonal().real))
    return covariance @ linear, covariance
