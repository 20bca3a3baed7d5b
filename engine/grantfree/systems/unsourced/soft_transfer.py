"""The EXIT analysis of `soft-sic`, on the block that is shown. A user's LLRs stay as they were when it was decoded."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grantfree.base.arrays import Ints
from grantfree.model import Streams
from grantfree.model.transfer import TransferCurve
from grantfree.phy.information import mutual_information
from grantfree.phy.signals import complex_normal
from grantfree.systems.unsourced.air import Users
from grantfree.systems.unsourced.bilinear import BilinearAmp, Hypotheses
from grantfree.systems.unsourced.block import Estimate, Observation, compare_lists
from grantfree.systems.unsourced.candidates import Candidates
from grantfree.systems.unsourced.soft_sic import decode, detect
from grantfree.systems.unsourced.transfer import Step, match

_POINTS = 6
_EXTRA_NOISES = (3, 1, 0.5, 0.2)  # variances, which carry the decoder's curve below the detector's


def trajectory(users: Users, estimates: Sequence[Estimate]) -> list[Step]:
    """One step for each pass."""
    return [
        Step(
            number, number, _information(users, each.steps[-1]), compare_lists(users.messages, each.messages)[0].mean()
        )
        for number, each in enumerate(estimates, start=1)
    ]


def transfer_curves(block: Observation, users: Users, list_size: int, seed: int) -> tuple[TransferCurve, TransferCurve]:
    """The detector is told ever more of the words, the clearest first, and the decoder tries all the LLRs each time."""
    scheme, frame = block.scheme, block.arrays()["received"]
    noise, points, told = complex_normal(Streams(seed, 0)("extra noise"), *frame.shape), [], []
    for variance in _EXTRA_NOISES:
        weaker = replace(scheme, symbol_power=scheme.symbol_power / (1 + variance))
        graph = BilinearAmp(weaker, (frame + variance**0.5 * noise) / (1 + variance) ** 0.5, block.users)
        detect(graph, block.users)
        points.append(_point(users, graph.hypotheses, list_size))
    graph = BilinearAmp(scheme, frame, block.users)
    for count in np.linspace(0, len(users.words), _POINTS).round().astype(int):
        _tell(graph, users, count)
        detect(graph, block.users)
        told.append(np.count_nonzero(graph.hypotheses.decoded) / len(users.words))
        points.append(_point(users, graph.hypotheses, list_size))
    given, decoded = np.maximum.accumulate(points).T
    return (
        TransferCurve(told, given[len(_EXTRA_NOISES) :], "channel estimator and detector"),
        TransferCurve(decoded, given, "decoder"),
    )


def _information(users: Users, found: Candidates | Hypotheses) -> float:
    """On average over the users. A missed one gives 0."""
    who, rows = match(users, found.preambles, found.channels)
    return mutual_information(found.llrs[rows], users.words[who]) * len(who) / len(users.words)


def _point(users: Users, found: Hypotheses, list_size: int) -> tuple[float, float]:
    who, rows = match(users, found.preambles, found.channels)
    words = users.scheme.code.encode(decode(users.scheme, found.llrs[rows], list_size)[0])
    return _information(users, found), (words == users.words[who]).all(axis=1).sum() / len(users.words)


def _tell(graph: BilinearAmp, users: Users, count: int) -> None:
    found = graph.hypotheses
    who, rows = match(users, found.preambles, found.channels)
    doubts = np.logaddexp(0, np.where(users.words[who], found.llrs[rows], -found.llrs[rows])).sum(axis=1)
    order: Ints = np.lexsort((doubts, ~found.decoded[rows]))[:count]
    found.proposed[rows[order]], found.words[rows[order]] = True, users.words[who[order]]
    graph.sweep(-np.inf)
