"""Our receiver for the least energy: soft cancellation and soft training around a list decoder, with no feedback."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from grantfree.base.arrays import Bits, Ints, Mask, Reals
from grantfree.model import Activity
from grantfree.phy import ldpc, polar
from grantfree.phy.signals import power
from grantfree.systems.unsourced.bilinear import BilinearAmp, Hypotheses
from grantfree.systems.unsourced.block import Estimate, Observation
from grantfree.systems.unsourced.candidates import Candidates
from grantfree.systems.unsourced.protocol import Hearing, Round, most_candidates
from grantfree.systems.unsourced.scheme import Scheme, to_bits
from grantfree.systems.unsourced.settings import SoftSic

_SWEEPS = 3  # in each pass, before the decoder
_SURE = 4.0  # log-odds of a word that is accepted while there is progress
_PLAUSIBLE = -6.0  # log-odds of a preamble that is tried on the data
_SHORT_LIST = 16
_LDPC_ITERATIONS = 50
_PROGRESS = 1.01  # of the energy that is explained


def soft_sic(block: Observation, settings: SoftSic) -> Iterator[Estimate]:
    """Search, estimate, decode.

    A stall splits strong candidates, and asks for a long list and then less certainty.
    """
    scheme, preambles, data = block.scheme, block.air.preambles(), block.air.data()
    graph = BilinearAmp(scheme, np.vstack([preambles, data]), block.users)
    short, long = min(_SHORT_LIST, settings.list_size), settings.list_size
    efforts = (short, _SURE), (long, _SURE), (long, settings.least_log_odds)
    hearing, effort, best = None, 0, 0.0
    for _ in range(settings.passes):
        before = np.count_nonzero(graph.hypotheses.decoded)
        history, (list_size, least_log_odds) = detect(graph, block.users), efforts[effort]
        found = graph.hypotheses
        _propose(scheme, found, list_size)
        graph.sweep(least_log_odds)
        found.dismiss(_copies(found))
        present = found[(found.log_odds > 0) & np.isfinite(found.priors)]
        hearing = hearing or Hearing((_as_round(scheme, present),), history, preambles, data)
        yield _report(scheme, hearing, history[-1], present)
        explained = float(power(present.channels).sum())
        stalled = np.count_nonzero(found.decoded) <= before and explained <= _PROGRESS * best
        best, effort = max(best, explained), effort + int(stalled)
        if stalled and (effort == len(efforts) or present.decoded.all()):
            return
        if stalled:
            for row in np.flatnonzero(~found.decoded & (found.log_odds > 0) & np.isfinite(found.priors)):
                graph.split(int(row))


def detect(graph: BilinearAmp, users: int) -> Reals:
    """Admit the likeliest preambles of the residual, and estimate all candidates.

    Many are false, which their data soon show. A decoded user's preamble may come again, for a user behind it.
    Returns every preamble's log-odds before its data are tried and after, [2, preambles].
    """
    log_odds, found = graph.screen(), graph.hypotheses
    plausible = np.setdiff1d(np.flatnonzero(log_odds > _PLAUSIBLE), found.preambles[~found.decoded], assume_unique=True)
    room = most_candidates(int(np.clip(found.decoded.sum(), users, 4 * users + 16))) - len(found)
    graph.admit(plausible[np.argsort(-log_odds[plausible], kind="stable")[: max(room, 0)]])
    for _ in range(_SWEEPS):
        graph.sweep(_SURE)
    history = np.stack([log_odds, log_odds])
    history[1, graph.hypotheses.preambles] = graph.hypotheses.log_odds
    graph.prune()
    return history


def _propose(scheme: Scheme, found: Hypotheses, list_size: int) -> None:
    """Offer a word for each undecoded candidate whose decoder finds one that passes the CRC."""
    rows = np.flatnonzero(~found.decoded)
    information, valid = decode(scheme, found.llrs[rows], list_size)
    found.propose(rows[valid], information[valid], scheme.code.encode(information[valid]))


def decode(scheme: Scheme, llrs: Reals, list_size: int) -> tuple[Bits, Mask]:
    """Each row's information bits, and whether they pass every check."""
    if isinstance(scheme.code, polar.PolarCode):
        return polar.list_decode(scheme.code, llrs, list_size, scheme.crc)
    decoded = ldpc.decode(scheme.code, llrs, _LDPC_ITERATIONS)
    return decoded.bits[:, scheme.code.information_positions], decoded.valid & scheme.passes_crc(decoded.bits)


def _copies(found: Hypotheses) -> Ints:
    """The later of two that have decoded the same message, perhaps with every sign flipped."""
    rows = np.flatnonzero(found.decoded)
    names = [(found.preambles[row], (found.words[row] ^ found.words[row, 0]).tobytes()) for row in rows]
    first = dict(zip(names[::-1], rows[::-1], strict=True))
    return np.setdiff1d(rows, list(first.values()))


def _as_round(scheme: Scheme, present: Hypotheses) -> Round:
    energies = (power(present.channels).mean(axis=1) + present.errors) / scheme.symbol_power
    return Round(present.preambles[:, None], energies, np.zeros(len(present), bool))


def _report(scheme: Scheme, hearing: Hearing, searched: Reals, present: Hypotheses) -> Estimate:
    log_odds, decoded = searched.copy(), present[present.decoded]
    np.maximum.at(log_odds, present.preambles, present.log_odds)
    candidates = Candidates(
        present.preambles[:, None],
        present.uses[:, scheme.pilot_length :].astype(np.int32) - scheme.pilot_length,
        present.channels,
        present.errors,
        present.decoded,
        present.words,
        present.llrs,
        np.broadcast_to(np.float32(0), present.llrs.shape),
    )
    return Estimate(
        activity=Activity(expit(log_odds), log_odds, 0.0),
        messages=np.hstack(
            [to_bits(decoded.preambles, scheme.preamble_bits), decoded.information[:, : scheme.data_bits]]
        ),
        hearing=hearing,
        steps=(candidates,),
    )
