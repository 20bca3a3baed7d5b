"""What is kept of the blocks that one receiver has met at one point."""

from dataclasses import dataclass, field

import numpy as np

from grantfree.base.arrays import Ints, Mask, Reals
from grantfree.model import Activity, Metric
from grantfree.statistics.intervals import Interval, Moments, decibel_interval, mean_interval, rate_interval

# Activity scores are binned by their distance from the threshold, on a signed log scale that suits log-odds
# and powers alike. The threshold itself is the middle edge.
BINS = 1024
_FINEST, _BINS_PER_E_FOLD = 1e-3, 24
MOST_ERROR_BLOCKS = 10_000  # enough for a paired difference to 2 %, and it keeps memory flat
_NO_SCORES = np.broadcast_to(np.int64(0), (2, BINS))

_INTERVALS = {"rate": rate_interval, "decibels": decibel_interval, "mean": mean_interval}


def score_histogram(activity: Activity, active: Mask) -> Ints:
    """[idle and active, BINS]."""
    margin = np.arcsinh(np.subtract(activity.score, activity.threshold, dtype=np.float64) / _FINEST)
    bins = np.clip(np.floor(margin * _BINS_PER_E_FOLD) + BINS // 2, 0, BINS - 1).astype(np.intp)
    return np.bincount(bins + BINS * active, minlength=2 * BINS).reshape(2, BINS)


def bin_edges() -> Reals:
    """Of the histogram, as distances from the threshold."""
    return _FINEST * np.sinh((np.arange(BINS + 1) - BINS // 2) / _BINS_PER_E_FOLD)


def hold_last(rows: Reals, length: int) -> Reals:
    """Lengthen the iteration axis, the first: a receiver that has stopped keeps its answer."""
    return rows if len(rows) == length else rows[np.minimum(np.arange(length), len(rows) - 1)]


@dataclass(frozen=True)
class Chunk:
    """One receiver's results on consecutive blocks."""

    start: int
    counts: Reals
    """[iterations, blocks, metrics, numerator and denominator]."""
    seconds: Reals
    """The receiver's processor time up to each iteration, summed over the blocks."""
    histogram: Ints
    failed_blocks: int
    failure: str
    """The traceback of the first failure."""
    cost: float
    """Processor seconds in all, with its share of drawing and scoring."""
    seconds_squared: float = 0.0
    """The sum of the squares of the receiver's times."""

    @property
    def stop(self) -> int:
        return self.start + self.counts.shape[1]


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over blocks 0 to `blocks` − 1. They do not depend on how the blocks were cut into chunks."""

    metrics: tuple[Metric, ...]
    blocks: int = 0
    failed_blocks: int = 0
    failure: str = ""
    cost: float = 0.0
    moments: Reals = field(default_factory=lambda: np.zeros((1, 1, len(Moments._fields))))
    """[iterations, metrics, Moments]."""
    seconds: Reals = field(default_factory=lambda: np.zeros(1))
    histogram: Ints = field(default_factory=lambda: _NO_SCORES)
    errors: Ints = field(default_factory=lambda: np.zeros((2, 0), np.int32))
    """The first blocks in which the first metric counted events, and how many: what a paired comparison needs."""
    seconds_squared: float = 0.0
    worst: Reals | None = None
    """[iterations, metrics]: the largest numerator of any one block. Version 0.1 did not keep it."""

    def add(self, chunk: Chunk) -> "Tally":
        if chunk.start != self.blocks:
            raise ValueError(f"A chunk from block {chunk.start} cannot follow {self.blocks} blocks")
        iterations = max(self.iterations, len(chunk.counts))
        e, t = np.moveaxis(hold_last(chunk.counts, iterations), -1, 0)
        terms = np.stack([t > 0, e > 0, e, t, e * e, e * t, t * t], axis=-1)
        terms[:, 0] += hold_last(self.moments, iterations)
        headline = e[-1, :, 0]
        errors = np.stack([np.flatnonzero(headline) + chunk.start, headline[headline != 0]]).astype(np.int32)
        errors = errors[:, : MOST_ERROR_BLOCKS - self.errors.shape[1]]
        before = self.worst if self.blocks else np.zeros((1, 1))
        return Tally(
            self.metrics,
            chunk.stop,
            self.failed_blocks + chunk.failed_blocks,
            self.failure or chunk.failure,
            self.cost + chunk.cost,
            terms.cumsum(axis=1)[:, -1].copy(),  # one block after another, so that rounding is the same too
            hold_last(self.seconds, iterations) + hold_last(chunk.seconds, iterations),
            self.histogram + chunk.histogram,
            np.hstack([self.errors, errors]) if errors.size else self.errors,
            self.seconds_squared + chunk.seconds_squared,
            None if before is None else np.maximum(e.max(axis=1), hold_last(before, iterations)),
        )

    @property
    def iterations(self) -> int:
        return len(self.moments)

    @property
    def recorded_blocks(self) -> int:
        """How far `errors` is complete."""
        return int(self.errors[0, -1]) + 1 if self.errors.shape[1] == MOST_ERROR_BLOCKS else self.blocks

    def sums(self, metric: Metric, iteration: int = -1) -> Moments:
        return Moments(*self.moments[iteration, self.metrics.index(metric) if self.blocks else 0].tolist())

    def interval(self, metric: Metric, iteration: int = -1) -> Interval:
        worst = None if self.worst is None else float(self.worst[iteration, self.metrics.index(metric)])
        return _INTERVALS[metric.kind](self.sums(metric, iteration), worst)

    def seconds_per_block(self, iteration: int = -1) -> float | None:
        return float(self.seconds[iteration]) / self.blocks if self.blocks else None

    def milliseconds(self) -> Interval:
        """The receiver's time per block."""
        count, total = self.blocks, 1e3 * float(self.seconds[-1])
        return mean_interval(Moments(count, count, total, count, 1e6 * self.seconds_squared, total, count))

    def detection_curve(self) -> tuple[Reals, Reals]:
        """False alarms and missed detections, as counts, with the threshold at each edge of the histogram."""
        idle, active = np.hstack([np.zeros((2, 1)), self.histogram.cumsum(axis=1)])
        return idle[-1] - idle, active
