"""EXIT analysis: what the multi-user detector and the decoder each know of the bits that were sent."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from grantfree.base.arrays import Ints, Reals
from grantfree.model import Line, Mark, Setup, Streams
from grantfree.phy import ldpc
from grantfree.phy.channel import random_bits
from grantfree.phy.information import gaussian_llrs, mutual_information
from grantfree.systems.unsourced.air import Users
from grantfree.systems.unsourced.block import draw
from grantfree.systems.unsourced.candidates import Candidates
from grantfree.systems.unsourced.multiuser import MultiUserDecoder
from grantfree.systems.unsourced.protocol import listen
from grantfree.systems.unsourced.scenario import Scenario
from grantfree.systems.unsourced.settings import FrontEnd

_DETECTOR_INPUTS = (0, 0.2, 0.4, 0.6, 0.8, 1)
_DECODER_INPUTS = (0, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8, 1)
_DETECTOR_ITERATIONS = 4
_WORDS = 96  # behind each point of each curve, or as near as whole blocks allow
_MOST_BLOCKS = 8


def match(users: Users, candidates: Candidates) -> tuple[Ints, Ints]:
    """The users whose first preamble some candidate has, and for each that candidate; of several, the nearest."""
    same = users.scheme.preambles(users.messages)[:, None] == candidates.preambles
    found = np.flatnonzero(same.any(axis=1))
    nearness = 2 * (users.channels @ candidates.channels.conj().T).real - np.sum(abs(candidates.channels) ** 2, axis=1)
    return found, np.where(same, nearness, -np.inf)[found].argmax(axis=1) if len(found) else found


def information(users: Users, candidates: Candidates, llrs: Reals) -> float:
    """What the candidates' `llrs` hold about the users' coded bits, on average. A missed user gives 0."""
    found, rows = match(users, candidates)
    return mutual_information(llrs[rows], users.words[found]) * len(found) / max(len(users.words), 1)


def transfer_curves(setup: Setup[Scenario]) -> list[Mark]:
    if not isinstance(setup.settings, FrontEnd):
        return []
    count = min(-(-_WORDS // max(setup.scenario.active_users, 1)), _MOST_BLOCKS)
    estimated, known = np.mean([_detector_curves(setup, Streams(setup.seed, i)) for i in range(count)], axis=0)
    decoder = _decoder_curve(setup.scenario.scheme.code, getattr(setup.settings, "decoder_iterations", 30))
    return [
        Line(_DETECTOR_INPUTS, estimated, ink="first", label=f"detector with the preambles' channels, {count} blocks"),
        Line(_DETECTOR_INPUTS, known, dashed=True, ink="first", label=f"detector with true channels, {count} blocks"),
        Line(decoder, _DECODER_INPUTS, ink="second", label=f"decoder, {_WORDS} words"),
    ]


def _detector_curves(setup: Setup[Scenario], streams: Streams) -> list[list[float]]:
    block, truth = draw(setup.scenario, streams)
    scheme, users, settings = block.scheme, truth.users, setup.settings
    protocol = [getattr(settings, name, 0) for name in ("collision_threshold", "retransmissions")]
    hearing, heard = listen(block.air, scheme, block.users, settings, *protocol)
    known = Candidates.heard(scheme, scheme.preambles(users.messages)[:, None], users.channels, np.zeros(block.users))
    known = replace(known, positions=scheme.positions(users.last_preambles(hearing.feedback)))
    noise, curves = streams("priors").standard_normal(users.words.shape), []
    for candidates in (heard, known):
        detector = MultiUserDecoder(scheme, candidates, printed=getattr(settings, "llrs", "") == "printed")
        (found, rows), priors, curve = match(users, candidates), np.zeros_like(candidates.llrs), []
        for given in _DETECTOR_INPUTS:
            priors[rows] = gaussian_llrs(users.words, given, noise)[found]
            llrs = detector.detect(hearing.data, candidates, priors, _DETECTOR_ITERATIONS)
            curve.append(information(users, candidates, llrs))
        curves.append(curve)
    return curves


@lru_cache(maxsize=8)
def _decoder_curve(code: ldpc.LdpcCode, iterations: int) -> list[float]:
    streams = Streams(0, 0)
    words = code.encode(random_bits(streams("payload"), _WORDS, code.dimension))
    noise = streams("priors").standard_normal(words.shape)
    inputs = (gaussian_llrs(words, given, noise) for given in _DECODER_INPUTS)
    return [mutual_information(ldpc.decode(code, llrs, iterations, layered=False).feedback, words) for llrs in inputs]
