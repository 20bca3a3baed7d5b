"""The results so far, shared by everyone who asks for the same case."""

from collections import OrderedDict
from collections.abc import Mapping
from weakref import WeakValueDictionary

from grantfree.model import Metric, Value
from grantfree.study.case import Case
from grantfree.study.stopping import Stop
from grantfree.study.tally import Chunk, Tally
from grantfree.study.trace import Predictions

_REMEMBERED = 4000  # accounts that nobody is looking at, about 20 kB each


class Account:
    """One case on its way to its stop rule. Only the scheduler's thread changes it."""

    def __init__(self, case: Case, stop: Stop, judged_by: Metric) -> None:
        self.case, self.stop, self.judged_by = case, stop, judged_by
        self.tally = Tally(case.metrics)
        self.stopped_by: str | None = None
        self.error: BaseException | None = None
        self.issued = 0
        """Blocks before this one have been given to workers."""
        self.predictions: Predictions = {}
        self.awaits_theory = bool(case.system.receiver(case.receiver).theories)
        self._early: dict[int, Chunk] = {}

    @property
    def finished(self) -> bool:
        return self.stopped_by is not None or self.error is not None

    @property
    def wants_blocks(self) -> bool:
        return not self.finished and self.issued < self.stop.max_blocks

    def receive(self, chunk: Chunk) -> None:
        """Chunks may come in any order. They are added in block order, until a stop rule holds."""
        self._early[chunk.start] = chunk
        while not self.finished and self.tally.blocks in self._early:
            self.tally = self.tally.add(self._early.pop(self.tally.blocks))
            self.stopped_by = self.stop.reason(self.tally, self.judged_by)
        if self.finished:
            self._early.clear()


class Ledger:
    def __init__(self) -> None:
        self._in_use: WeakValueDictionary[object, Account] = WeakValueDictionary()
        self._recent: OrderedDict[object, Account] = OrderedDict()

    def account(self, case: Case, rules: Mapping[str, Value], metric: Metric) -> Account:
        """The account of a case whose stop rules judge `metric`, or its first rate if it has no such rate."""
        judges_errors = any(rules[name] for name in ("error_blocks", "relative_width", "floor"))
        if not (judges_errors and metric.kind == "rate" and metric in case.metrics):
            metric = case.metrics[0]
        key = (case, tuple(rules.items()), metric.name)
        account = self._in_use.get(key)
        if account is None or account.error:
            account = self._in_use[key] = Account(case, Stop.checked(tuple(rules.items())), metric)
        self._recent[key] = account
        self._recent.move_to_end(key)
        if len(self._recent) > _REMEMBERED:
            self._recent.popitem(last=False)
        return account
