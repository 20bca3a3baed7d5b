"""The joint receiver beside its plain twin, its growth with each size, each front end's memory, and two presets."""

import time

from benchmarks.harness import against_twin, milliseconds, worker_megabytes
from grantfree.experiments.documents import load_preset
from grantfree.simulation.trace import backdrop, trace
from tests.support import case_of
from tests.twins import unsourced as twin

PAPER = "unsourced/paper"


def twins():
    for values, blocks in (
        ({"front_end": "diagonal"}, 2),
        ({"front_end": "diagonal", "shortcuts": False}, 1),
        ({"front_end": "amp"}, 20),
        ({"front_end": "amp", "ebn0_db": -4}, 10),
    ):
        against_twin(f"joint, paper, {values}", case_of(PAPER, "joint", **values), twin.joint, blocks)
    receiver, overhead = milliseconds(case_of(PAPER, "joint"), 20)
    print(f"drawing and scoring a block: {overhead / receiver:.2f} of joint's time")


def growth():
    """Ten times the users need longer preambles to be found at all. A longer frame keeps its power a symbol."""
    for label, common, larger in (
        (
            "10 times the users, 5 times the preamble, amp",
            {"front_end": "amp"},
            {"active_users": 500, "pilot_length": 500},
        ),
        ("10 times the antennas", {}, {"antennas": 300}),
        ("10 times the frame", {}, {"data_length": 15_900, "ebn0_db": 20}),
    ):
        pairs = [
            [case_of(PAPER, name, **common | size) for size in ({}, larger)] for name in ("joint", "feedback-free")
        ]
        joint, ours = (milliseconds(large, 3)[0] / milliseconds(small, 20)[0] for small, large in pairs)
        print(
            f"{label}: joint takes {joint:.1f} times as long, feedback-free {ours:.1f}; "
            f"a worker holds {worker_megabytes([large for _, large in pairs], 1):.0f} MB",
            flush=True,
        )


def workers():
    for front_end, shortcuts in (("amp", True), ("diagonal", True), ("diagonal", False), ("full", True)):
        case = case_of(PAPER, "joint", front_end=front_end, shortcuts=shortcuts)
        print(f"a worker, paper, {front_end}, shortcuts {shortcuts}: {worker_megabytes([case], 1):.0f} MB", flush=True)


def lecture():
    cases = load_preset("unsourced/lecture").cases()
    print(f"lecture: {sum(milliseconds(case, 100)[0] for case in cases):.1f} ms a block for {len(cases)} receivers")
    for label, work in (
        ("a block with its first two views", lambda: trace(cases[0], 0, ("beliefs", "exit"))),
        ("a block with all views", lambda: trace(cases[0], 0)),
        ("the transfer curves", lambda: backdrop(cases[0], "exit")),
    ):
        work()
        began = time.thread_time()
        work()
        print(f"lecture, {label}: {(time.thread_time() - began) * 1e3:.0f} ms")


def benchmark():
    for users in (100, 500):
        case = case_of(f"unsourced/benchmark-{users}", "soft-sic")
        print(
            f"benchmark, {users} users: {milliseconds(case, 4)[0]:.0f} ms a block, {worker_megabytes([case], 1):.0f} MB"
        )


def main():
    twins()
    growth()
    workers()
    lecture()
    benchmark()
