"""An experiment in progress: which blocks to simulate next, and the results so far."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate

from grantfree.base.errors import InputError
from grantfree.base.fingerprint import fingerprint
from grantfree.experiments.case import Case
from grantfree.experiments.experiment import ExperimentPlan, Point
from grantfree.experiments.stopping import next_checkpoint
from grantfree.results.result import ResultSet, Row
from grantfree.running.jobs import Halt, run_blocks
from grantfree.running.ledger import Account, Ledger
from grantfree.running.scheduler import Task
from grantfree.simulation.trace import Predictions, predict
from grantfree.statistics.tally import Chunk

_FOCUS_WEIGHT = 3
_SKETCH_BLOCKS = 2
_CLEAR_ERROR = 0.25  # a relative standard error: a point that is known better than this moves ever less
_BOUNDARY_WEIGHT = 8
_LONGEST_CHUNK = 2048


@dataclass(eq=False)
class _Site:
    """One point, with an account for each receiver."""

    point: Point
    accounts: list[Account]
    weight: float = 1
    previous: "_Site | None" = None
    """The point before it on its curve."""
    neighbours: list["_Site"] = field(default_factory=list)


class Study:
    """A source of tasks for the scheduler. Every point advances together, so whole curves tighten.

    With `focus`, the experiment's own values are simulated too, ahead of the sweep, and points of the sweep
    that are impossible are left out instead of refused.
    """

    def __init__(self, experiment: ExperimentPlan, ledger: Ledger, *, task_seconds: float, focus: bool = False) -> None:
        self.experiment = experiment
        self._ledger, self._task_seconds = ledger, task_seconds
        self._floor = float(experiment.stop["floor"])
        self._focus = self._site({}, _FOCUS_WEIGHT) if focus else None
        grid: list[_Site | None] = []
        for point in experiment.points():
            try:
                grid.append(self._site(point))
            except InputError:
                if not focus:
                    raise
                grid.append(None)
        _connect(grid, [len(values) for values in experiment.sweep.values()])
        self._sites = [site for site in grid if site]
        self._order = [*filter(None, [self._focus]), *_coarse_to_fine(self._sites)]
        self._theories_running = 0
        self._tasks_made = 0
        self._inherited = sum(account.tally.cost for account in self.accounts())

    def _site(self, point: Point, weight: float = 1) -> _Site:
        experiment = self.experiment
        cases = experiment.cases(point)
        for case in cases:
            if case not in self._ledger:  # one that has an account has been checked
                case.setup()
        return _Site(point, [self._ledger.account(case, experiment.stop, experiment.metric) for case in cases], weight)

    # What has been found. Any thread may ask.

    def result(self) -> ResultSet:
        return ResultSet(self.experiment, [row for site in self._sites for row in self._rows(site)])

    def cases(self) -> list[Case]:
        """That of each row of the result."""
        return [account.case for site in self._sites for account in site.accounts]

    def focus_rows(self) -> list[Row]:
        return self._rows(self._focus) if self._focus else []

    def _rows(self, site: _Site) -> list[Row]:
        return [
            Row(each.case.receiver, site.point, each.tally, self._stopped_by(site, i), each.predictions, each.halt)
            for i, each in enumerate(site.accounts)
        ]

    def accounts(self) -> list[Account]:
        return list(dict.fromkeys(account for site in self._order for account in site.accounts))

    @property
    def error(self) -> BaseException | None:
        return next((account.error for account in self.accounts() if account.error), None)

    @property
    def finished(self) -> bool:
        return not any(account.awaits_theory for account in self.accounts()) and not (
            self._theories_running or self._unfinished()
        )

    @property
    def blocks(self) -> int:
        """Blocks that every receiver still running there has met, summed over the points."""
        return sum({site.accounts[0]: max(a.tally.blocks for a in site.accounts) for site in self._order}.values())

    @property
    def revision(self) -> int:
        """Grows whenever there is something new to show."""
        return sum(a.tally.blocks + len(a.predictions) + a.finished for a in self.accounts())

    def effort(self) -> tuple[float, float]:
        """The processor seconds spent since the study was made, and those that it is likely still to take."""
        tallies = [account.tally for account in self.accounts()]
        typical = sum(tally.cost for tally in tallies) / max(sum(tally.blocks for tally in tallies), 1)
        left = 0.0
        for account in self._unfinished():
            if (tally := account.tally).blocks:
                left += tally.cost * (account.stop.expected_blocks(tally, account.judged_by) / tally.blocks - 1)
            else:
                left += min(typical * account.stop.max_blocks, account.stop.max_seconds or math.inf)
        return sum(tally.cost for tally in tallies) - self._inherited, left

    @property
    def progress(self) -> float:
        """From 0 to 1."""
        spent, left = self.effort()
        return 1 - left / (spent + self._inherited + left) if spent + self._inherited else 0.0

    def awaited(self) -> list[str]:
        """The blocks that workers have been given and have not returned, in words."""
        out = (account for account in self.accounts() if not account.finished and account.issued > account.tally.blocks)
        return list(dict.fromkeys(f"{account.case.receiver} from block {account.tally.blocks}" for account in out))

    def _unfinished(self) -> set[Account]:
        return {
            account
            for site in self._order
            for i, account in enumerate(site.accounts)
            if not account.finished and not self._skipped(site, i)
        }

    def _stopped_by(self, site: _Site, i: int) -> str | None:
        return site.accounts[i].stopped_by or ("floor" if self._skipped(site, i) else None)

    def _skipped(self, site: _Site, i: int) -> bool:
        """Whether an earlier point of receiver `i`'s curve ended below the floor."""
        while self._floor and site.previous:
            site = site.previous
            account = site.accounts[i]
            rate = account.tally.interval(account.judged_by).value if account.finished else None
            if rate is not None and rate < self._floor:
                return True
        return False

    # What to do next. Only the scheduler's thread asks.

    def urgent_task(self) -> Task | None:
        return None

    def background_task(self, longest: float = 0) -> Task | None:
        """With `longest`, a task of blocks may grow to so many seconds, and can be abandoned."""
        if task := self._owed_task(longest):
            return task
        self._tasks_made += 1
        if len(self.experiment.sweep) == 2 and self._tasks_made % 16 == 0:
            self._weigh_boundary()
        due = [(site, accounts) for site in self._order if (accounts := self._open_accounts(site))]
        if not due:
            return self._theory_task()
        _, accounts = min(due, key=lambda each: self._turn(*each))
        start = min(account.issued for account in accounts)
        return (self._theory_task() if start else None) or self._next_blocks(accounts, start, longest)

    def _turn(self, site: _Site, accounts: Sequence[Account]) -> tuple[bool, float]:
        """The lowest goes next. A batch run levels the blocks.

        A page first sketches every point. Then it shares out processor time: as much to the focus as to all the
        rest, and less to a point whose rates are already clear, as those of an overloaded and so costly one soon are.
        """
        issued = min(account.issued for account in accounts)
        if not self._focus or issued < _SKETCH_BLOCKS * (_FOCUS_WEIGHT if site is self._focus else 1):
            return False, issued / site.weight
        seconds = sum(each.issued * each.tally.cost / each.tally.blocks for each in accounts if each.tally.blocks)
        weight = (
            max(len(self._sites), _FOCUS_WEIGHT) if site is self._focus else site.weight * max(map(_doubt, accounts))
        )
        return True, (seconds or math.inf) / weight

    def _open_accounts(self, site: _Site) -> list[Account]:
        if not (self._floor and site.previous):
            return [account for account in site.accounts if account.wants_blocks]
        return [
            account
            for i, account in enumerate(site.accounts)
            if account.wants_blocks and site.previous.accounts[i].finished and not self._skipped(site, i)
        ]

    def _next_blocks(self, accounts: Sequence[Account], start: int, longest: float) -> Task:
        """The next blocks for the receivers that are furthest behind. They share the drawing."""
        behind = [account for account in accounts if account.issued == start]
        costs = list(accumulate(account.tally.cost / max(account.tally.blocks, 1) for account in behind))
        longest = longest if _can_be_abandoned(behind) else 0
        if self._focus:  # somebody is waiting for results or for the worker, so even one block may be split
            behind = behind[: max(bisect(costs, longest or self._task_seconds), 1)]
        cost = costs[len(behind) - 1]
        seconds = max(self._task_seconds, min(longest, start * cost))  # a curve's first blocks are shown soon
        size = min(max(int(seconds / cost), 1), _LONGEST_CHUNK) if cost else 1
        ahead = [account.issued for account in accounts if account.issued > start]
        stop = min(start + size, next_checkpoint(start), behind[0].stop.max_blocks, *ahead)
        for account in behind:
            account.issued = stop
        return self._blocks_task(behind, start, stop, abandonable=longest > 0)

    def _owed_task(self, longest: float) -> Task | None:
        """Blocks that were abandoned, here or by another study. Later ones cannot be counted without them."""
        for site in self._order:
            if owing := [account for account in site.accounts if account.owed and not account.finished]:
                blocks = min(owing[0].owed)
                accounts = [account for account in owing if blocks in account.owed]
                for account in accounts:
                    account.owed.remove(blocks)
                return self._blocks_task(accounts, *blocks, abandonable=longest > 0)
        return None

    def _blocks_task(self, behind: Sequence[Account], start: int, stop: int, *, abandonable: bool) -> Task:
        def owe() -> None:
            for account in behind:
                account.owed.add((start, stop))

        def receive(chunks: list[Chunk | Halt]) -> None:
            for account, chunk in zip(behind, chunks, strict=True):
                account.receive(start, chunk)

        cases, version = [account.case for account in behind], fingerprint(self.experiment.system_name)
        arguments = cases, start, stop, version, behind[0].stop.max_seconds
        return Task(run_blocks, arguments, receive, partial(_fail, behind), owe if abandonable else None)

    def _theory_task(self) -> Task | None:
        account = next((a for site in self._order for a in site.accounts if a.awaits_theory), None)
        if account is None:
            return None
        self._theories_running += 1
        account.awaits_theory = False

        def receive(predictions: Predictions) -> None:
            account.predictions = predictions
            self._theories_running -= 1

        def fail(error: BaseException) -> None:
            _fail([account], error)
            self._theories_running -= 1

        return Task(predict, (account.case,), receive, fail)

    def _weigh_boundary(self) -> None:
        """On a heat map, favour the points that lie across the target from a neighbour."""
        metric, target = self.experiment.metric, self.experiment.show.target

        def sides(site: _Site) -> list[bool]:
            sums = (a.tally.sums(metric) for a in site.accounts if metric in a.tally.metrics)
            return [each.e > target * each.t for each in sums]

        side = {site: sides(site) for site in self._sites}
        for site in self._sites:
            site.weight = _BOUNDARY_WEIGHT if any(side[near] != side[site] for near in site.neighbours) else 1


def _doubt(account: Account) -> float:
    """From 1 for a point that may still move far on a logarithmic axis, down to 0.2."""
    sums = account.tally.sums(account.judged_by)
    if sums.blocks_with_events < 8 or not sums.e:
        return 1
    return min(max(math.sqrt(sums.spread()) / sums.e / _CLEAR_ERROR, 0.2), 1)


def _can_be_abandoned(accounts: Sequence[Account]) -> bool:
    """Users' code runs in a process apart, which hears no call."""
    return not any(account.case.runs_users_code for account in accounts)


def _fail(accounts: Sequence[Account], error: BaseException) -> None:
    for account in accounts:
        account.error = error


def _connect(grid: Sequence[_Site | None], shape: Sequence[int]) -> None:
    width = shape[0] if shape else 1
    for index, site in enumerate(grid):
        if site is None:
            continue
        site.previous = grid[index - 1] if index % width else None
        for near in filter(None, [site.previous, grid[index - width] if index >= width else None]):
            site.neighbours.append(near)
            near.neighbours.append(site)


def _coarse_to_fine(sites: Sequence[_Site]) -> list[_Site]:
    """The two ends, then the middle, then the quarters, and so on."""
    inner = sorted(range(1, len(sites) - 1), key=lambda index: -(index & -index))
    return [sites[index] for index in dict.fromkeys([0, len(sites) - 1, *inner])] if sites else []
