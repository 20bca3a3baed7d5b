"""JUICESD-RIGM beside its plain twin and its own products, its growth, ours beside JUICESD, and the lecture preset."""

import time

import numpy as np

from benchmarks.harness import against_twin, growth, milliseconds
from grantfree.experiments.documents import load_preset
from grantfree.simulation.trace import backdrop, predict, trace
from grantfree.systems.noma.spreading import despread, spread
from tests.support import block_of, case_of
from tests.twins.noma import juicesd_rigm

TENFOLD = {
    "users, as many active": {"users": 20_000, "activity": 0.01},
    "spreading length": {"spreading_length": 5000},
    "users and spreading length": {"users": 20_000, "spreading_length": 5000},
    "frame length": {"frame_length": 70},
}


def main():
    for preset, schedule, blocks in (("paper", "merged", 30), ("paper", "nested", 10), ("lecture", "merged", 100)):
        case = case_of(f"noma/{preset}", "juicesd-rigm", schedule=schedule)
        against_twin(f"juicesd-rigm, {preset}, {schedule}", case, juicesd_rigm, blocks)
    paper = case_of("noma/paper", "juicesd-rigm")
    against_products(paper, 30)
    receiver, rest = milliseconds(paper, 20)
    print(f"drawing and scoring a block: {rest / receiver:.1f} times juicesd-rigm")
    growth("noma/paper", "juicesd-rigm", TENFOLD)
    for preset, blocks in (("figure-7", 30), ("paper", 3)):
        cases = (case_of(f"noma/{preset}", name, snr_db=20) for name in ("rigm-evidence", "juicesd"))
        ours, exact = (milliseconds(case, blocks)[0] for case in cases)
        print(f"rigm-evidence, {preset}, {blocks} blocks: {exact / ours:.0f} times faster than juicesd")
    lecture()


def against_products(case, blocks):
    """The two products with the signatures, as often as the receiver needs them, by its kernels and by BLAS."""
    setup, times = case.setup(), np.zeros(3)
    for index in range(blocks):
        block, _ = block_of(case, index)
        signatures = block.signatures
        signals = np.ones((2 * len(block.received), len(signatures)), np.float32)
        marks = [time.thread_time()]
        iterations = len(list(setup.receiver.run(block, setup.settings)))
        marks.append(time.thread_time())
        for _ in range(iterations):
            despread(spread(signals, signatures), signatures)
        marks.append(time.thread_time())
        for _ in range(iterations):
            signals @ signatures @ signatures.T
        times += np.diff([*marks, time.thread_time()])
    whole, own, blas = times
    print(f"juicesd-rigm, paper: {whole / own:.1f} times its matrix products, and {whole / blas:.1f} times BLAS's")


def lecture():
    cases = load_preset("noma/lecture").cases()
    total = sum(milliseconds(case, 100)[0] for case in cases)
    print(f"lecture: {total:.1f} ms a block for all {len(cases)} receivers")
    for label, work in (
        ("a block with its first two views", lambda: trace(cases[0], 0, ("beliefs", "state-evolution"))),
        ("a block with all views", lambda: trace(cases[0], 0)),
        ("the transfer curves", lambda: backdrop(cases[0], "state-evolution")),
        ("one point of state evolution", lambda: predict(cases[0])),
    ):
        work()
        began = time.thread_time()
        work()
        print(f"lecture, {label}: {(time.thread_time() - began) * 1e3:.0f} ms")
