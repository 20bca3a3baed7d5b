"""Our own receiver. It sends nothing to the users, and tells those who share a preamble apart by their data."""

from collections.abc import Iterator

import numpy as np
from scipy.special import logit

from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.phy.signals import energy, power
from grantfree.systems.unsourced.block import Estimate, Observation, report
from grantfree.systems.unsourced.candidates import Candidates
from grantfree.systems.unsourced.codebooks import matched_energies, row_energies
from grantfree.systems.unsourced.front_end import evidence
from grantfree.systems.unsourced.multiuser import MultiUserDecoder
from grantfree.systems.unsourced.pairs import CROWDED, channel_difference
from grantfree.systems.unsourced.protocol import Hearing, activity_prior, listen, most_candidates
from grantfree.systems.unsourced.scheme import Scheme
from grantfree.systems.unsourced.settings import FeedbackFree
from grantfree.systems.unsourced.stages import cancel, fit_channels

_ITERATIONS = 5  # of the decoder between two trainings
_PATIENCE = 6  # passes that decode nobody
_SPLIT_AGAIN = 3  # of those passes, after which a pair that is stuck is split afresh
_DOUBTFUL = -4.0  # log-odds


def feedback_free(block: Observation, settings: FeedbackFree) -> Iterator[Estimate]:
    """Every user's soft symbols train the channels, and a stall makes it think again about who is there."""
    scheme = block.scheme
    hearing, candidates = listen(block.air, scheme, block.users, settings)
    decoder, stalls = MultiUserDecoder(scheme, candidates), 0
    for _ in range(settings.passes):
        start, pending = candidates, ~candidates.decoded
        data = cancel(scheme, hearing.data, candidates[~pending])
        [candidates] = decoder.run(data, candidates, pending, (_ITERATIONS,))
        beliefs = candidates.llrs + candidates.extrinsic
        candidates = candidates.with_channels(*fit_channels(scheme, hearing, candidates, beliefs))
        distinct = _distinct(candidates)
        yield report(block, hearing, [start, candidates[distinct]])
        stalls = 0 if candidates.decoded[pending & distinct].any() else stalls + 1
        if stalls == _PATIENCE:
            return
        if stalls or candidates.decoded.all():
            kept, added = _review(block, hearing, candidates[distinct], stalls)
            distinct[distinct] = kept
            candidates = candidates[distinct] + added
            decoder.follow(distinct, len(added))
            if candidates.decoded.all():
                return


def _distinct(candidates: Candidates) -> Mask:
    """All but the weaker copies of a decoded message. A copy may have every sign flipped, its channel's too."""
    distinct, seen = np.ones(len(candidates), bool), set()
    shared = np.flatnonzero(candidates.decoded & (np.bincount(candidates.preambles)[candidates.preambles] > 1))
    for row in shared[np.argsort(-row_energies(candidates.channels[shared]))] if len(shared) else ():
        word = candidates.words[row]
        name = candidates.preambles[row], (word ^ word[0]).tobytes()
        distinct[row] = name not in seen
        seen.add(name)
    return distinct


def _review(block: Observation, hearing: Hearing, candidates: Candidates, stalls: int) -> tuple[Mask, Candidates]:
    """Which candidates stay, and the new ones.

    It trusts only preambles and decoded words: a false candidate's soft symbols can be fitted to anything.
    """
    scheme, gain = block.scheme, block.scheme.symbol_power
    channels, covariance = fit_channels(scheme, hearing, candidates)
    candidates = candidates.with_channels(channels, covariance)
    log_odds = _log_odds(block, channels / candidates.errors[:, None], 1 / candidates.errors - 1 / gain)
    split, halves = _split(scheme, hearing, candidates, again=stalls % _SPLIT_AGAIN == 0)
    kept = (candidates.decoded | (log_odds > _DOUBTFUL)) & ~split
    added = halves + _search(block, hearing, candidates, covariance)
    return kept, added[np.arange(len(added)) < most_candidates(block.users) - np.count_nonzero(kept)]


def _log_odds(block: Observation, linear: Complexes, precision: Reals) -> Reals:
    prior = activity_prior(block.users, len(block.scheme.codebook))
    return logit(prior) + evidence(linear, np.maximum(precision, 0), block.scheme.symbol_power)


def _search(block: Observation, hearing: Hearing, candidates: Candidates, covariance: Complexes) -> Candidates:
    """The users who are still in the preambles' residual: the missed, and those behind a decoded user's preamble."""
    scheme, gain = block.scheme, block.scheme.symbol_power
    pilots = candidates.pilots(scheme)
    residual = hearing.preambles - pilots.T @ candidates.channels
    strongest = np.argsort(-matched_energies(scheme.codebook, residual))[: most_candidates(block.users)]
    waiting = candidates.preambles[~candidates.decoded].tolist()
    rows = np.array(sorted({*strongest.tolist(), *candidates.preambles.tolist()}.difference(waiting)), np.intp)
    # The fit has taken a part of every new preamble, and of the noise, out of the residual.
    matched = scheme.codebook[rows].conj()
    overlaps = matched @ pilots.T
    precision = np.maximum(scheme.pilot_energy - np.vecdot(overlaps, overlaps @ covariance).real, 1e-6)
    freedom = max(scheme.pilot_length - np.vdot(pilots, covariance.T @ pilots).real, 1e-6)
    noise = max(energy(residual) / (freedom * residual.shape[1]), 1)
    linear, precision = matched @ residual / noise, precision / noise
    log_odds = _log_odds(block, linear, precision)
    found = np.argsort(-log_odds)[: np.count_nonzero(log_odds > 0)]
    errors = gain / (1 + gain * precision[found])
    return Candidates.heard(scheme, rows[found, None], errors[:, None] * linear[found], errors)


def _split(scheme: Scheme, hearing: Hearing, candidates: Candidates, *, again: bool) -> tuple[Mask, Candidates]:
    """Which undecoded candidates are strong enough to be two users, and those users. `again` redoes earlier splits."""
    gain, residual = scheme.symbol_power, cancel(scheme, hearing.data, candidates[candidates.decoded])
    split, preambles, halves = np.zeros(len(candidates), bool), [], []
    waiting = np.unique(candidates.preambles[~candidates.decoded])
    members = (waiting[:, None] == candidates.preambles) & ~candidates.decoded
    totals = members.astype(np.complex64) @ candidates.channels
    crowded = (again | (members.sum(axis=1) == 1)) & (power(totals).mean(axis=1) > CROWDED * gain)
    for preamble, rows, total in zip(waiting[crowded], members[crowded], totals[crowded], strict=True):
        signal = residual[candidates.positions[rows.argmax()]]
        difference = channel_difference(signal, total, real=scheme.constellation.bits_per_symbol == 1)
        split |= rows
        preambles += [preamble, preamble]
        halves += [(total + difference) / 2, (total - difference) / 2]
    channels = np.reshape(halves, (len(halves), residual.shape[1]))
    errors = np.full(len(halves), gain / (1 + gain * scheme.pilot_energy))
    return split, Candidates.heard(scheme, np.array(preambles, np.int64)[:, None], channels, errors)
