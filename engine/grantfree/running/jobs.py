"""The calls that workers are given. Built-in receivers run in the worker itself, and users' in its sandbox."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

from grantfree.base.errors import WorkerError
from grantfree.base.fingerprint import fingerprint
from grantfree.experiments.case import Case
from grantfree.running import sandbox
from grantfree.simulation.simulate import simulate
from grantfree.simulation.trace import Trace, trace
from grantfree.statistics.tally import Chunk

HALTED = "halted"
_IDLE_SECONDS = 30
_SHORTEST_IDLE_SECONDS = 2
_COMPILING_SECONDS = 30
_MOST_KILLS = 3


@dataclass(frozen=True)
class Halt:
    """A user's receiver cannot get past a block, which might go otherwise another time and so is not counted."""

    stopped_by: str
    message: str


def run_blocks(
    cases: Sequence[Case], start: int, stop: int, version: str, max_seconds: float = 0
) -> list[Chunk | Halt]:
    """`version` is the fingerprint that the results will be stored under."""
    if version != fingerprint(cases[0].system_name):
        raise WorkerError("grantfree or NumPy has been updated since this program started. Start it again.")
    built_in = [case for case in cases if not case.runs_users_code]
    try:
        chunks = iter(simulate(built_in, start, stop) if built_in else ())
    except (MemoryError, OSError) as error:
        raise WorkerError(f"Blocks {start} to {stop - 1} could not be drawn: {error!r}.") from None
    return [_in_the_sandbox(case, start, stop, max_seconds) if case.runs_users_code else next(chunks) for case in cases]


def _in_the_sandbox(case: Case, start: int, stop: int, max_seconds: float) -> Chunk | Halt:
    idle = max(max_seconds, _SHORTEST_IDLE_SECONDS) if max_seconds else _IDLE_SECONDS
    busy, crashes, kills, began = (
        max_seconds and max_seconds + _COMPILING_SECONDS,
        dict[int, str](),
        0,
        time.monotonic(),
    )
    while True:
        try:
            [chunk] = sandbox.call(partial(simulate, crashes=crashes), [case], start, stop, idle=idle, busy=busy)
            return replace(chunk, cost=time.monotonic() - began) if crashes else chunk
        except sandbox.Hang as hang:
            advice = "" if max_seconds else " If it needs longer, set the stop rule max_seconds."
            message = f"{case.receiver} hangs on block {hang.block}, which is not counted: {hang}.{advice}"
            return Halt("max_seconds" if max_seconds else HALTED, message)
        except sandbox.Crash as crash:
            if crash.block is not None and crash.block not in crashes and not crash.killed:
                crashes[crash.block] = str(crash)
            elif (kills := kills + 1) == _MOST_KILLS:
                where = f"block {start if crash.block is None else crash.block}, which is not counted"
                return Halt(HALTED, f"{case.receiver} could not run on {where}. {crash} Is memory short?")
        except WorkerError as error:
            return Halt(HALTED, str(error))


def run_trace(case: Case, block: int, views: Collection[str] | None = None, *, backdrops: bool = False) -> Trace:
    if not case.runs_users_code:
        return trace(case, block, views, backdrops=backdrops)
    try:
        return sandbox.call(partial(trace, backdrops=backdrops), case, block, views, idle=_IDLE_SECONDS)
    except sandbox.Crash as crash:
        raise WorkerError(f"{case.receiver} failed on block {block}. {crash}") from None
    except sandbox.Hang as hang:
        raise WorkerError(f"{case.receiver} hangs on block {block}: {hang}.") from None
