"""The joint receiver beside its plain twin, its growth with each size, and the lecture preset."""

import time

import numpy as np

from benchmarks.harness import against_twin, milliseconds, peak_megabytes
from grantfree.experiments.documents import load_preset
from grantfree.simulation.trace import backdrop, trace
from tests.support import case_of
from tests.twins.ofdm import joint

GROWTHS = (
    ("8 users against 4", {}, {"users": 8}, "2"),
    ("40 users against 4", {"pilot_period": 64}, {"users": 40}, "10"),
    ("40 antennas against 4", {}, {"antennas": 40}, "up to 1000 in time and 100 in memory"),
    ("10,240 subcarriers against 1024", {}, {"subcarriers": 10_240}, "10"),
)


def main():
    against_twin("joint, paper", case_of("ofdm/paper", "joint", activity=1), joint, 20)
    for receiver in ("joint", "delay-domain"):
        for label, common, larger, needed in GROWTHS:
            cases = [case_of("ofdm/paper", receiver, activity=1, **common, **more) for more in ({}, larger)]
            rounds = 2 if "antennas" in larger else 7
            small, large = np.median([[milliseconds(case, 1)[0] for case in cases] for _ in range(rounds)], axis=0)
            little, much = map(peak_megabytes, cases)
            print(
                f"{receiver}, {label}: {large / small:.1f} times the time ({large:.0f} ms), "
                f"{much / little:.1f} times the memory ({much:.0f} MB); the algorithm needs {needed}",
                flush=True,
            )
    receiver, rest = milliseconds(case_of("ofdm/paper", "joint"), 50)
    print(f"paper: drawing and scoring take {rest / receiver:.2f} of joint's time")
    cases = load_preset("ofdm/lecture").cases()
    total = sum(milliseconds(case, 100)[0] for case in cases)
    print(f"lecture: {total:.1f} ms a block for all {len(cases)} receivers")
    for label, work in (
        ("a block with its first two views", lambda: trace(cases[0], 0, ("beliefs", "exit"))),
        ("a block with all views", lambda: trace(cases[0], 0)),
        ("the transfer curves", lambda: backdrop(cases[0], "exit")),
        ("the transfer surfaces", lambda: backdrop(cases[0], "estimator-surface")),
    ):
        began = time.thread_time()
        work()
        print(f"lecture, {label}: {(time.thread_time() - began) * 1e3:.0f} ms")
