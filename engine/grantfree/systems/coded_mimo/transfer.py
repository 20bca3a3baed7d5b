"""EXIT transfer curves: each stage alone, fed Gaussian priors made from the true bits."""

from functools import lru_cache

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.model import Line, Mark, Setup, Streams
from grantfree.phy.channel import random_bits
from grantfree.phy.information import gaussian_llrs, mutual_information
from grantfree.systems.coded_mimo import stages
from grantfree.systems.coded_mimo.block import Observation, Truth, draw
from grantfree.systems.coded_mimo.packets import PacketFormat
from grantfree.systems.coded_mimo.scenario import Scenario

_ESTIMATOR_INPUTS = (0, 0.2, 0.4, 0.6, 0.8, 1)
_DECODER_INPUTS = (0, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8, 1)
_WORDS = 96  # behind each point of each curve, or as near as whole blocks allow
_MOST_BLOCKS = 8
_TAKE_BIT_PRIORS = ("turbo", "data-assisted", "known-activity")


def transfer_curves(setup: Setup[Scenario]) -> list[Mark]:
    scenario = setup.scenario
    count = min(-(-_WORDS // max(scenario.active_users, 1)), _MOST_BLOCKS)
    curves = [_estimator_curve(setup, Streams(setup.seed, block)) for block in range(count)]
    return [
        Line(_ESTIMATOR_INPUTS, np.mean(curves, axis=0), ink="first", label=f"estimator, mean of {count} blocks"),
        Line(_decoder_curve(scenario.packet_format), _DECODER_INPUTS, ink="second", label=f"decoder, {_WORDS} words"),
    ]


def _estimator_curve(setup: Setup[Scenario], streams: Streams) -> list[float]:
    block, truth = draw(setup.scenario, streams)
    if setup.receiver.name in _TAKE_BIT_PRIORS:
        noise = streams("priors").standard_normal(truth.words.shape)
        return _joint_estimator_curve(setup, block, truth, noise)
    first = next(setup.receiver.estimates(block, setup.settings, truth))
    return [mutual_information(first.packets.llrs[truth.active], truth.words)] * len(_ESTIMATOR_INPUTS)  # type: ignore[attr-defined]


def _joint_estimator_curve(setup: Setup[Scenario], block: Observation, truth: Truth, noise: Reals) -> list[float]:
    belief = truth.active.astype(float) if setup.receiver.genie else block.activity_prior
    start = stages.estimate_from_pilots(block, belief, setup.settings)
    priors = np.zeros((block.users, block.format.code.length), np.float32)
    curve = []
    for information in _ESTIMATOR_INPUTS:
        priors[truth.active] = gaussian_llrs(truth.words, information, noise)
        joint = stages.estimate_jointly(block, belief, start, priors, setup.settings)
        llrs = stages.extrinsic_llrs(block, joint, priors, truth.active)
        llrs[~stages.detect(joint.channels, setup.settings)[truth.active]] = 0
        curve.append(mutual_information(llrs, truth.words))
    return curve


@lru_cache(maxsize=8)
def _decoder_curve(packets: PacketFormat) -> list[float]:
    streams = Streams(0, 0)
    words = packets.encode(random_bits(streams("payload"), _WORDS, packets.payload_length))
    noise, everyone = streams("priors").standard_normal(words.shape), np.ones(_WORDS, bool)
    decoded = (packets.decode(gaussian_llrs(words, information, noise), everyone) for information in _DECODER_INPUTS)
    return [mutual_information(each.feedback, words) for each in decoded]
