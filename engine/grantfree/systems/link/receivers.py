"""Demodulate, then decode."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from grantfree.base.arrays import Reals
from grantfree.model import Parameters
from grantfree.systems.link.scenario import Estimate, Observation


def soft(block: Observation, _: Parameters) -> Iterator[Estimate]:
    yield _decode(block, _demodulate(block))


def hard(block: Observation, _: Parameters) -> Iterator[Estimate]:
    """The decoder sees a binary symmetric channel, with the crossover that the LLRs imply on average."""
    llrs = _demodulate(block)
    crossover = np.clip(float(expit(-np.abs(llrs)).mean()), 1e-12, 0.499)
    yield _decode(block, np.sign(llrs) * np.log(1 / crossover - 1))


def _demodulate(block: Observation) -> Reals:
    return block.constellation.demodulate(block.received, block.noise_variance)[: block.codec.length]


def _decode(block: Observation, llrs: Reals) -> Estimate:
    symbols = block.constellation.nearest(block.received)
    return Estimate(symbols=symbols, channel_llrs=llrs, payload_llrs=block.codec.decode(llrs))
