"""The turbo receiver beside its plain twin and its own products, ours beside turbo, and their growth."""

import time
from unittest.mock import patch

import numpy as np

from benchmarks.harness import against_twin, growth, milliseconds, worker_megabytes
from grantfree.inference.amp import PilotColumns
from grantfree.inference.bigamp import DataColumns
from grantfree.study.documents import load_preset
from grantfree.study.simulate import simulate
from tests.support import case_of, tally_of
from tests.twins.coded_mimo import turbo

PAPER = "coded-mimo/paper"
TENFOLD = {"users": {"users": 2000}, "antennas": {"antennas": 640}, "data length": {"data_length": 1500}}


def main():
    for preset, users, blocks in (("paper", 40, 30), ("paper", 80, 15), ("lecture", 12, 300), ("lecture", 18, 150)):
        case = case_of(f"coded-mimo/{preset}", "turbo", active_users=users)
        against_twin(f"turbo, {preset}, K = {users}", case, turbo, blocks)
    against_products(case_of(PAPER, "turbo"), 30)
    ours, published = simulate([case_of(PAPER, name) for name in ("hybrid", "turbo")], 0, 100)
    print(f"hybrid, K = 40, 100 blocks: {ours.seconds[-1] / published.seconds[-1]:.2f} of turbo's time")
    receiver, rest = milliseconds(case_of(PAPER, "turbo"), 20)
    print(f"drawing and scoring a block: {rest / receiver:.2f} of turbo's time")
    print(f"a worker with all receivers at paper size: {worker_megabytes(load_preset(PAPER).cases(), 20):.0f} MB")
    for receiver in ("turbo", "hybrid"):
        growth(PAPER, receiver, TENFOLD, active_users=20)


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

    whole = milliseconds(case, blocks)[0]
    with patch.object(PilotColumns, "evidence", pilots), patch.object(DataColumns, "channel_evidence", data):
        tally_of(case, blocks)
    factors = {(m, k, n): (np.ones((m, k), np.complex64), np.ones((k, n), np.complex64)) for m, k, n in set(shapes)}
    began = time.thread_time()
    for shape in shapes:
        np.matmul(*factors[shape])
    print(
        f"turbo, {blocks} blocks: {whole * blocks / 1e3 / (time.thread_time() - began):.2f} times its matrix products"
    )
