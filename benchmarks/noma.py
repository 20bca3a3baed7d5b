"""JUICESD-RIGM beside its plain twin, its growth with the users, and the lecture preset."""

import time
import tracemalloc

from benchmarks.harness import against_twin, milliseconds
from grantfree.study.documents import load_preset
from grantfree.study.trace import backdrop, predict, trace
from tests.support import case_of, tally_of
from tests.twins.noma import juicesd_rigm


def main():
    for preset, schedule, blocks in (("paper", "merged", 30), ("paper", "nested", 10), ("lecture", "merged", 100)):
        case = case_of(f"noma/{preset}", "juicesd-rigm", schedule=schedule)
        against_twin(f"juicesd-rigm, {preset}, {schedule}", case, juicesd_rigm, blocks)
    for users, length, activity in ((2000, 500, 0.1), (20_000, 500, 0.01), (20_000, 5000, 0.1)):
        case = case_of("noma/paper", "juicesd-rigm", users=users, spreading_length=length, activity=activity)
        receiver, _ = milliseconds(case, 20 if users == 2000 else 2)
        print(f"K = {users}, L = {length}, λ = {activity}: {receiver:.0f} ms, {peak_megabytes(case):.0f} MB")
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


def peak_megabytes(case):
    """Allocated while drawing, receiving and scoring one block."""
    tracemalloc.start()
    try:
        tally_of(case, 1)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
