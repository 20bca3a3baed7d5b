"""When a point has had enough blocks."""

from grantfree.model import Metric, Parameters, integer, number
from grantfree.study.tally import Tally


def next_checkpoint(blocks: int) -> int:
    """The first of 8, 16, …, 128, 144, …, 256, 288, … past `blocks`.

    Rules that look at the errors are judged at these counts only, and no chunk straddles one. So where a point
    stops depends neither on the workers nor on how fast they are.
    """
    step = max(8, 2 ** max(blocks.bit_length() - 4, 0))
    return (blocks // step + 1) * step


class Stop(Parameters):
    """A point stops at the first rule that holds. 0 turns a rule off."""

    max_blocks = integer(1000, "Blocks", "Stop after this many blocks.", bounds=(1, 10**9))
    error_blocks = integer(0, "Blocks with errors", "Stop once this many blocks had errors.", bounds=(0, 10**9))
    relative_width = number(
        0, "Interval width", "Stop once the interval is this share of the value.", bounds=(0, 100), step=0.05
    )
    max_seconds = number(
        0, "Time", "Stop once a receiver has spent this processor time on the point.", bounds=(0, 1e9), step=1
    )
    floor = number(0, "Floor", "Skip the rest of a curve after a point below this rate.", bounds=(0, 1), step=1e-6)

    def reason(self, tally: Tally, metric: Metric) -> str | None:
        """The name of the rule that holds, judging errors by `metric`."""
        if tally.blocks >= self.max_blocks:
            return "max_blocks"
        if self.max_seconds and tally.cost >= self.max_seconds:
            return "max_seconds"
        if not tally.blocks or next_checkpoint(tally.blocks - 1) != tally.blocks:
            return None
        if self.error_blocks and tally.sums(metric).blocks_with_events >= self.error_blocks:
            return "error_blocks"
        if self.relative_width:
            found = tally.interval(metric)
            if found.value and found.low is not None and found.high is not None:
                return "relative_width" if found.high - found.low <= self.relative_width * abs(found.value) else None
        return None
