"""The turbo receiver beside the plain NumPy baseline and its twin, ours beside turbo, and their growth."""

import time

import numpy as np

from benchmarks import baseline
from benchmarks.harness import against_twin, growth, milliseconds, worker_megabytes
from grantfree.experiments.documents import load_preset
from grantfree.simulation.simulate import simulate
from tests.support import case_of
from tests.twins.coded_mimo import turbo

PAPER = "coded-mimo/paper"
TENFOLD = {"users": {"users": 2000}, "antennas": {"antennas": 640}, "data length": {"data_length": 1500}}
TURNS = 6


def against_baseline(size, users, blocks):
    """They take turns, so that a slow spell of the machine meets both. Each draws its own blocks of the same model."""
    case, code = case_of(f"coded-mimo/{size}", "turbo", active_users=users), baseline.make_code(300, _random(0))
    simulate([case], 0, 1)
    baseline.turbo(baseline.draw(baseline.SIZES[size], 2, code, _random(0)), 6)
    seconds, each = np.zeros((TURNS, 2)), blocks // TURNS
    for turn, start in enumerate(range(0, blocks, each)):
        frames = [baseline.draw(baseline.SIZES[size], users, code, _random(1, i)) for i in range(start, start + each)]
        began = time.thread_time()
        for frame in frames:
            baseline.turbo(frame, 6)
        seconds[turn] = time.thread_time() - began, simulate([case], start, start + each)[0].seconds[-1]
    (plain, tuned), ratios = 1e3 * seconds.sum(axis=0) / blocks, seconds[:, 0] / seconds[:, 1]
    print(
        f"turbo, {size}, K = {users}, {blocks} blocks: {tuned:.2f} ms, baseline {plain:.1f} ms, {plain / tuned:.1f} "
        f"times faster ({ratios.min():.1f} to {ratios.max():.1f} by turn)",
        flush=True,
    )


def _random(*seed):
    return np.random.default_rng(seed[0] if len(seed) == 1 else list(seed))


def main():
    against_baseline("paper", 40, 60)
    against_baseline("lecture", 12, 300)
    for preset, values, blocks in (("paper", {"active_users": 90}, 50), ("lecture", {"active_users": 18}, 300)):
        against_twin(f"turbo, {preset}, {values}", case_of(f"coded-mimo/{preset}", "turbo", **values), turbo, blocks)
    published, *ours = simulate([case_of(PAPER, name) for name in ("turbo", "hybrid", "robust")], 0, 100)
    for name, chunk in zip(("hybrid", "robust"), ours, strict=True):
        print(f"{name}, K = 40, 100 blocks: {chunk.seconds[-1] / published.seconds[-1]:.2f} of turbo's time")
    chosen = {"detector": "amp", "estimator": "own", "feedback": "side-information"}
    for name, stages in (("covariance", {}), ("si-aided", chosen)):
        built, built_in = simulate([case_of(PAPER, "custom", **stages), case_of(PAPER, name)], 0, 50)
        print(f"custom as {name}, 50 blocks: {built.seconds[-1] / built_in.seconds[-1]:.2f} of its time")
    receiver, rest = milliseconds(case_of(PAPER, "turbo"), 20)
    print(f"drawing and scoring a block: {rest / receiver:.2f} of turbo's time")
    print(f"a worker with all receivers at paper size: {worker_megabytes(load_preset(PAPER).cases(), 20):.0f} MB")
    for receiver in ("turbo", "hybrid"):
        growth(PAPER, receiver, TENFOLD, active_users=20)
