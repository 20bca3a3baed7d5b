"""When a point has had enough blocks."""

from grantfree.model import Metric, Parameters, integer, number
from grantfree.statistics.sequential import side_of
from grantfree.statistics.tally import Tally

_FIRST_VERDICT = 32  # blocks


def next_checkpoint(blocks: int) -> int:
    """The first of 8, 16, …, 128, 144, …, 256, 288, … past `blocks`.

    Rules that look at the errors are judged at these counts only, and no chunk straddles one. So where a point
    stops depends neither on the workers nor on how fast they are.
    """
    step = max(8, 2 ** max(blocks.bit_length() - 4, 0))
    return (blocks // step + 1) * step


def is_checkpoint(blocks: int) -> bool:
    return blocks > 0 and next_checkpoint(blocks - 1) == blocks


class Stop(Parameters):
    """A point stops at the first rule that holds. 0 turns a rule off."""

    max_blocks = integer(1000, "Blocks", "Stop after this many blocks.", bounds=(1, 10**9))
    error_blocks = integer(0, "Blocks with errors", "Stop once this many blocks had errors.", bounds=(0, 10**9))
    relative_width = number(
        0, "Interval width", "Stop once the interval is this share of the value.", bounds=(0, 100), step=0.05
    )
    clear_of = number(
        0, "Clear of", "Stop once the interval is all above or below this rate.", bounds=(0, 1), step=1e-6
    )
    risk = number(
        0,
        "Risk",
        "Judge clear_of by a sequential test, which errs with at most this probability.",
        bounds=(0, 1),
        step=0.01,
    )
    max_seconds = number(
        0, "Time", "Stop once a receiver has spent this processor time on the point.", bounds=(0, 1e9), step=1
    )
    floor = number(0, "Floor", "Skip the rest of a curve after a point below this rate.", bounds=(0, 1), step=1e-6)

    @property
    def watches_errors(self) -> bool:
        return bool(self.error_blocks or self.relative_width or self.clear_of)

    def reason(self, tally: Tally, metric: Metric) -> str | None:
        """The name of the rule that holds, judging errors by `metric`."""
        if tally.blocks >= self.max_blocks:
            return "max_blocks"
        if self.max_seconds and tally.cost >= self.max_seconds:
            return "max_seconds"
        if not (self.watches_errors and is_checkpoint(tally.blocks)):
            return None
        if self._enough_errors(tally, metric):
            return "error_blocks"
        found = tally.interval(metric)
        if found.value is None or found.low is None or found.high is None:
            return None
        if found.value and found.high - found.low <= self.relative_width * abs(found.value):
            return "relative_width"
        if self.clear_of and self.risk:
            return "clear_of" if side_of(tally.sums(metric), self.clear_of, self.risk) else None
        # Each look is another chance of a wrong verdict, so this rule looks only when the blocks have doubled.
        looks = self.clear_of and tally.blocks >= _FIRST_VERDICT and tally.blocks.bit_count() == 1
        return "clear_of" if looks and not found.low <= self.clear_of <= found.high else None

    def _enough_errors(self, tally: Tally, metric: Metric) -> bool:
        return 0 < self.error_blocks <= tally.sums(metric).blocks_with_events

    def leads_to(self, blocks: int, later: Tally, metric: Metric) -> bool:
        """Whether a point that is running at `blocks` surely gets as far as `later`."""
        skips_a_look = next_checkpoint(blocks) < later.blocks
        might_hold = self.relative_width or self.clear_of or self._enough_errors(later, metric)
        return later.blocks <= self.max_blocks and not (skips_a_look and might_hold)

    def expected_blocks(self, tally: Tally, metric: Metric) -> float:
        """Where a point that has begun will stop, if it goes on as it has so far."""
        growth = [self.max_blocks / tally.blocks]
        if self.max_seconds and tally.cost:
            growth.append(self.max_seconds / tally.cost)
        if self.watches_errors and (seen := tally.sums(metric).blocks_with_events):
            growth += [self.error_blocks / seen] * bool(self.error_blocks)
            found = tally.interval(metric)
            if self.relative_width and found.value and found.low is not None and found.high is not None:
                growth.append(((found.high - found.low) / found.value / self.relative_width) ** 2)
        return tally.blocks * max(min(growth), 1)
