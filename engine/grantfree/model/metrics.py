"""What is measured. Every metric is a ratio of two sums over blocks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from grantfree.base.arrays import Mask

Count: TypeAlias = tuple[float, float]
"""One block's numerator and denominator: errors and trials, or error energy and signal energy."""
Score: TypeAlias = dict[str, Count]


@dataclass(frozen=True)
class Metric:
    """A ratio of two sums over blocks, of which lower is better."""

    name: str
    """Its key in a score, and its column in files."""
    label: str
    """Short enough for a column head."""
    help: str
    """One sentence that defines it."""
    kind: Literal["rate", "decibels", "mean"] = "rate"
    """A rate counts events among trials. The others are plain ratios, the first of them shown in dB."""
    measure: Callable[[Any, Any], Count] | None = field(default=None, compare=False, repr=False)
    """(truth, estimate), for one that a user has added to a system, whose own `score` does not count it."""


BLER = Metric("bler", "BLER", "Packets lost or wrong, among those sent. A missed user's packet is lost.")
BER = Metric("ber", "BER", "Wrong information bits, among those sent.")
SER = Metric("ser", "SER", "Wrong symbols, among those sent.")
MISSED_DETECTION = Metric("missed_detection", "Missed", "Active users declared idle, among the active.")
FALSE_ALARM = Metric("false_alarm", "False alarm", "Idle users declared active, among the idle.")
ACTIVITY_ERROR = Metric("activity_error", "Activity error", "Missed users and false alarms, among all users.")
NMSE = Metric("nmse_db", "NMSE (dB)", "The channel estimate's error energy over the channel's.", "decibels")


def share(events: Mask) -> Count:
    """Each entry is a trial, and each true one an event."""
    return int(np.count_nonzero(events)), events.size


def score_activity(active: Mask, detected: Mask) -> Score:
    senders, declared, found = map(int, map(np.count_nonzero, (active, detected, active & detected)))
    return {
        MISSED_DETECTION.name: (senders - found, senders),
        FALSE_ALARM.name: (declared - found, active.size - senders),
        ACTIVITY_ERROR.name: (senders + declared - 2 * found, active.size),
    }
