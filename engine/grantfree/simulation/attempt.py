"""One receiver's go at one block: whose failure is it, when something goes wrong?

A receiver's own failure loses the block. The machine's is no result at all.
"""

import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.base.clock import processor_time
from grantfree.base.errors import WorkerError, quoted
from grantfree.model import Estimate, Setup, Truth
from grantfree.model.system import AnySystem
from grantfree.simulation.interruption import give_way_if_wanted
from grantfree.simulation.slips import Slip, Snapshot, check_shapes

_OF_THE_MACHINE = (MemoryError, OSError, ImportError)


@dataclass(frozen=True)
class Attempt:
    estimates: list[Estimate]
    counts: Reals
    """[iterations, metrics, numerator and denominator]."""
    seconds: Reals
    """The receiver's processor time up to each iteration."""
    failure: str = ""


def attempt(
    system: AnySystem, setup: Setup[Any], observation: object, truth: Truth, *, watched: bool = False
) -> Attempt:
    """Run a receiver to its end. One that is `watched`, as users' are, is checked for slips too.

    Raises `WorkerError` where running the same block again might go differently.
    """
    began = processor_time()
    try:
        if not watched:
            return _run(system, setup, observation, truth, None)
        told = {name: getattr(truth, name) for name in setup.receiver.genie}
        with Snapshot(block=observation, settings=setup.settings, **told), np.errstate():
            return _run(system, setup, observation, truth, system.give_up(observation))
    except _OF_THE_MACHINE as error:
        raise WorkerError(f"{type(error).__name__}: {str(error) or 'the memory ran out'}") from None
    except WorkerError:
        raise
    except Slip as slip:
        failure = str(slip)
    except (Exception, SystemExit) as error:
        trail = traceback.TracebackException.from_exception(error)
        trail.stack[:] = [frame for frame in trail.stack if frame.filename != __file__]
        failure = "".join(trail.format())
    return lost(system, setup, observation, truth, failure, processor_time() - began)


def lost(
    system: AnySystem, setup: Setup[Any], observation: object, truth: Truth, failure: str, seconds: float
) -> Attempt:
    nothing = system.give_up(observation)
    return Attempt([nothing], _counts(system, setup, truth, [nothing]), np.array([seconds]), failure)


def _run(system: AnySystem, setup: Setup[Any], observation: object, truth: Truth, model: Estimate | None) -> Attempt:
    """A user's estimate is scored as it comes, in case the receiver goes on to change it.

    Ours are scored at the end, which keeps the receiver's code and then the scorer's in the processor's cache.
    """
    estimates, counts, seconds, began = [], [], [], processor_time()
    for estimate in setup.receiver.estimates(observation, setup.settings, truth):
        seconds.append((now := processor_time()) - began)
        estimates.append(estimate)
        give_way_if_wanted()
        if model is not None:
            check_shapes(estimate, model)
            counts.append(_counts(system, setup, truth, [estimate]))
        began = now if model is None else processor_time()
    if not estimates:
        raise Slip("It yielded no estimate.")
    scores = np.concatenate(counts) if counts else _counts(system, setup, truth, estimates)
    for name, array in (*_real_arrays("estimate", estimates[-1]), ("score", scores)):
        if not np.isfinite(array).all():
            raise Slip(f"Its {name} has a value that is not finite.")
    return Attempt(estimates, scores, np.cumsum(seconds))


def _counts(system: AnySystem, setup: Setup[Any], truth: Truth, estimates: Sequence[Estimate]) -> Reals:
    metrics = system.metrics if setup.receiver.metrics is None else system.metrics_of(setup.receiver)
    counts: list[float] = []
    for estimate in estimates:
        score = system.score(truth, estimate)
        for each in metrics:
            counts.extend(_added(each, truth, estimate) if each.measure else score[each.name])
    return np.array(counts, float).reshape(len(estimates), len(metrics), 2)


def _added(metric: Any, truth: Truth, estimate: Estimate) -> Reals:
    """A fault in a user's metric is no fault of the receiver, so it must not lose the block."""
    try:
        with Snapshot(truth=truth, estimate=estimate):
            count = np.array(metric.measure(truth, estimate), float)
    except Exception as error:
        raise WorkerError(f"The metric {metric.name} failed: {type(error).__name__}: {error}") from None
    fits = count.shape == (2,) and np.isfinite(count).all() and count.min() >= 0
    if not fits or (metric.kind == "rate" and (count[0] > count[1] or (count % 1).any())):
        wanted = "whole numbers of errors and of trials" if metric.kind == "rate" else "a numerator and a denominator"
        raise WorkerError(f"The metric {metric.name} gave {quoted(count.tolist())}, and must give {wanted}.")
    return count


def _real_arrays(name: str, value: object) -> Iterator[tuple[str, Reals]]:
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "fc":
            yield name, value
    elif is_dataclass(value):
        for field in fields(value):
            yield from _real_arrays(f"{name}.{field.name}", getattr(value, field.name))
