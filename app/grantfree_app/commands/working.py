"""What the commands that simulate share: workers, the store, and a progress bar."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from grantfree.base.errors import InputError
from grantfree.running.runner import Runner, facilities

_LOG_SECONDS = 60


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)


@dataclass(frozen=True)
class Means:
    """Where the work is done, and where it is kept."""

    workers: int | None
    scheduler: str | None
    store: Path | bool

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Self:
        """Removes its own flags from a command's."""
        store, no_store = options.pop("store"), options.pop("no_store")
        if store and no_store:
            raise InputError("Give --store or --no-store, not both.")
        return cls(options.pop("workers"), options.pop("scheduler"), store or not no_store)

    @contextmanager
    def runner(self) -> Iterator[Runner]:
        """A batch system's request to stop counts as Ctrl-C."""
        before = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            with facilities(**vars(self), warn=warn) as means:
                yield Runner(*means, warn=warn)
        finally:
            signal.signal(signal.SIGTERM, before)


class ProgressBar:
    """On standard error. In a log it is a line a minute."""

    def __init__(self) -> None:
        columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "{task.description}"
        self._bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)
        self._task = self._bar.add_task("", total=1)
        self._began = self._logged = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def __call__(self, done: float) -> None:
        now = time.monotonic()
        if not done:  # the workers are starting, which says nothing of their pace
            self._began = now
        left = f"about {_duration((now - self._began) * (1 - done) / done)} left" if 0 < done < 1 else ""
        self._bar.update(self._task, completed=done, description=left)
        self._bar.start()  # only now, so that a refusal is not preceded by an empty bar
        if not self._bar.console.is_terminal and now - self._logged > _LOG_SECONDS:
            self._logged = now
            click.echo(f"{done:.0%} done, {left}", err=True)


def _duration(seconds: float) -> str:
    size, unit = next(((s, u) for s, u in ((86400, "days"), (3600, "h"), (60, "min")) if seconds > 2 * s), (1, "s"))
    return f"{seconds / size:.0f} {unit}"
