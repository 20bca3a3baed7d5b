"""What all the tabs of one server share: the workers, and whatever has been computed."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from grantfree.study.ledger import Ledger
from grantfree.study.scheduler import Scheduler, Task

_REMEMBERED = 400


class Question(NamedTuple):
    """A call for a worker to make. Equal questions are answered once."""

    function: Callable[..., Any]
    arguments: tuple[Hashable, ...]


@dataclass
class Answer:
    ready: bool = False
    value: Any = None
    error: BaseException | None = None
    waiting: list[Callable[[], None]] = field(default_factory=list)


class Lab:
    def __init__(self, scheduler: Scheduler) -> None:
        self.scheduler = scheduler
        self.ledger = Ledger()
        self.tabs = 0
        self.warm_systems: set[str] = set()
        """Those of which a block has come back, so that their kernels are compiled."""
        self._answers: OrderedDict[Question, Answer] = OrderedDict()

    def answer(self, question: Question) -> Answer | None:
        """Any thread may look."""
        answer = self._answers.get(question)
        return answer if answer and answer.ready else None

    def pending(self, question: Question) -> bool:
        answer = self._answers.get(question)
        return answer is not None and not answer.ready

    def ask(self, question: Question, when_ready: Callable[[], None]) -> Task | None:
        """The task that answers it, unless somebody has asked before. For the scheduler's thread."""
        if answer := self._answers.get(question):
            self._answers.move_to_end(question)
            if not answer.ready and when_ready not in answer.waiting:
                answer.waiting.append(when_ready)
            return None
        new = self._answers[question] = Answer(waiting=[when_ready])
        if len(self._answers) > _REMEMBERED:
            self._answers.popitem(last=False)

        def settle(value: Any = None, error: BaseException | None = None) -> None:
            new.value, new.error, new.ready = value, error, True
            while new.waiting:
                new.waiting.pop()()

        return Task(question.function, question.arguments, settle, lambda error: settle(error=error))
