"""The EXIT analysis of Algorithm 4, on the block that is shown.

Decoded messages go to the channel estimator and the detector, and better LLRs come back. A message is fed back whole
or not at all, so the information from the decoder is the share of messages that it has decoded.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.model import Setup, Streams
from grantfree.model.transfer import TransferCurve
from grantfree.phy.information import mutual_information
from grantfree.phy.ldpc.decoder import LLR_LIMIT
from grantfree.phy.signals import complex_normal
from grantfree.systems.unsourced.air import Users
from grantfree.systems.unsourced.block import Estimate, compare_lists
from grantfree.systems.unsourced.candidates import Candidates
from grantfree.systems.unsourced.multiuser import MultiUserDecoder
from grantfree.systems.unsourced.protocol import Hearing
from grantfree.systems.unsourced.scenario import Scenario
from grantfree.systems.unsourced.settings import Decoding, Joint
from grantfree.systems.unsourced.stages import decoding_passes, retrain

_POINTS = 9
_EXTRA_NOISES = (8, 2, 0.8, 0.3)  # variances, which carry the decoder's curve below the detector's
_DETECTOR_ITERATIONS = 4


class Step(NamedTuple):
    """The passes until newly decoded messages have trained the channels again."""

    first_pass: int
    last_pass: int
    detector: float
    decoder: float


def trajectory(users: Users, hearing: Hearing, estimates: Sequence[Estimate]) -> list[Step]:
    """What the detector can tell from each new estimate of the channels, and the share that is then decoded."""
    starts = [estimate.steps[0] for estimate in estimates]
    fresh = [0]
    for index, (before, start) in enumerate(pairwise(starts), start=1):
        if start.channels is not before.channels and start.decoded.sum() > starts[fresh[-1]].decoded.sum():
            fresh.append(index)
    return [
        Step(
            first + 1,
            last,
            _detector_information(users, hearing.data, starts[first]),
            float(compare_lists(users.messages, estimates[last - 1].messages)[0].mean()),
        )
        for first, last in zip(fresh, [*fresh[1:], len(estimates)], strict=True)
    ]


def transfer_curves(
    setup: Setup[Scenario], users: Users, hearing: Hearing, heard: Candidates
) -> tuple[TransferCurve, TransferCurve]:
    """The detector is told ever more of the messages, and the decoder starts afresh from the channels that result.

    A receiver keeps what it has decoded, so the decoder's curve never turns back. One that does not build
    on the paper's decoder is given the stages of `joint`.
    """
    settings = setup.settings if isinstance(setup.settings, Decoding) else Joint()
    told = list(_ever_more_told(users, hearing.data, heard))
    if isinstance(settings, Joint) and settings.outer_iterations:
        prior = heard if settings.joint_update == "printed" else None
        told[1:] = [retrain(users.scheme, hearing, each, prior) for each in told[1:]]
    noise = complex_normal(Streams(setup.seed, 0)("extra noise"), *hearing.data.shape)
    inputs = [_noisier(hearing.data, heard, noise, variance) for variance in _EXTRA_NOISES]
    inputs += [(hearing.data, each) for each in told]
    given = np.array([_detector_information(users, *each) for each in inputs])
    decoded = np.maximum.accumulate([_share_decoded(users, *each, settings) for each in inputs])
    known = [np.count_nonzero(each.decoded) / len(users.words) for each in told]
    return (
        TransferCurve(known, given[len(_EXTRA_NOISES) :], "channel estimator and detector"),
        TransferCurve(decoded, given, "decoder"),
    )


def match(users: Users, preambles: Ints, channels: Complexes) -> tuple[Ints, Ints]:
    """The users whose first preamble some candidate has, and for each that candidate; of several, the nearest."""
    same = users.scheme.preambles(users.messages)[:, None] == preambles
    found = np.flatnonzero(same.any(axis=1))
    nearness = 2 * (users.channels @ channels.conj().T).real - np.sum(abs(channels) ** 2, axis=1)
    return found, np.where(same, nearness, -np.inf)[found].argmax(axis=1) if len(found) else found


def _detect(users: Users, data: Complexes, candidates: Candidates) -> Reals:
    """The detector's extrinsic LLRs, given the decoded words and nothing of the others."""
    priors = np.where(candidates.words, -LLR_LIMIT, LLR_LIMIT) * candidates.decoded[:, None]
    return MultiUserDecoder(users.scheme, candidates).detect(data, candidates, priors, _DETECTOR_ITERATIONS)


def _detector_information(users: Users, data: Complexes, candidates: Candidates) -> float:
    """On average over the users. A missed one gives 0."""
    found, rows = match(users, candidates.preambles, candidates.channels)
    return (
        mutual_information(_detect(users, data, candidates)[rows], users.words[found]) * len(found) / len(users.words)
    )


def _ever_more_told(users: Users, data: Complexes, heard: Candidates) -> Iterator[Candidates]:
    """The candidates with none of their words known, and at last with all. The clearest are told first."""
    found, rows = match(users, heard.preambles, heard.channels)
    llrs, words = _detect(users, data, heard)[rows], users.words[found]
    order = np.argsort(np.logaddexp(0, np.where(words, llrs, -llrs)).sum(axis=1), kind="stable")
    order = order[np.sort(np.unique(rows[order], return_index=True)[1])]  # a shared candidate has one word
    for count in np.unique(np.linspace(0, len(order), _POINTS).round().astype(int)):
        told, chosen = replace(heard, decoded=heard.decoded.copy(), words=heard.words.copy()), order[:count]
        told.decoded[rows[chosen]], told.words[rows[chosen]] = True, words[chosen]
        yield told


def _noisier(data: Complexes, heard: Candidates, noise: Complexes, variance: float) -> tuple[Complexes, Candidates]:
    """Scaled so that the noise has variance 1 again."""
    scale = (1 + variance) ** -0.5
    weaker = replace(heard, channels=scale * heard.channels, errors=scale**2 * heard.errors)
    return scale * (data + variance**0.5 * noise), weaker


def _share_decoded(users: Users, data: Complexes, candidates: Candidates, settings: Decoding) -> float:
    unknown = replace(candidates, decoded=np.zeros_like(candidates.decoded))
    *_, (*_, last) = decoding_passes(users.scheme, data, unknown, settings)
    return float(compare_lists(users.messages, last.messages(users.scheme))[0].mean())
