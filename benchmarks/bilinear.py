"""A receiver on the bilinear core, beside its matrix products alone."""

import time
from unittest.mock import patch

import numpy as np

from benchmarks.harness import milliseconds
from grantfree.inference.amp import PilotColumns
from grantfree.inference.bigamp import DataColumns
from tests.support import tally_of

ROUNDS = 7


def against_products(case, blocks):
    """Note the shapes of the complex products that the receiver makes, and then make just those."""
    shapes, on_pilots, on_data = [], PilotColumns.evidence, DataColumns.channel_evidence

    def pilots(self, channels):
        evidence, (length, antennas) = on_pilots(self, channels), self.residual.received.shape
        live = np.count_nonzero(channels.power)
        shapes.extend([(length, live, antennas), (np.count_nonzero(evidence[0][:, 0]), length, antennas)])
        return evidence

    def data(self, *arguments):
        (length, antennas), users = self.residual.received.shape, len(self.users)
        shapes.extend([(length, users, antennas), (users, length, antennas), (users, antennas, length)])
        return on_data(self, *arguments)

    with patch.object(PilotColumns, "evidence", pilots), patch.object(DataColumns, "channel_evidence", data):
        tally_of(case, blocks)
    factors = {(m, k, n): (np.ones((m, k), np.complex64), np.ones((k, n), np.complex64)) for m, k, n in set(shapes)}

    def products():
        began = time.thread_time()
        for shape in shapes:
            np.matmul(*factors[shape])
        return 1e3 * (time.thread_time() - began) / blocks

    ratio = np.median([milliseconds(case, blocks)[0] / products() for _ in range(ROUNDS)])
    print(f"{case.receiver}, {blocks} blocks, {ROUNDS} rounds: {ratio:.2f} times its matrix products", flush=True)
