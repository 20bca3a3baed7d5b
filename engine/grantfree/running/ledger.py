"""The results so far, shared by everyone who asks for the same case."""

from collections import OrderedDict, deque
from collections.abc import Callable, Iterable, Mapping
from weakref import WeakValueDictionary

from grantfree.experiments.case import Case
from grantfree.experiments.stopping import Stop, is_checkpoint
from grantfree.model import Metric, Value
from grantfree.running.jobs import Halt
from grantfree.simulation.trace import Predictions
from grantfree.statistics.tally import Chunk, Tally

_REMEMBERED = 3000  # accounts that nobody is looking at, about 30 kB each


class Account:
    """One case on its way to its stop rule. Only the scheduler's thread changes its tally."""

    def __init__(self, case: Case, stop: Stop, judged_by: Metric, *, history: bool = False) -> None:
        self.case, self.stop, self.judged_by = case, stop, judged_by
        self.tally = Tally(case.metrics)
        self.stopped_by: str | None = None
        self.halt = ""
        """Why a user's receiver could not go on."""
        self.error: BaseException | None = None
        self.issued = 0
        """Blocks before this one have been given to workers."""
        self.owed: set[tuple[int, int]] = set()
        """The starts and stops of those among them that were abandoned."""
        self.predictions: Predictions = {}
        self.awaits_theory = bool(case.definition.theories)
        self.milestones: deque[Tally] = deque(maxlen=None if history and stop.watches_errors else 0)
        """The tallies at which the rules were judged, until they are stored. Other rules can then be judged on them."""
        self.stored: Tally | None = None
        self._early: dict[int, Chunk | Halt] = {}

    @property
    def finished(self) -> bool:
        return self.stopped_by is not None or self.error is not None

    @property
    def wants_blocks(self) -> bool:
        return not self.finished and self.issued < self.stop.max_blocks

    def receive(self, start: int, chunk: Chunk | Halt) -> None:
        """Chunks may come in any order. They are added in block order, until a stop rule holds."""
        self._early[start] = chunk
        while not self.finished and self.tally.blocks in self._early:
            if isinstance(chunk := self._early.pop(self.tally.blocks), Halt):
                self.halt, self.stopped_by = chunk.message, chunk.stopped_by
                break
            self.reach(self.tally.add(chunk))
            if is_checkpoint(self.tally.blocks):
                self.milestones.append(self.tally)
        if self.finished:
            self._early.clear()

    def reach(self, tally: Tally) -> None:
        self.tally, self.issued = tally, max(self.issued, tally.blocks)
        self.stopped_by = self.stop.reason(tally, self.judged_by)

    def resume(self, earlier: Iterable[Tally]) -> None:
        """Go through tallies of this case, shortest first, as far as a run from the first block would have come."""
        for tally in earlier:
            if self.finished or not self.stop.leads_to(self.tally.blocks, tally, self.judged_by):
                return
            self.reach(tally)


class Ledger:
    """`recall` gives the stored tallies of a case.

    If `exact`, an account holds just the blocks that its rules ask for. If not, it starts with all that are known.
    """

    def __init__(self, recall: Callable[[Case], list[Tally]] | None = None, *, exact: bool = True) -> None:
        self._recall, self._exact = recall, exact
        self._in_use: WeakValueDictionary[object, Account] = WeakValueDictionary()
        self._latest: WeakValueDictionary[Case, Account] = WeakValueDictionary()
        self._recent: OrderedDict[object, Account] = OrderedDict()

    def __contains__(self, case: Case) -> bool:
        return case in self._latest

    def account(self, case: Case, rules: Mapping[str, Value], metric: Metric) -> Account:
        """The account of a case whose stop rules judge `metric`, or its first rate if it has no such rate."""
        stop = Stop.checked(tuple(rules.items()))
        if not ((stop.watches_errors or stop.floor) and metric.kind == "rate" and metric in case.metrics):
            metric = case.metrics[0]
        key = (case, tuple(rules.items()), metric.name)
        account = self._in_use.get(key)
        if account is None or account.error:
            account = self._in_use[key] = self._open(case, stop, metric)
        self._recent[key] = self._latest[case] = account
        self._recent.move_to_end(key)
        if len(self._recent) > _REMEMBERED:
            self._recent.popitem(last=False)
        return account

    def _open(self, case: Case, stop: Stop, metric: Metric) -> Account:
        account = Account(case, stop, metric, history=self._exact and self._recall is not None)
        earlier = self._recall(case) if self._recall else []
        if other := self._latest.get(case):
            earlier.append(other.tally)
        earlier.sort(key=lambda tally: tally.blocks)
        if self._exact:
            account.resume(earlier)
        elif earlier:
            account.reach(earlier[-1])
        return account
