"""Algorithm 1: a preamble with too much energy is called back, and its users send later bits of their messages."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Mask, Reals
from grantfree.base.sharing import once
from grantfree.systems.unsourced.air import Air, Recording
from grantfree.systems.unsourced.candidates import SILENT, Candidates
from grantfree.systems.unsourced.codebooks import Codebook
from grantfree.systems.unsourced.front_end import Findings, find_preambles
from grantfree.systems.unsourced.scheme import Scheme
from grantfree.systems.unsourced.settings import FrontEnd


@dataclass(frozen=True)
class Round:
    """The preambles that were found in one round."""

    paths: Ints
    """Each one's preambles so far, its own last, [found, rounds so far]."""
    energies: Reals
    flagged: Mask
    """Which were broadcast."""


@dataclass(frozen=True)
class Hearing:
    """All that the base station has received in a block."""

    rounds: tuple[Round, ...]
    """The first transmission of the preambles, and each retransmission."""
    history: Reals
    """The front end's log-odds in the first round, [iterations, preambles]."""
    preambles: Complexes
    """The rounds' signals one after another, [rounds × pilot_length, antennas]."""
    data: Complexes
    """[data_length, antennas]."""

    @property
    def feedback(self) -> list[Ints]:
        return _broadcasts(self.rounds)


def _broadcasts(rounds: Sequence[Round]) -> list[Ints]:
    return [each.paths[each.flagged, -1] for each in rounds if each.flagged.any()]


def activity_prior(users: int, preambles: int) -> float:
    """Ka/2^Bp, kept away from certainty."""
    return min(max(users, 1) / preambles, 0.9)


def most_candidates(users: int) -> int:
    """A front end that diverges finds thousands. Only its surest are decoded."""
    return 2 * users + 16


def listen(
    air: Air | Recording,
    scheme: Scheme,
    users: int,
    settings: FrontEnd,
    threshold: float = np.inf,
    retransmissions: int = 0,
    accept_last_round: bool = True,
) -> tuple[Hearing, Candidates]:
    """Run the rounds of preambles, and then receive the data."""
    gain, room, last = scheme.symbol_power, most_candidates(users), min(retransmissions, scheme.slides)
    codebook: Codebook
    possible, codebook = np.arange(len(scheme.codebook)), scheme.codebook
    rounds: list[Round] = []
    findings: list[Findings] = []
    signals = []
    for slides in range(last + 1):
        hear = partial(_hear_round, air, _broadcasts(rounds), codebook, gain, users, settings)
        signal, found = hear() if slides else once(_first_round(air, settings), hear)
        signals.append(signal)
        found = found.likeliest(0, room)
        paths: Ints = possible[found.rows, None]
        if rounds:
            paths = _splice(scheme, rounds[-1], findings[-1].channels, paths, found.channels)
        energies = found.energies(gain)
        flagged = (energies > threshold) & (slides < last)
        rounds.append(Round(paths, energies, flagged))
        findings.append(found)
        if not flagged.any():
            break
        room, gain = room - int(np.count_nonzero(~flagged)), gain * scheme.backoff
        possible = np.unique(scheme.successors(paths[flagged, -1]))
        codebook, users = scheme.codebook[possible], round(energies[flagged].sum())
    paths = np.full((sum(len(each.paths) for each in rounds), len(rounds)), SILENT)
    start = 0
    for each in rounds:
        paths[start : start + len(each.paths), : each.paths.shape[1]] = each.paths
        start += len(each.paths)
    accepted = ~np.concatenate([each.flagged for each in rounds])
    if last and not accept_last_round:  # as printed, which loses a strong lone user: it is above η in every round
        accepted = np.concatenate([each.energies for each in rounds]) <= threshold
    channels, errors = np.vstack([each.channels for each in findings]), np.hstack([each.errors for each in findings])
    return (
        Hearing(tuple(rounds), findings[0].history, np.vstack(signals), air.data(_broadcasts(rounds))),
        Candidates.heard(scheme, paths[accepted], channels[accepted], errors[accepted]),
    )


def _first_round(air: Air | Recording, settings: FrontEnd) -> Hashable:
    """All that it depends on. Receivers differ only in what they do next."""
    return air, *(getattr(settings, name) for name in FrontEnd.specs())


def _hear_round(
    air: Air | Recording, feedback: list[Ints], codebook: Codebook, gain: float, users: int, settings: FrontEnd
) -> tuple[Complexes, Findings]:
    signal = air.preambles(feedback)
    return signal, find_preambles(signal, codebook, gain, activity_prior(users, len(codebook)), settings)


def _splice(scheme: Scheme, before: Round, earlier_channels: Complexes, preambles: Ints, channels: Complexes) -> Ints:
    """Continue the flagged path that shares each new preamble's old bits; of several, that with the nearest channel."""
    paths, earlier_channels = before.paths[before.flagged], earlier_channels[before.flagged]
    overlaps = preambles >> scheme.slide_bits == paths[:, -1] % 2 ** (scheme.preamble_bits - scheme.slide_bits)
    likeness = (channels @ earlier_channels.conj().T).real
    return np.hstack([paths[np.where(overlaps, likeness, -np.inf).argmax(axis=1)], preambles])
