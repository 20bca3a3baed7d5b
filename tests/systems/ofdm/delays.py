"""A delay put on what is received, so that nothing rests on how the simulator draws its fractions of a sample."""

from dataclasses import replace

import numpy as np

from grantfree.systems.ofdm.views import decoded
from tests.support import block_of


def lost_when_late(case, delay, blocks):
    """The packets that are lost when every user is `delay` samples later."""
    setup, lost = case.setup(), 0
    turns = delay * np.arange(setup.scenario.subcarriers) / setup.scenario.subcarriers
    for index in range(blocks):
        block, truth = block_of(case, index)
        late = replace(block, received=block.received * np.exp(-2j * np.pi * turns))
        *_, last = setup.receiver.estimates(late, setup.settings, truth)
        lost += int(np.sum(truth.active & ~decoded(truth, last)))
    return lost
