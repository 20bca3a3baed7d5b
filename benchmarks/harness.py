"""Timing that the systems' benchmarks share. Times are processor times, without compilation."""

import tracemalloc
from pathlib import Path

import numpy as np

from grantfree.running.workers import LocalWorkers
from grantfree.simulation.simulate import simulate
from tests.support import case_of, paired_attempts, tally_of


def against_twin(label, case, twin, blocks):
    """Run a receiver and its twin in turn on the same blocks, and print their times and errors."""
    list(paired_attempts(case, twin, 1))
    rows = [[(each.seconds[-1], *each.counts[-1, 0]) for each in pair] for pair in paired_attempts(case, twin, blocks)]
    seconds, errors, trials = np.transpose(rows)
    tuned, plain = seconds.mean(axis=1) * 1e3
    margin = 1.96 * np.std(errors[0] - errors[1]) * np.sqrt(blocks)
    print(
        f"{label}, {blocks} blocks: {tuned:.1f} ms, twin {plain:.1f} ms, {plain / tuned:.1f} times faster; "
        f"{case.metrics[0].name} events {errors[0].sum():.0f}, twin {errors[1].sum():.0f} "
        f"(difference ± {margin:.0f}) in {trials[0].sum():.0f} trials",
        flush=True,
    )


def milliseconds(case, blocks):
    """The receiver's time a block, and the time of drawing and scoring one."""
    tally = tally_of(case, blocks)
    return tally.seconds_per_block() * 1e3, (tally.cost / blocks - tally.seconds_per_block()) * 1e3


def peak_megabytes(case):
    """The most that drawing, receiving and scoring a block hold at once."""
    tracemalloc.start()
    try:
        tally_of(case, 1)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def growth(preset, receiver, changes, blocks=4, **common):
    """Time and memory with one size at a time made ten times as large."""

    def cost(values):
        case = case_of(preset, receiver, **common | values)
        return np.array([milliseconds(case, blocks)[0], peak_megabytes(case)])

    usual = cost({})
    for label, values in changes.items():
        slower, larger = cost(values) / usual
        print(
            f"{receiver}, ten times the {label}: {slower:.1f} times the time, {larger:.1f} times the memory", flush=True
        )


def worker_megabytes(cases, blocks):
    """The peak resident memory of a fresh worker that runs these cases. Linux only."""
    workers = LocalWorkers(1)
    try:
        workers.submit(simulate, cases, 0, blocks).result()
        return workers.submit(_peak_kilobytes).result() / 1024
    finally:
        workers.close()


def _peak_kilobytes():
    status = Path("/proc/self/status").read_text()  # getrusage would include the parent's peak
    return int(status.partition("VmHWM:")[2].split()[0])
